"""A window of three z planes that slides through a uint16 image, so that kernels can compare 32 voxels at a time.

The window's planes have a border of zeros. A kernel can therefore read any neighbour of a voxel without a test for the
image's faces, and can read a whole vector past the end of a row.
"""

import itertools
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline

# The offsets (z, y, x) to a voxel's neighbours. Entry 0 is the voxel itself. The neighbours across its faces come next,
# then those across its edges, and last those across its corners.
DIRECTIONS = np.array(sorted(itertools.product((-1, 0, 1), repeat=3), key=np.count_nonzero))
FACES = 6
EDGES = 12
LANES = 32  # the voxels in one vector
ALL_LANES = 2**LANES - 1  # the mask with a bit for each


class Window(NamedTuple):
    """One thread's copy of the planes z - 1, z and z + 1 of an image."""

    planes: np.ndarray  # plane z of the image is plane z % 3 here, so that a slide copies only one plane
    steps: np.ndarray  # the flat offset in `planes` from a voxel of plane z to its neighbour in each of DIRECTIONS

    @classmethod
    def over(cls, image: np.ndarray) -> "Window":
        """Allocate a window for an image of this shape. `slide` fills it."""
        _, ny, nx = image.shape
        return cls(np.zeros((3, ny + 2, nx + 2 + LANES), np.uint16), np.zeros(len(DIRECTIONS), np.int64))


@inline
def slide(window: Window, image: np.ndarray, z: int, start: int) -> None:
    """Centre the window on plane `z` of `image`. Unless `z` is `start`, the window must be centred on plane z - 1."""
    nz, ny, nx = image.shape
    planes, steps = window
    for k in range(z - 1 if z == start else z + 1, z + 2):
        is_inside = np.uint16(0 <= k < nz)
        for y in range(ny):
            source = image[min(max(k, 0), nz - 1), y]
            target = planes[k % 3, y + 1, 1:]
            for x in range(nx):
                target[x] = source[x] * is_inside
    for direction in range(len(steps)):
        neighbour = row_start(window, z + DIRECTIONS[direction, 0], DIRECTIONS[direction, 1]) + DIRECTIONS[direction, 2]
        steps[direction] = neighbour - row_start(window, z, 0)


@inline
def row_start(window: Window, z: int, y: int) -> int:
    """Return the flat index in the window's planes of the image's voxel (z, y, 0)."""
    _, rows, columns = window.planes.shape
    return int((z % 3 * rows + y + 1) * columns + 1)
