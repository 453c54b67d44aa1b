"""A stored watershed."""

import math

import numpy as np

from liets.morphology.regions import Regions
from liets.storage.files import PathLike
from liets.storage.results import read_arrays, write_arrays


def write_regions(regions: Regions, path: PathLike) -> None:
    """Write a watershed. Only the phase's own voxels are stored, which is several times as fast to compress."""
    inside = regions.squared_distance > 0
    arrays = {name: values[inside] for name, values in vars(regions).items()}
    write_arrays(path, "regions", {"array_shape": inside.shape}, arrays | {"inside": np.packbits(inside)})


def read_regions(path: PathLike) -> Regions:
    """Return the watershed that `write_regions` wrote."""
    facts, arrays = read_arrays(path, "regions")
    shape = facts["array_shape"]
    inside = np.unpackbits(arrays.pop("inside"), count=math.prod(shape)).view(bool).reshape(shape)
    images = {name: np.zeros(shape, values.dtype) for name, values in arrays.items()}
    for name, values in arrays.items():
        images[name][inside] = values
    return Regions(**images)
