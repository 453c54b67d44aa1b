"""A marker watershed that threads can share, and that reads the image in order.

Each voxel belongs to the basin of the top that it reaches by steepest ascent. Only the small graph of the basins and
the passes between them is then flooded from the markers. Its borders differ by about a voxel from those of a flood of
the voxels, and never with the number of threads.
"""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.jit.threads import in_parallel, listed
from liets.morphology.queues import BLOCK, Queue, pop, push, queue_for
from liets.morphology.slopes import Slopes

SLAB = 16  # planes whose passes are listed together, whatever the number of threads
REMEMBERED = 1 << 16  # pairs of basins, so that most are listed once for a slab


def divide(slopes: Slopes, markers: np.ndarray, regions: np.ndarray, threads: int) -> np.ndarray:
    """Spread `regions` from the flat indices `markers` over the phase. What no marker reaches gets 0."""
    tops = np.concatenate([slopes.tops, markers])
    labels = slopes.basins(tops, threads)
    marked = np.arange(len(slopes.tops), len(tops)) + 1
    region_of = np.zeros(1 + len(tops), np.int32)
    region_of[marked] = regions

    def passes_in(start: int, stop: int, out: np.ndarray) -> int:
        return int(_list_passes(start, stop, slopes.squared, labels, np.empty(REMEMBERED, np.int64), out))

    passes = listed(passes_in, -(-len(labels) // SLAB), threads, (labels.size // 8, 3), dtype=np.int32)
    if len(passes):
        lists = np.full(len(region_of), -1, np.int64), np.empty(2 * len(passes), np.int64)
        _flood_basins(passes, marked, region_of, lists, queue_for(np.repeat(passes[:, 2], 2)))
    in_parallel(_rename, labels.size, threads, labels.reshape(-1), region_of)
    return labels


@inline
def _note_pass(one: int, two: int, height: int, rows: np.ndarray, out: np.ndarray, found: int) -> int:
    """Raise the pass between two basins if it is remembered, or else list it. Return how many are listed."""
    low, high = min(one, two), max(one, two)
    slot = (low * 40503 + high) & (REMEMBERED - 1)
    row = peek(rows, slot)
    if row >= 0 and peek(out, 3 * row) == low and peek(out, 3 * row + 1) == high:
        out[row, 2] = max(out[row, 2], height)
        return found
    if found < len(out):
        rows[slot] = found
        out[found, 0], out[found, 1], out[found, 2] = low, high, height
    return found + 1


@kernel
def _list_passes(
    start: int, stop: int, heights: np.ndarray, labels: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> int:
    """List two basins and the height of the pass between them, for those slabs."""
    nz, ny, nx = labels.shape
    found = 0
    for z in range(start * SLAB, min(stop * SLAB, nz)):
        if z % SLAB == 0:
            rows[:] = -1
        for y in range(ny):
            first = (z * ny + y) * nx
            for voxel in range(first, first + nx):
                one = peek(labels, voxel)
                if not one:
                    continue
                # Beyond a face, a voxel is its own neighbour.
                for step in 1 * (voxel < first + nx - 1), nx * (y < ny - 1), ny * nx * (z < nz - 1):
                    two = peek(labels, voxel + step)
                    if (one != two) & (two > 0):
                        height = min(peek(heights, voxel), peek(heights, voxel + step))
                        found = _note_pass(one, two, height, rows, out, found)
    return found


@inline
def _queue_exits(
    basin: int, level: int, passes: np.ndarray, region_of: np.ndarray, lists: tuple[np.ndarray, ...], queue: Queue
) -> None:
    first, following = lists
    end = first[basin]
    while end >= 0:
        if not region_of[passes[end // 2, 1 - end % 2]]:
            push(queue, min(passes[end // 2, 2], level), end)
        end = following[end]


@kernel
def _flood_basins(
    passes: np.ndarray, marked: np.ndarray, region_of: np.ndarray, lists: tuple[np.ndarray, ...], queue: Queue
) -> None:
    """Spread the regions over the highest passes first. Each basin has a linked list of its ends of passes."""
    first, following = lists
    for end in range(len(following)):
        following[end] = first[passes[end // 2, end % 2]]
        first[passes[end // 2, end % 2]] = end
    levels = len(queue.tails)
    for basin in marked:
        _queue_exits(basin, levels, passes, region_of, lists, queue)
    for level in range(levels - 1, 0, -1):
        head = level * BLOCK
        while head != queue.tails[level]:
            end, head = pop(queue, head)
            basin = passes[end // 2, 1 - end % 2]
            if not region_of[basin]:
                region_of[basin] = region_of[passes[end // 2, end % 2]]
                _queue_exits(basin, level, passes, region_of, lists, queue)


@kernel
def _rename(start: int, stop: int, labels: np.ndarray, names: np.ndarray) -> None:
    for voxel in range(np.uint64(start), np.uint64(stop)):
        labels[voxel] = peek(names, labels[voxel])
