"""What to grow: the one recipe type of the library, the command line and the config."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, ValidationError, model_validator

from liets.errors import LietsError
from liets.generation import directions as lattices
from liets.generation import grading
from liets.generation.directions import Direction
from liets.generation.presets import PRESETS
from liets.generation.settings import ENGINES, EngineName
from liets.settings import Integer, Number, Settings, one_of

# Below this a voxel waits millions of steps, which a user cannot tell from a hang.
SMALLEST_PROBABILITY = 1e-7
BEFORE_COMPACTION = {3: 0.58, 2: 0.76}  # the packing of the sand that is then pressed together
DENSEST_PACKING = {3: 0.64, 2: 0.84}  # where equal spheres, and discs, jam
DENSEST_COMPACTED = 0.95
USUAL_PACKING = 0.6  # for a preset of point seeds, where a user's key needs packed grains
GRAIN_KEYS = ("compaction", "size_spread", "sieve", "elongation", "bedding", "angularity")


def _probability(given: Any) -> lattices.Probability:
    def number(value: Any) -> float:
        try:
            if not isinstance(value, bool) and 0 <= float(value) <= 1:
                return float(value)
        except (TypeError, ValueError):
            pass
        raise ValueError(f"should be from 0 to 1 (one number, one per axis or by direction), not {value!r}")

    if isinstance(given, dict):
        return {str(name): number(value) for name, value in given.items()}
    if isinstance(given, str) or not hasattr(given, "__len__"):
        return number(given)
    return tuple(number(value) for value in given)


def _sieve(given: Any) -> grading.Sieve | None:
    if given is None:
        return None
    rows = given
    if isinstance(given, str | os.PathLike):
        from liets.laboratory.sieve import read_sieve  # here, since it loads pandas

        rows = read_sieve(os.fspath(given))
    try:
        sieve = tuple(
            sorted((float(size), float(share)) for size, share in (rows.items() if isinstance(rows, dict) else rows))
        )
    except (TypeError, ValueError):
        raise ValueError("should be a table's path, or pairs such as [[125, 0.1], [250, 0.9]]") from None
    rising = all(a < c and b <= d for (a, b), (c, d) in itertools.pairwise(((0, 0), *sieve, (math.inf, 1))))
    if len(sieve) < 2 or not rising:
        raise ValueError(
            "needs two or more openings in µm, and the fraction that passes must rise with them, from 0 to 1"
        )
    return sieve


Probability = Annotated[
    Any, PlainValidator(_probability, json_schema_input_type=float | list[float] | dict[str, float])
]
GivenSieve = Annotated[
    grading.Sieve | None,
    PlainValidator(_sieve, json_schema_input_type=str | list[list[float]] | None),
    PlainSerializer(lambda sieve: sieve),
]
Fraction = Annotated[Number, Field(gt=0, lt=1)]
if TYPE_CHECKING:
    PresetName = str
else:
    PresetName = one_of(PRESETS)


class Growth(Settings):
    """How one solid phase is seeded and grows."""

    seed_probability: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """Seeds per voxel. Give this or grain_diameter_um."""
    grain_diameter_um: Annotated[Number, Field(ge=1e-6, le=1e9)] | None = None
    """Grain diameter, from which the seed probability follows. With a size_spread, the median by weight."""
    spacing: Number = Field(default=0, ge=0, le=1e6)
    """Seed spacing in voxels: the radius of a sphere as large as the diamond kept clear of other seeds."""
    growth_probability: Probability = 8e-4
    """Reference probability per step: one number, one per axis (x, y, z), or by direction ('+x', '-x+y')."""
    growth_law: Literal["fraction", "constant"] = "fraction"
    """'fraction' falls from 20 times the reference to the reference; 'constant' is classical QSGS."""
    directions: Integer | None = None
    """6, 18 or 26 neighbours; 4 or 8 in 2D. By default all."""
    weights: tuple[Annotated[Number, Field(ge=0)], ...] = Field(default=(1, 1, 1), min_length=2, max_length=3)
    """Relative probability towards face, edge and corner neighbours, such as 8, 4, 1."""
    hits: Integer = Field(default=1, ge=1, le=1024)
    """Successful attempts that turn a voxel solid. 1 is QSGS; more gives smoother grains."""

    def by_direction(self, given: lattices.Probability, dimensions: int) -> dict[Direction, float]:
        """Spread a probability over this phase's lattice, with its weights."""
        allowed = lattices.REACH[dimensions]
        count = max(allowed) if self.directions is None else self.directions
        if count not in allowed:
            raise ValueError(f"directions: should be one of {list(allowed)} in {dimensions}D, not {count}")
        if len(self.weights) < allowed[count] or self.weights[0] == 0:
            raise ValueError(f"weights: {count} directions need {allowed[count]} weights, the first above 0")
        if isinstance(given, tuple) and len(given) != dimensions:
            raise ValueError(f"a probability per axis needs {dimensions} values, not {len(given)}")
        result = lattices.probabilities(given, lattices.lattice(dimensions, count), self.weights)
        if result and min(result.values()) < SMALLEST_PROBABILITY:
            raise ValueError(
                f"a growth probability of {min(result.values()):.2g} would take almost for ever. "
                f"Use 0, or at least {SMALLEST_PROBABILITY:g} after weights"
            )
        return result


