"""Split voxels, to take their staircase literally."""

import numpy as np

from liets.images.volume import dimensions
from liets.jit.memory import require_memory
from liets.properties.permeability.settings import working_bytes


def refined(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the image with each voxel split `factor` times along each axis. A 2D image stays one voxel thick."""
    if factor == 1:
        return image
    more = factor ** dimensions(image.shape)
    require_memory(
        working_bytes(more * image.size, more * np.count_nonzero(image)), f"Stokes flow with refine {factor}"
    )
    for axis in np.flatnonzero(np.array(image.shape) > 1)[::-1]:
        image = image.repeat(factor, axis)
    return image
