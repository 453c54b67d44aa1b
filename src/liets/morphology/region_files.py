"""Write and read the regions of a watershed as a .npz file."""

import math

import numpy as np

from liets.morphology.regions import Regions
from liets.storage.files import PathLike
from liets.storage.results import read_arrays, write_arrays


def write_regions(regions: Regions, path: PathLike) -> None:
    """Write watershed regions to a .npz file. Only the voxels of the phase are stored, which compresses much faster."""
    inside = regions.squared_distance > 0
    arrays = {name: values[inside] for name, values in vars(regions).items()}
    write_arrays(path, "regions", {"array_shape": inside.shape}, arrays | {"inside": np.packbits(inside)})


def read_regions(path: PathLike) -> Regions:
    """Read the labels and the squared distance map of a watershed from a .npz file that `write_regions` wrote."""
    facts, arrays = read_arrays(path, "regions")
    shape = facts["array_shape"]
    inside = np.unpackbits(arrays.pop("inside"), count=math.prod(shape)).view(bool).reshape(shape)
    images = {name: np.zeros(shape, values.dtype) for name, values in arrays.items()}
    for name, values in arrays.items():
        images[name][inside] = values
    return Regions(**images)
