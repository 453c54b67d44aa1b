"""A parallel marker watershed, which floods a graph of basins instead of the voxels.

The height of a voxel is its squared distance to the wall. Each voxel belongs to the basin of the top (local maximum)
that it reaches by steepest ascent. A pass is the highest point on the border between two basins. Only the small graph
of basins and passes is then flooded from the markers. Threads can share this work, and it reads the image in memory
order. The regions' borders differ by about a voxel from those of `regions.flood`, and do not depend on the threads.
"""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.jit.threads import in_parallel, listed
from liets.morphology.queues import BLOCK, Queue, pop, push, queue_for
from liets.morphology.slopes import Slopes

SLAB = 16  # planes whose passes are listed together, whatever the number of threads
HASH_SLOTS = 1 << 16  # of a table of the pairs of basins seen in a slab, so that most pairs are listed only once


def divide(slopes: Slopes, markers: np.ndarray, regions: np.ndarray, threads: int) -> np.ndarray:
    """Divide a phase into watershed regions by flooding its basins, and return an int32 image of their labels.

    `markers` holds the flat indices of the marker voxels, and `regions` the label of each. Voxels outside the phase,
    and those that no marker reaches, get 0.
    """
    tops = np.concatenate([slopes.tops, markers])
    labels = slopes.basins(tops, threads)
    marked = np.arange(len(slopes.tops), len(tops)) + 1
    region_of = np.zeros(1 + len(tops), np.int32)
    region_of[marked] = regions

    def passes_in(start: int, stop: int, out: np.ndarray) -> int:
        return int(_list_passes(start, stop, slopes.squared, labels, np.empty(HASH_SLOTS, np.int64), out))

    passes = listed(passes_in, -(-len(labels) // SLAB), threads, (labels.size // 8, 3), dtype=np.int32)
    if len(passes):
        first = np.full(len(region_of), -1, np.int64)
        following = np.empty(2 * len(passes), np.int64)
        _flood_basins(passes, marked, region_of, (first, following), queue_for(np.repeat(passes[:, 2], 2)))
    in_parallel(_relabel, labels.size, threads, labels.reshape(-1), region_of)
    return labels


@inline
def _note_pass(one: int, two: int, height: int, rows: np.ndarray, out: np.ndarray, found: int) -> int:
    """Record a pass of this `height` between the basins `one` and `two`, and return the new number of passes.

    `out` has `found` passes so far. If the hash table `rows` finds the pair among them, the higher height is kept.
    """
    low = min(one, two)
    high = max(one, two)
    slot = (low * 40503 + high) & (HASH_SLOTS - 1)
    row = peek(rows, slot)
    if row >= 0 and peek(out, 3 * row) == low and peek(out, 3 * row + 1) == high:
        out[row, 2] = max(out[row, 2], height)
        return found
    if found < len(out):
        rows[slot] = found
        out[found, 0] = low
        out[found, 1] = high
        out[found, 2] = height
    return found + 1


@kernel
def _list_passes(
    start: int, stop: int, heights: np.ndarray, labels: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> int:
    """List the passes between neighbouring basins in the slabs `start` to `stop`, as rows of (basin, basin, height).

    A pair of basins may appear more than once. `rows` is scratch for a hash table. Return the number of passes.
    """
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
                # The steps to the next voxel along x, y and z. At the image's face, the step is 0.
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
    """Queue the passes from `basin` to basins that have no region yet, each by its height but at most at `level`."""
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
    """Fill `region_of` for every basin, by flooding from the `marked` basins over the highest passes first.

    Pass p has two ends, numbered 2p and 2p + 1. `lists` is scratch for a linked list of the ends in each basin.
    """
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
def _relabel(start: int, stop: int, labels: np.ndarray, names: np.ndarray) -> None:
    """Replace each label in `labels[start:stop]` with its entry in the lookup table `names`."""
    for voxel in range(np.uint64(start), np.uint64(stop)):
        labels[voxel] = peek(names, labels[voxel])
