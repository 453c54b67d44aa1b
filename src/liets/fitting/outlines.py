"""Classify the outlines of grains in 2D slices as hollow, flat, rounded or sharp, and by whether another grain is near.

A ring of points is centred on a pore wall. Its longest arc of solid is half the ring on a flat face, a little less on a
sphere, and much less at a grain's edge. Solid outside that arc belongs to a second wall.
"""

import itertools

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek

POINTS = 32  # on a ring
ARCS = (11, 14, 15, 16, 19)  # the longest arc of solid in each class but the last, in points
CLASSES = 2 * (len(ARCS) + 1)  # each class of arc, without and with a second wall
SAMPLED_VOXELS = 60_000  # roughly, for each direction within each orientation of slice


def outline_counts(pore: np.ndarray, radius: float, flat: bool) -> np.ndarray:
    """Estimate the number of pore-wall faces per voxel in each class of grain outline, in a boolean `pore` image.

    `radius` is that of the ring that probes the outline, in voxels. With `flat`, the image is a stack of unrelated 2D
    slices, so the rings lie only in the plane of its last two axes.
    """
    angles = (np.arange(POINTS) + 0.5) * 2 * np.pi / POINTS
    along = np.floor(radius * np.cos(angles) + 1).astype(int)
    across = np.rint(radius * np.sin(angles)).astype(int)
    strides = pore[0].size, pore.shape[2], 1
    counts = np.zeros(CLASSES)
    classes = np.searchsorted(ARCS, np.arange(POINTS + 1))
    skip = max(1, pore.size // SAMPLED_VOXELS) | 1  # odd, so that the sample does not keep to the same columns
    planes = list(itertools.permutations((1, 2) if flat else (0, 1, 2), 2))
    for normal, tangent in planes:
        margins = tuple(int(radius) + 2 if axis in (normal, tangent) else 0 for axis in range(3))
        ring = along * strides[normal] + across * strides[tangent]
        _count(pore.view(np.uint8), (strides[normal], skip), margins, ring, classes, counts)
    return np.asarray(counts * skip / (pore.size * len(planes)))


@inline
def _arcs(voxels: np.ndarray, at: int, ring: np.ndarray) -> tuple[int, int]:
    """Return the longest arc of solid points, and the number of all solid points, on a `ring` of offsets from `at`."""
    solid = 0  # a bit for each point
    for point in range(POINTS):
        solid |= (peek(voxels, at + peek(ring, point)) == 0) << point
    longest = 0
    twice = solid | solid << POINTS  # so that an arc may wrap around
    while twice and longest < POINTS:
        twice &= twice << 1  # shortens every run of ones by one
        longest += 1
    total = 0
    while solid:
        solid &= solid - 1  # clears the lowest bit
        total += 1
    return longest, total


@kernel
def _count(
    pore: np.ndarray,
    steps: tuple[int, int],
    margins: tuple[int, ...],
    ring: np.ndarray,
    classes: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Add the outline class of each sampled pore-wall face to the histogram `counts`.

    `steps` holds the flat offset to the voxel across a face, and the interval between sampled voxels. Faces within
    `margins` of the image's border are skipped. `classes` maps the length of a solid arc on the `ring` to its class.
    """
    nz, ny, nx = pore.shape
    voxels = flattened(pore)
    step, skip = steps
    for at in range(0, pore.size - step, skip):
        if peek(voxels, at) != peek(voxels, at + step):
            z, y, x = at // (nx * ny), at // nx % ny, at % nx
            if (
                min(z, nz - 1 - z) >= margins[0]
                and min(y, ny - 1 - y) >= margins[1]
                and min(x, nx - 1 - x) >= margins[2]
            ):
                longest, total = _arcs(voxels, at, ring)
                has_second_wall = total > longest + 1
                counts[2 * classes[longest] + has_second_wall] += 1
