"""A priority queue of voxels for whole-number heights.

One first-in, first-out list for each height replaces a heap, and the voxels to come are known early enough to fetch
them ahead.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline
from liets.jit.simd import peek, prefetch
from liets.jit.threads import by_planes

BLOCK = 256  # list entries; a block's last one links to the next block
LOOK_AHEAD = 6


class Queue(NamedTuple):
    """The list of height h starts at `h * BLOCK`."""

    entries: np.ndarray
    tails: np.ndarray
    spare: np.ndarray  # the first freed block, or -1, and the first unused

    def like(self) -> "Queue":
        """Return another queue as large as this one, which must be unused."""
        return Queue(np.empty_like(self.entries), self.tails.copy(), self.spare.copy())


def queue_for(heights: np.ndarray, threads: int = 1, extra: int = 0) -> Queue:
    """Make a queue with room for every voxel above 0 at once, and for `extra` entries.

    Freed blocks are reused, so little of it is ever touched.
    """
    levels = int(max(by_planes(np.max, threads, heights))) + 1
    size = ((sum(by_planes(np.count_nonzero, threads, heights)) + extra) // (BLOCK - 1) + 2 * levels + 2) * BLOCK
    entries = np.empty(size, np.int32 if max(size, heights.size) < 2**31 else np.int64)
    return Queue(entries, np.arange(levels) * BLOCK, np.array([-1, levels * BLOCK]))


@inline
def push(queue: Queue, height: int, voxel: int) -> None:
    """Add `voxel` to the end of a list."""
    entries, spare, tail = queue.entries, queue.spare, peek(queue.tails, height)
    entries[np.uint64(tail)] = voxel
    tail += 1
    if tail & (BLOCK - 1) == BLOCK - 1:
        if spare[0] >= 0:
            block, spare[0] = spare[0], entries[spare[0]]
        else:
            block, spare[1] = spare[1], spare[1] + BLOCK
        entries[tail], tail = block, block
    queue.tails[np.uint64(height)] = tail


@inline
def pop(queue: Queue, head: int) -> tuple[int, int]:
    """Return the entry at `head`, and the next head."""
    entry = np.int64(peek(queue.entries, head))
    head += 1
    if head & (BLOCK - 1) == BLOCK - 1:
        block, head = head - (BLOCK - 1), peek(queue.entries, head)
        queue.entries[block], queue.spare[0] = queue.spare[0], block
    return entry, head  # type: ignore[return-value]


@inline
def fetch_ahead(queue: Queue, head: int, image: np.ndarray) -> None:
    """Start to fetch the surroundings in `image` of a voxel that comes soon after `head`."""
    nx, plane = image.shape[2], image.shape[1] * image.shape[2]
    if head & (BLOCK - 1) < BLOCK - 1 - LOOK_AHEAD:
        coming = np.int64(peek(queue.entries, head + LOOK_AHEAD))  # may be stale, which a prefetch forgives
        for step in (0, -nx, nx, -plane, plane):
            prefetch(image, coming + step)


@inline
def place_of(voxel: int, ny: int, nx: int) -> tuple[int, int, int]:
    """Return the z, y and x of a flat index. Dividing whole numbers is slow."""
    row = int((voxel + 0.5) * (1 / nx))
    z = int((row + 0.5) * (1 / ny))
    return z, row - z * ny, voxel - row * nx
