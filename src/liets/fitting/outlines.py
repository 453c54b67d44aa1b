"""The shapes of the grains' outlines in slices: hollow, flat, rounded or sharp, and whether another grain is near.

A ring is drawn about a point of a wall. Its longest arc of solid is a half for a flat face, a little less for a ball,
and much less at an edge.
"""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek

POINTS = 32  # on a ring
ARCS = (11, 14, 15, 16, 19)  # the longest of each class but the last, in points
CLASSES = 2 * (len(ARCS) + 1)
SOUNDED = 60_000  # voxels, for each way across each kind of slice


def outline_counts(pore: np.ndarray, radius: float, flat: bool) -> np.ndarray:
    """Return how many of a sample of the walls fall in each class, for each voxel."""
    turns = (np.arange(POINTS) + 0.5) * 2 * np.pi / POINTS
    along, across = np.floor(radius * np.cos(turns) + 1).astype(int), np.rint(radius * np.sin(turns)).astype(int)
    strides, counts = (pore[0].size, pore.shape[2], 1), np.zeros(CLASSES)
    classes, skip = np.searchsorted(ARCS, np.arange(POINTS + 1)), max(1, pore.size // SOUNDED) | 1
    planes = [(one, two) for one in range(flat, 3) for two in range(flat, 3) if one != two]
    for one, two in planes:
        margins = tuple(int(radius) + 2 if axis in (one, two) else 0 for axis in range(3))
        ring = along * strides[one] + across * strides[two]
        _count(pore.view(np.uint8), (strides[one], skip), margins, ring, classes, counts)
    return np.asarray(counts * skip / (pore.size * len(planes)))


@inline
def _arcs(voxels: np.ndarray, at: int, ring: np.ndarray) -> tuple[int, int]:
    """Return the longest arc of solid, and all the solid."""
    solid = 0
    for point in range(POINTS):
        solid |= (peek(voxels, at + peek(ring, point)) == 0) << point
    longest, twice, every = 0, solid | solid << POINTS, 0
    while twice and longest < POINTS:
        twice &= twice << 1
        longest += 1
    while solid:
        solid &= solid - 1
        every += 1
    return longest, every


@kernel
def _count(
    pore: np.ndarray,
    steps: tuple[int, int],
    margins: tuple[int, ...],
    ring: np.ndarray,
    classes: np.ndarray,
    counts: np.ndarray,
) -> None:
    (nz, ny, nx), voxels, (step, skip) = pore.shape, flattened(pore), steps
    for at in range(0, pore.size - step, skip):
        if peek(voxels, at) != peek(voxels, at + step):
            z, y, x = at // (nx * ny), at // nx % ny, at % nx
            if (
                min(z, nz - 1 - z) >= margins[0]
                and min(y, ny - 1 - y) >= margins[1]
                and min(x, nx - 1 - x) >= margins[2]
            ):
                longest, every = _arcs(voxels, at, ring)
                counts[2 * classes[longest] + (every > longest + 1)] += 1
