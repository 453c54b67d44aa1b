"""A marker watershed for whole-number heights.

Squared distances are whole numbers, so one first-in, first-out list for each height replaces a heap, and
the voxels to come are known early enough to fetch them ahead.
"""

import numpy as np

from liets.compute.jit import inline, kernel
from liets.compute.simd import flattened, peek, prefetch

BLOCK = 256  # list entries; a block's last one links to the next block
LOOK_AHEAD = 6


def flood(heights: np.ndarray, markers: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """Spread `regions` from the flat indices `markers`, highest voxels first, over heights above 0."""
    labels = np.negative(heights, dtype=np.int32)  # until labelled, a voxel holds minus its height
    levels = int(heights.max()) + 1
    # Room for every voxel at once. Freed blocks are reused, so little of it is ever touched.
    entries = (int(np.count_nonzero(heights)) // (BLOCK - 1) + 2 * levels + 2) * BLOCK
    lists = np.empty(entries, np.int32 if max(entries, heights.size) < 2**31 else np.int64)
    heads = np.arange(levels) * BLOCK
    _flood(labels, markers, regions, lists, heads, heads.copy(), np.array([-1, levels * BLOCK]))
    return np.maximum(labels, 0, out=labels)


@inline
def _visit(
    labels: np.ndarray, voxel: int, label: int, level: int, lists: np.ndarray, tails: np.ndarray, spare: np.ndarray
) -> None:
    """Label and list `voxel`, if it is new. `spare` holds the first freed block, or -1, and the first unused."""
    if peek(labels, voxel) >= 0:
        return
    own = np.uint64(min(-peek(labels, voxel), level))
    labels[np.uint64(voxel)] = label
    tail = tails[own]
    lists[np.uint64(tail)] = voxel
    tail += 1
    if tail & (BLOCK - 1) == BLOCK - 1:
        if spare[0] >= 0:
            block, spare[0] = spare[0], lists[spare[0]]
        else:
            block, spare[1] = spare[1], spare[1] + BLOCK
        lists[tail], tail = block, block
    tails[own] = tail


@kernel
def _flood(
    labels: np.ndarray, markers: np.ndarray, regions: np.ndarray, lists: np.ndarray, heads: np.ndarray,
    tails: np.ndarray, spare: np.ndarray,
) -> None:  # fmt: skip
    nz, ny, nx = labels.shape
    flat, plane, levels = flattened(labels), ny * nx, len(heads)
    for index in range(len(markers)):
        _visit(flat, markers[index], regions[index], levels, lists, tails, spare)
    per_row, per_plane = 1 / nx, 1 / ny  # dividing whole numbers is slow
    for level in range(levels - 1, 0, -1):
        head = heads[level]
        while head != peek(tails, level):
            voxel = np.int64(peek(lists, head))
            if head & (BLOCK - 1) < BLOCK - 1 - LOOK_AHEAD:
                coming = np.int64(peek(lists, head + LOOK_AHEAD))  # may be stale, which a prefetch forgives
                for step in (0, -nx, nx, -plane, plane):
                    prefetch(flat, coming + step)
            head += 1
            if head & (BLOCK - 1) == BLOCK - 1:
                block, head = head - (BLOCK - 1), np.int64(lists[head])
                lists[block], spare[0] = spare[0], block
            row = np.int64((voxel + 0.5) * per_row)
            z = np.int64((row + 0.5) * per_plane)
            y, x, label = row - z * ny, voxel - row * nx, peek(flat, voxel)
            # Beyond a face, a voxel is its own neighbour.
            _visit(flat, voxel - plane * (z > 0), label, level, lists, tails, spare)
            _visit(flat, voxel - nx * (y > 0), label, level, lists, tails, spare)
            _visit(flat, voxel - (x > 0), label, level, lists, tails, spare)
            _visit(flat, voxel + (x < nx - 1), label, level, lists, tails, spare)
            _visit(flat, voxel + nx * (y < ny - 1), label, level, lists, tails, spare)
            _visit(flat, voxel + plane * (z < nz - 1), label, level, lists, tails, spare)