class Phase(Growth):
    """A solid phase that grows in the pores left by the earlier ones. The grains are phase 1.

    Parameters
    ----------
    fraction
        Its share of the whole image.
    interaction
        By the label of an earlier phase, the chance per step of growing from its surface. Large values coat it.
    avoid
        The labels of earlier phases that it never touches.
    cluster_diameter_um
        Its particles gather in loose clusters of this size, as clay does.
    seed_probability, grain_diameter_um, spacing, growth_probability, growth_law, directions, weights, hits
        As for `Recipe`. A phase that grows from another's surface needs no seeds.

    Examples
    --------
    >>> clay = liets.Phase(fraction=0.05, interaction={1: 0.1})
    >>> rock = liets.generate(shape=(40, 40, 40), porosity=0.2, grain_diameter_um=60, extra_phases=[clay], seed=1)
    >>> float(np.mean(rock.voxels == 2))
    0.05
    """

    fraction: Fraction
    """Its share of the whole image."""
    interaction: dict[int, Probability] = {}
    """I(n, m): by earlier phase m, the probability of growing from its surface. Large values coat it."""
    avoid: tuple[Integer, ...] = ()
    """Earlier phases that this one never touches."""
    cluster_diameter_um: Annotated[Number, Field(ge=1e-6, le=1e9)] | None = None
    """Its particles gather in loose clusters of this size, as clay does."""


