"""A marker watershed for whole-number heights.

Squared distances are whole numbers, so one first-in, first-out list for each height replaces a heap, and
the voxels to come are known early enough to fetch them ahead.
"""

import numpy as np

from liets.compute.jit import inline, kernel
from liets.compute.simd import prefetch

BLOCK = 128  # list entries; a block's last one links to the next block
LOOK_AHEAD = 8


def flood(heights: np.ndarray, markers: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """Spread `regions` from the flat indices `markers`, highest voxels first, over heights above 0."""
    labels = np.negative(heights, dtype=np.int32)  # until labelled, a voxel holds minus its height
    levels = int(heights.max()) + 1
    # Room for every voxel at once. Freed blocks are reused, so little of it is ever touched.
    entries = (np.count_nonzero(heights) // (BLOCK - 1) + 2 * levels + 2) * BLOCK
    lists = np.empty(entries, np.int32 if max(entries, heights.size) < 2**31 else np.int64)
    _flood(labels, markers, regions, levels, lists)
    return np.maximum(labels, 0, out=labels)


@inline
def _append(lists: np.ndarray, tails: np.ndarray, spare: np.ndarray, level: int, voxel: int) -> None:
    """`spare` holds the first freed block, or -1, and the first block never used."""
    lists[tails[level]] = voxel
    tails[level] += 1
    if tails[level] % BLOCK == BLOCK - 1:
        if spare[0] >= 0:
            block, spare[0] = spare[0], lists[spare[0]]
        else:
            block, spare[1] = spare[1], spare[1] + BLOCK
        lists[tails[level]] = block
        tails[level] = block


@kernel
def _flood(labels: np.ndarray, markers: np.ndarray, regions: np.ndarray, levels: int, lists: np.ndarray) -> None:
    nz, ny, nx = labels.shape
    flat, plane = labels.reshape(-1), ny * nx
    heads = np.arange(levels) * BLOCK
    tails, spare = heads.copy(), np.array([-1, levels * BLOCK])
    for index in range(len(markers)):
        _append(lists, tails, spare, -flat[markers[index]], markers[index])
        flat[markers[index]] = regions[index]
    for level in range(levels - 1, 0, -1):
        head = heads[level]
        while head != tails[level]:
            voxel = np.int64(lists[head])
            if head % BLOCK + LOOK_AHEAD < BLOCK - 1:
                coming = np.int64(lists[head + LOOK_AHEAD])  # may be stale, which a prefetch forgives
                for step in (0, -nx, nx, -plane, plane):
                    prefetch(flat, coming + step)
            head += 1
            if head % BLOCK == BLOCK - 1:
                block, head = head - (BLOCK - 1), np.int64(lists[head])
                lists[block], spare[0] = spare[0], block
            row = np.int64(np.uint64(voxel) // np.uint64(nx))
            z = np.int64(np.uint64(row) // np.uint64(ny))
            y, x, label = row - z * ny, voxel - row * nx, flat[voxel]
            for step, inside in (
                (-plane, z > 0), (-nx, y > 0), (-1, x > 0), (1, x < nx - 1), (nx, y < ny - 1), (plane, z < nz - 1),
            ):  # fmt: skip
                other = np.uint64(voxel + step * inside)
                if flat[other] < 0:
                    _append(lists, tails, spare, min(-flat[other], level), voxel + step)
                    flat[other] = label
