"""Store what a study's figures and tables need of a volume, so that the volume itself can be deleted."""

from typing import Any

import numpy as np

from liets.images.volume import Volume
from liets.materials.phases import census
from liets.morphology.preview import preview
from liets.morphology.scale import warnings_about_sample
from liets.storage.files import PathLike
from liets.storage.results import write_arrays


def write_preview(
    volume: Volume, path: PathLike, facts: dict[str, Any] | None = None, pictures: dict[str, np.ndarray] | None = None
) -> None:
    """Write a .npz file with a volume's slices, 3D views, shape, porosity, provenance, label counts and warnings.

    The volume's pores must have the value 0. `facts` adds plain values to the header, and `pictures` adds arrays.
    """
    own = {name: getattr(volume, name) for name in ("shape", "voxel_size_um", "porosity", "provenance")}
    own["warnings"] = warnings_about_sample(volume)
    own["census"] = census(volume)
    write_arrays(path, "preview", own | (facts or {}), preview(volume) | (pictures or {}))