class Recipe(Growth):
    """Everything that decides a rock, except the random seed.

    It is checked when it is made, and cannot be changed. Lengths are in voxels unless their names say µm.

    Parameters
    ----------
    preset
        A named set of values for the keys that are not given, such as ``"fontainebleau-2"`` or ``"berea-2"``.
    shape
        ``(NX, NY, NZ)``. Two numbers give a 2D image.
    porosity
        The pore fraction of the finished image.
    voxel_size_um
        The edge of a voxel, 4 by default.
    boundary
        ``"periodic"`` (the default), or ``"open"`` as in the paper, whose faces are more porous.
    smooth
        ``"none"`` (the default), or ``"median"`` for a filter of 3³ voxels.
    seed_probability, grain_diameter_um, sieve
        Give one: the seeds per voxel, the grains' diameter, or a sieve analysis. That is a table's path, or pairs of an
        opening in µm and the fraction that passes it.
    spacing
        The radius that each seed keeps clear of others, 0 by default.
    growth_probability
        The chance of growing in one step, 8e-4 by default: one number, one for each axis, or by direction (``"+x"``).
    growth_law
        ``"fraction"`` (the default) starts at 20 times that chance. ``"constant"`` is classical QSGS.
    directions, weights
        The neighbours that a voxel grows to, by default all 26, and the weights of face, edge and corner neighbours.
    hits
        The successes that turn a voxel solid. The default of 1 is QSGS, and more gives smoother grains.
    packing
        The share of the image that packed grains fill before cement grows on them. The default of 0 grows from points.
    size_spread
        The standard deviation of the logarithm of the packed grains' diameters.
    elongation, bedding
        A packed grain's longest axis over its shortest, and the image's axis along which the shortest ones lie.
    angularity
        From 0 for rounded grains to 1 for polyhedra.
    compaction
        Above 0, grains are moulded to their neighbours, and this share of their flat faces is pressed shut.
    unevenness
        From 0 for an even cement to 1 for one that is thick on some grains and absent from others.
    extra_phases
        A `Phase` for each further solid, such as clay. They get the labels 2, 3 and so on.
    engine, precision
        ``"tuned"`` (the default), or the paper's ``"serial"``, ``"vectorized"`` and ``"liets"``. The last two can draw
        their random numbers as ``"fp32"`` or ``"fp64"``.

    Examples
    --------
    >>> recipe = liets.Recipe(preset="fontainebleau", porosity=0.15, shape=(100, 100, 100))
    >>> recipe.grain_diameter_um, recipe.smooth
    (160.0, 'median')
    """

    shape: tuple[Annotated[Integer, Field(ge=1)], ...] = Field(min_length=2, max_length=3)
    """NX, NY, NZ. Two numbers, or NZ = 1, give a 2D image."""
    porosity: Fraction
    """Pore fraction of the delivered image, after smoothing."""
    voxel_size_um: Number = Field(default=4.0, ge=1e-6, le=1e9)
    """Edge of a voxel."""
    boundary: Literal["periodic", "open"] = "periodic"
    """'open' is the paper's: no grains grow in from outside, so the faces are more porous."""
    smooth: Literal["none", "median"] = "none"
    """'median' applies a 3 x 3 x 3 median filter."""
    packing: Number = Field(default=0, ge=0, le=DENSEST_COMPACTED)
    """The share of the image that packed grains fill before cement grows on them. At 0 they are points."""
    size_spread: Number = Field(default=0, ge=0, le=0.8)
    """Standard deviation of the logarithm of packed grains' diameters."""
    sieve: GivenSieve = None
    """In place of a diameter and spread: a table's path, or pairs of an opening in µm and the fraction passing it."""
    elongation: Number = Field(default=1, ge=1, le=5)
    """A packed grain's longest axis over its shortest."""
    bedding: Literal["x", "y", "z"] | None = None
    """The axis across the beds, along which the grains' shortest axes lie. By default they lie every way."""
    angularity: Number = Field(default=0, ge=0, le=1)
    """From 0 for rounded grains to 1 for polyhedra."""
    compaction: Number = Field(default=0, ge=0, le=1)
    """Above 0, grains are moulded to their neighbours, and this share of their flat faces is pressed shut."""
    unevenness: Number = Field(default=0, ge=0, le=1)
    """Of the cement: at 1 it is thick on some grains and absent from others."""
    extra_phases: tuple[Phase, ...] = Field(default=(), max_length=254)
    """Phases 2, 3 and so on. The grains take what porosity and these leave."""
    engine: EngineName = "tuned"
    """The last three are the paper's Algorithms 1, 2 and 3."""
    precision: Literal["fp32", "fp64"] = "fp32"
    """Of the random numbers of the vectorized and liets engines."""
    preset: PresetName | None = None
    """Named values for the keys that are not given."""

    @model_validator(mode="after")
    def _check_phases(self) -> Self:
        if self.fractions[0] <= 0:
            raise ValueError("porosity and the fractions of extra_phases leave no room for grains. Lower one")
        self._check_packing()
        for label in range(1, len(self.phases) + 1):
            try:
                self._check_phase(label)
            except ValueError as error:
                raise ValueError(f"phase {label}: {error}" if self.extra_phases else str(error)) from None
        return self

    @model_validator(mode="wrap")  # last, so that it wraps the checks
    @classmethod
    def _apply_preset(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        if not isinstance(given, dict) or str(given.get("preset")) not in PRESETS:
            return validate(given)
        preset = PRESETS[given["preset"]]
        try:
            return validate(override(preset, given))
        except ValidationError:
            for yielded in _giving_way(preset, given):
                with contextlib.suppress(ValidationError):
                    return validate(override(yielded, given))
            raise

    def _check_packing(self) -> None:
        if not self.packing:
            if given := [key for key in GRAIN_KEYS if getattr(self, key) != Recipe.model_fields[key].default]:
                raise ValueError(f"{given[0]} describes packed grains. Give packing too, such as 0.6")
            return
        if not self.compaction and self.packing > min(DENSEST_PACKING[self.ndim] + 0.02, DENSEST_PACKING[2]):
            raise ValueError(
                f"packing: grains jam near {DENSEST_PACKING[self.ndim]}, so {self.packing:g} needs compaction"
            )
        if self.compaction and self.packing > self.fractions[0] >= BEFORE_COMPACTION[self.ndim]:
            # A twin is asked for any porosity. Once its cement is gone, its grains are pressed together less.
            object.__setattr__(self, "packing", self.fractions[0])
        if self.packing > self.fractions[0] + 1e-9:
            others = " and the extra phases" * bool(self.extra_phases)
            raise ValueError(
                f"grains packed to {self.packing:g}{others} leave a porosity of only "
                f"{self.porosity + self.fractions[0] - self.packing:.4g}, not {self.porosity:g}. Lower one"
            )
        if self.spacing:
            raise ValueError("packed grains keep their own distance. Set spacing to 0")
        if self.sieve and self.size_spread:
            raise ValueError("a sieve gives the spread of sizes. Leave out size_spread")
        if self.ndim == 2 and self.bedding == "z":
            raise ValueError("bedding: a 2D rock has only x and y")

    def _check_phase(self, label: int) -> None:
        phase = self.phases[label - 1]
        interaction, avoid = (phase.interaction, phase.avoid) if isinstance(phase, Phase) else ({}, ())
        if not {*interaction, *avoid} <= set(range(1, label)):
            raise ValueError(f"interaction and avoid take earlier phases only, here 1 to {label - 1}")
        given = (phase.seed_probability is not None) + (phase.grain_diameter_um is not None)
        given += label == 1 and self.sieve is not None
        if given > 1 or (given == 0 and not interaction):
            raise ValueError(
                f"give exactly one of seed_probability and grain_diameter_um{', or a sieve' * (label == 1)}"
            )
        if phase.hits > 1 and self.engine != "tuned":
            raise ValueError(f"hits above 1 needs the tuned engine, not '{self.engine}'")
        if self.unevenness and self.engine != "tuned":
            raise ValueError(f"unevenness needs the tuned engine, not '{self.engine}'")
        cluster = phase.cluster_diameter_um if isinstance(phase, Phase) else None
        if cluster and (cluster <= (phase.grain_diameter_um or math.inf) or phase.spacing):
            raise ValueError("clusters need a smaller grain_diameter_um, which is their particles', and no spacing")
        ways = [phase.by_direction(given, self.ndim) for given in (phase.growth_probability, *interaction.values())]
        if not any(ways):
            raise ValueError("growth_probability is 0 in every direction, so nothing can grow. Raise it")
        seeds = self.seeds_wanted(label)
        if seeds == 0 and not interaction:
            raise ValueError(
                "this image is too small to hold one seed. Enlarge shape, raise seed_probability "
                "or lower grain_diameter_um"
            )
        if seeds > self.target_voxels(label):
            raise ValueError(
                "the seeds alone exceed the solid fraction. Lower seed_probability or raise grain_diameter_um"
            )

    @property
    def array_shape(self) -> tuple[int, int, int]:
        """The shape of the rock's array, ``(nz, ny, nx)``."""
        nx, ny, nz = (*self.shape, 1)[:3]
        return nz, ny, nx

    @property
    def ndim(self) -> int:
        """The number of dimensions, 2 or 3."""
        return 2 if self.array_shape[0] == 1 else 3

    @property
    def phases(self) -> tuple[Growth, ...]:
        """The solid phases in the order of their labels, from 1."""
        return (self, *self.extra_phases)

    @property
    def fractions(self) -> tuple[float, ...]:
        """The share of the image that each solid phase takes."""
        later = [phase.fraction for phase in self.extra_phases]
        return (1 - self.porosity - sum(later), *later)

    @property
    def diameters_um(self) -> tuple[float, ...]:
        """The diameters of the cemented grains, in classes of equal weight."""
        median = self.grain_diameter_um
        if self.seed_probability:
            unit = grading.grains_per_volume(grading.diameters_by_weight(1.0, self.size_spread, None), self.ndim)
            median = self.voxel_size_um * (unit * self.fractions[0] / self.seed_probability) ** (1 / self.ndim)
        return grading.diameters_by_weight(median, self.size_spread, self.sieve)

    def target_voxels(self, label: int) -> int:
        """Count the voxels of phase `label`. The grains absorb the rounding, which keeps porosity exact."""
        total = math.prod(self.shape)
        later = [round(phase.fraction * total) for phase in self.extra_phases]
        return (total - round(self.porosity * total) - sum(later), *later)[label - 1]

    def seeds_wanted(self, label: int) -> int:
        """Return ``floor(Sd N)``, where a grain diameter gives Sd = fraction / (voxels in one grain)."""
        phase = self.phases[label - 1]
        probability = phase.seed_probability or 0.0
        if label == 1 and (self.sieve or self.size_spread) and not probability:
            per_um = grading.grains_per_volume(self.diameters_um, self.ndim)
            probability = self.fractions[0] * per_um * self.voxel_size_um**self.ndim
        elif phase.grain_diameter_um is not None:
            diameter = phase.grain_diameter_um / self.voxel_size_um
            grain = math.pi * diameter**3 / 6 if self.ndim == 3 else math.pi * diameter**2 / 4
            probability = self.fractions[label - 1] / grain
        return math.floor(round(probability * math.prod(self.shape), 6))

    @property
    def grain_voxels(self) -> float:
        """The diameter of a ball as large as the mean grain, with its cement."""
        each = self.target_voxels(1) / self.seeds_wanted(1)
        return math.cbrt(6 * each / math.pi) if self.ndim == 3 else math.sqrt(4 * each / math.pi)

    @property
    def bytes_per_seed(self) -> int:
        """The memory that a seed takes while the seeds are placed, or packed."""
        return 4000 if self.compaction else 800 if self.packing else 80

    def memory_needed(self) -> float:
        """Return the bytes at the peak of growth, on the host. A GPU needs no more."""
        nz, ny, nx = self.array_shape
        padded = nz * max((ny + 5) * (nx + 9), 512)  # with ghost voxels, in whole tiles
        fine = sum(self.seeds_wanted(label + 2) for label in range(len(self.extra_phases)))
        return (
            ENGINES[self.engine].cost.working_bytes(padded)
            + 0.3 * len(self.extra_phases) * padded
            + self.bytes_per_seed * self.seeds_wanted(1)
            + min(self.bytes_per_seed, 800) * fine
        )


def override(keys: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Apply `changes` to a recipe's `keys`. One way of giving the grains' sizes replaces the others."""
    densities = ("seed_probability", "grain_diameter_um", "sieve")
    replaced = list(densities) if any(changes.get(key) is not None for key in densities) else []
    if changes.get("sieve") is not None:
        replaced.append("size_spread")
    return {key: value for key, value in keys.items() if key not in replaced} | changes


def _giving_way(preset: dict[str, Any], given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the preset with ever more of the changes that can make room for a user's keys."""
    phases = preset.get("extra_phases", [])
    for own_phases in (phases, [phase | {"hits": 1} for phase in phases], []) if phases else ([],):
        keys: dict[str, Any] = preset | {"extra_phases": own_phases}
        choices: list[dict[str, Any]] = [{"spacing": 0}, {"hits": 1, "unevenness": 0}]
        with contextlib.suppress(KeyError, TypeError, ValueError):  # for values that are refused anyway
            whole = keys | given
            room = 1 - float(whole["porosity"]) - sum(dict(phase)["fraction"] for phase in whole["extra_phases"])
            choices.append({"packing": min(preset.get("packing") or USUAL_PACKING, DENSEST_PACKING[3], room)})
        choices.append({key: Recipe.model_fields[key].default for key in ("packing", *GRAIN_KEYS)})
        for count in range(len(choices) + 1):
            for chosen in itertools.combinations(choices, count):
                yield keys | {key: value for choice in chosen for key, value in choice.items()}


def check_seed(seed: int) -> int:
    """Return the seed as a plain integer that NumPy accepts."""
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise LietsError(f"seed must be a whole number from 0 up, not {seed!r}.")
    return int(seed)
