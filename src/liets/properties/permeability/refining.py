"""Split each voxel into smaller ones, for the `refine` setting.

The flow on the finer grid tends to that between the literal cubes of the image, not between smooth walls.
"""

import numpy as np

from liets.images.volume import dimensions
from liets.jit.memory import require_memory
from liets.properties.permeability.settings import working_bytes


def refined(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the image with each voxel split `factor` times along each axis. A 2D image stays one voxel thick."""
    if factor == 1:
        return image
    subvoxels = factor ** dimensions(image.shape)
    needed = working_bytes(subvoxels * image.size, subvoxels * np.count_nonzero(image))
    require_memory(needed, f"Stokes flow with refine {factor}")
    for axis in np.flatnonzero(np.array(image.shape) > 1)[::-1]:
        image = image.repeat(factor, axis)
    return image
