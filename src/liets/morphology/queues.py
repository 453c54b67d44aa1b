"""A bucket queue: a priority queue of voxels whose priorities (heights) are small integers, for use inside kernels.

One first-in, first-out list for each height replaces a heap. The coming voxels are then known early enough to prefetch
their neighbours.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline
from liets.jit.simd import peek, prefetch
from liets.jit.threads import by_planes

BLOCK = 256  # entries in one block of a list. The last entry of a block holds the index of the next block
LOOK_AHEAD = 12  # entries between the voxel being processed and the voxel being prefetched


class Queue(NamedTuple):
    """A bucket queue of voxels: one first-in, first-out list for each integer height, stored as linked blocks.

    The list for height h starts at `entries[h * BLOCK]`.
    """

    entries: np.ndarray
    tails: np.ndarray  # for each height, the index in `entries` at which the next voxel is added
    spare: np.ndarray  # two indices: the first freed block, or -1, and the first block that was never used

    def like(self) -> "Queue":
        """Return a new empty queue of the same capacity. This queue must not have been used yet."""
        return Queue(np.empty_like(self.entries), self.tails.copy(), self.spare.copy())


def queue_for(heights: np.ndarray, threads: int = 1, extra: int = 0) -> Queue:
    """Make an empty bucket queue with room for every voxel whose height is above 0, and for `extra` more entries.

    Freed blocks are reused, so little of the queue's memory is ever touched.
    """
    levels = int(max(by_planes(np.max, threads, heights))) + 1
    capacity = sum(by_planes(np.count_nonzero, threads, heights)) + extra
    size = (capacity // (BLOCK - 1) + 2 * levels + 2) * BLOCK
    entries = np.empty(size, np.int32 if max(size, heights.size) < 2**31 else np.int64)
    return Queue(entries, np.arange(levels) * BLOCK, np.array([-1, levels * BLOCK]))


@inline
def push(queue: Queue, height: int, voxel: int) -> None:
    """Append `voxel` to the queue's list for `height`."""
    entries = queue.entries
    spare = queue.spare
    tail = peek(queue.tails, height)
    entries[np.uint64(tail)] = voxel
    tail += 1
    if tail & (BLOCK - 1) == BLOCK - 1:  # the block is full, so link a freed or a new block to it
        if spare[0] >= 0:
            block = spare[0]
            spare[0] = entries[block]
        else:
            block = spare[1]
            spare[1] = block + BLOCK
        entries[tail] = block
        tail = block
    queue.tails[np.uint64(height)] = tail


@inline
def pop(queue: Queue, head: int) -> tuple[int, int]:
    """Take the entry at index `head` of a list in the queue. Return the entry, and the index of the next one."""
    entry = np.int64(peek(queue.entries, head))
    head += 1
    if head & (BLOCK - 1) == BLOCK - 1:  # the block is used up, so follow its link and free it
        block = head - (BLOCK - 1)
        head = peek(queue.entries, head)
        queue.entries[block] = queue.spare[0]
        queue.spare[0] = block
    return entry, head  # type: ignore[return-value]


@inline
def fetch_ahead(queue: Queue, head: int, image: np.ndarray) -> None:
    """Prefetch the neighbours in `image` of the voxel that the queue will give `LOOK_AHEAD` entries after `head`."""
    nx = image.shape[2]
    plane = image.shape[1] * nx
    if head & (BLOCK - 1) < BLOCK - 1 - LOOK_AHEAD:
        coming = np.int64(peek(queue.entries, head + LOOK_AHEAD))  # may be stale, but a prefetch never faults
        for step in (0, -nx, nx, -plane, plane):
            prefetch(image, coming + step)


@inline
def place_of(voxel: int, ny: int, nx: int) -> tuple[int, int, int]:
    """Convert a flat index into z, y and x. Multiplying by reciprocals is faster than integer division."""
    row = int((voxel + 0.5) * (1 / nx))
    z = int((row + 0.5) * (1 / ny))
    return z, row - z * ny, voxel - row * nx
