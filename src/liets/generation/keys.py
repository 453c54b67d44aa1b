"""The keys of a recipe as keywords, so that an editor can complete and check a call to `generate`."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from liets.generation.recipe import Phase
from liets.generation.settings import EngineName
from liets.storage.files import PathLike


class RecipeKeys(TypedDict, total=False):
    """These are the fields of `Recipe`, with the types that it accepts for them."""

    preset: str | None
    shape: Sequence[int]
    porosity: float
    voxel_size_um: float
    boundary: Literal["periodic", "open"]
    smooth: Literal["none", "median"]
    seed_probability: float | None
    grain_diameter_um: float | None
    spacing: float
    growth_probability: float | Sequence[float] | dict[str, float]
    growth_law: Literal["fraction", "constant"]
    directions: int | None
    weights: Sequence[float]
    hits: int
    packing: float
    size_spread: float
    sieve: PathLike | Sequence[Sequence[float]] | dict[float, float] | None
    elongation: float
    bedding: Literal["x", "y", "z"] | None
    angularity: float
    compaction: float
    unevenness: float
    extra_phases: Sequence[Phase | Mapping[str, Any]]
    engine: EngineName
    precision: Literal["fp32", "fp64"]
