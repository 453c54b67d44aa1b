"""A parallel marker watershed, which floods a graph of basins instead of the voxels.

The height of a voxel is its squared distance to the wall. Each voxel belongs to the basin of the top (local maximum)
that it reaches by steepest ascent. A pass is the highest point on the border between two basins. Only the small graph
of basins and passes is then flooded from the markers. Threads can share this work, and it reads the image in
long runs. The regions' borders differ by about a voxel from those of `regions.flood`, and do not depend on the threads.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import above, flattened, load32, lowest_bit, maximum, peek, prefetch, store, zero_lanes
from liets.jit.threads import in_parallel, listed
from liets.morphology.borders import Border, find_border
from liets.morphology.queues import BLOCK, Queue, pop, push, queue_for
from liets.morphology.window import ALL_LANES, DIRECTIONS, EDGES, FACES, LANES, Window, row_start, slide

# Until a voxel has its basin's label, it holds the index in DIRECTIONS of its uphill neighbour.
# The labels therefore start after those indices.
FIRST_BASIN = len(DIRECTIONS)
# Paths of ascent are followed from a strip of this many rows at a time, so that their voxels stay in the cache.
STRIP = 32
PLANES_AHEAD = 12  # how far along z a strip is prefetched, which is about as far as most paths lead


class Slopes(NamedTuple):
    """A squared distance map, with the list of its local maxima.

    A voxel climbs to the highest neighbour across its faces. If none of those is higher, it climbs across an edge or a
    corner.
    """

    squared: np.ndarray
    tops: np.ndarray  # the sorted flat indices of the voxels that have no uphill neighbour

    @classmethod
    def of(cls, squared: np.ndarray, threads: int) -> "Slopes":
        """Find the local maxima of a squared distance map."""
        no_directions = np.empty((0, 0, 0), np.uint16)
        return cls(squared, listed(_survey, len(squared), threads, (squared.size // 16,), squared, no_directions))

    def basins(self, tops: np.ndarray, threads: int) -> np.ndarray:
        """Label each voxel by the first of `tops` that its path of steepest ascent meets, counting from `FIRST_BASIN`.

        `tops` holds flat indices, and must include all of `self.tops`. Voxels outside the phase get 0.
        """
        # The labels are the largest array of a watershed, and the grains of most rocks have few enough for 16 bits.
        labels = np.empty(self.squared.shape, np.uint16 if FIRST_BASIN + len(tops) <= 2**16 else np.int32)
        # `of` has found the directions before, but storing them would take another byte for each voxel.
        in_parallel(_survey, len(labels), threads, self.squared, labels, np.empty(0, np.int64))
        labels.reshape(-1)[tops] = FIRST_BASIN + np.arange(len(tops))
        _, ny, nx = self.squared.shape
        steps = np.append(DIRECTIONS @ [ny * nx, nx, 1], 0)

        def climb(start: int, stop: int) -> None:
            path = np.empty(2**16, np.int64)  # the uint16 height rises at every step, so no path is longer
            _climb(start, stop, steps, path, labels)

        in_parallel(climb, len(labels), threads, pieces=4)
        return labels


def _survey(start: int, stop: int, squared: np.ndarray, directions: np.ndarray, tops: np.ndarray) -> int:
    """Run `_find_directions` with scratch arrays of its own."""
    row = np.empty(squared.shape[2] + LANES, np.uint16)
    return int(_find_directions(start, stop, squared, Window.over(squared), row, directions, tops))


@inline
def _diagonal_direction(padded: np.ndarray, voxel: int, steps: np.ndarray) -> int:
    """Return the index in `DIRECTIONS` of a voxel's highest uphill neighbour across an edge or a corner, or 0.

    A corner neighbour needs a squared distance of at least 3, so that a path through voxel faces leads to it.
    """
    highest = peek(padded, voxel)
    best = 0
    for direction in range(1 + FACES, len(steps)):
        height = peek(padded, voxel + steps[direction])
        if height > highest and (height >= 3 or direction <= FACES + EDGES):
            highest = height
            best = direction
    return best


@kernel
def _find_directions(
    start: int,
    stop: int,
    squared: np.ndarray,
    window: Window,
    row: np.ndarray,
    directions: np.ndarray,
    tops: np.ndarray,
) -> int:
    """Fill the planes `start` to `stop` of `directions`, unless it is empty, with each voxel's steepest ascent.

    List the flat indices of the local maxima in `tops`, and return their number. `row` is scratch for one row.
    """
    _, ny, nx = squared.shape
    planes, steps = window
    found = 0
    for z in range(start, stop):
        slide(window, squared, z, start)
        for y in range(ny):
            first = row_start(window, z, y)
            for block in range(0, nx, LANES):
                own = load32(planes, first + block)
                highest = own
                best = own ^ own
                for direction in range(1, 1 + FACES):
                    beside = load32(planes, first + block + peek(steps, direction))
                    best = maximum(best, above(beside, highest) & direction)
                    highest = maximum(highest, beside)
                store(row, block, best & above(own, 0))
                # These voxels of the phase have no higher neighbour across a face.
                undecided = zero_lanes(best) & (zero_lanes(own) ^ ALL_LANES)
                while undecided:
                    x = block + lowest_bit(undecided)
                    undecided &= undecided - 1
                    row[x] = _diagonal_direction(planes, first + x, steps)
                    if not row[x]:
                        if found < len(tops):
                            tops[found] = (z * ny + y) * nx + x
                        found += 1
            if len(directions):
                target = directions[z, y]
                for x in range(nx):
                    target[x] = row[x]
    return found


@inline
def _label_path(voxel: int, steps: np.ndarray, path: np.ndarray, labels: np.ndarray) -> int:
    """Climb from an unlabelled `voxel` to the first label. Give that label to every voxel on the way, and return it."""
    length = 0
    held = peek(labels, voxel)
    while held < FIRST_BASIN:
        path[np.uint64(length)] = voxel
        length += 1
        voxel += peek(steps, held)
        held = peek(labels, voxel)
    for index in range(length):
        labels[np.uint64(path[index])] = held
    return int(held)


@kernel
def _climb(start: int, stop: int, steps: np.ndarray, path: np.ndarray, labels: np.ndarray) -> None:
    """Replace each direction in the planes `start` to `stop` of `labels` with the first label on its path of ascent.

    `steps` has the flat offset of each direction, and then a 0 for the voxels that have a label. The voxels along a
    path are labelled too. Two threads may write to one voxel, but they write the same label.
    """
    _, ny, nx = labels.shape
    flat = flattened(labels)
    for strip in range(0, ny, STRIP):
        for z in range(start, stop):
            first = (z * ny + strip) * nx
            for voxel in range(first, first + min(STRIP, ny - strip) * nx):
                prefetch(flat, voxel + PLANES_AHEAD * ny * nx)
                uphill = voxel + peek(steps, min(peek(flat, voxel), FIRST_BASIN))
                label = peek(flat, uphill) + 0  # adding 0 widens the label to int64
                if 0 < label < FIRST_BASIN:
                    label = _label_path(uphill, steps, path, flat)
                flat[np.uint64(voxel)] = label


SLAB = 16  # planes whose passes are listed together, whatever the number of threads
HASH_SLOTS = 1 << 16  # of a table of the pairs of basins seen in a slab, so that most pairs are listed only once


class _Exits(NamedTuple):
    """The passes out of each basin. Those of basin b are `rows[starts[b]:starts[b + 1]]`."""

    starts: np.ndarray
    rows: np.ndarray  # the basin beyond the pass, and the pass's height


def divide(slopes: Slopes, markers: np.ndarray, regions: np.ndarray, threads: int) -> np.ndarray:
    """Divide a phase into watershed regions by flooding its basins, and return an image of their labels.

    `markers` holds the flat indices of the marker voxels, and `regions` the label of each. Voxels outside the phase,
    and those that no marker reaches, get 0.
    """
    tops = np.concatenate([slopes.tops, markers])
    labels = slopes.basins(tops, threads)
    marked = np.arange(len(slopes.tops), len(tops)) + FIRST_BASIN
    region_of = np.zeros(FIRST_BASIN + len(tops), np.int32)
    region_of[marked] = regions

    def passes_in(start: int, stop: int, out: np.ndarray) -> int:
        rows = np.empty(HASH_SLOTS, np.int64)
        return int(_list_passes(start, stop, slopes.squared, labels, Border.within(labels), rows, out))

    passes = listed(passes_in, -(-len(labels) // SLAB), threads, (labels.size // 8, 3), dtype=np.int32)
    if len(passes):
        exits = _Exits(np.zeros(len(region_of) + 1, np.int64), np.empty((2 * len(passes), 2), np.int32))
        _sort_exits(passes, exits)
        _flood_basins(exits, marked, region_of, queue_for(exits.rows[:, 1]))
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
    start: int, stop: int, heights: np.ndarray, labels: np.ndarray, border: Border, rows: np.ndarray, out: np.ndarray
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
            for index in range(find_border(labels, z, y, border)):
                voxel = first + np.int64(peek(border.columns, index))
                one = peek(labels, voxel)
                # The steps to the next voxel along x, y and z. At the image's face, the step is 0.
                for step in 1 * (voxel < first + nx - 1), nx * (y < ny - 1), ny * nx * (z < nz - 1):
                    two = peek(labels, voxel + step)
                    if (one != two) & (two > 0):
                        height = min(peek(heights, voxel), peek(heights, voxel + step))
                        found = _note_pass(one, two, height, rows, out, found)
    return found


@kernel
def _sort_exits(passes: np.ndarray, exits: _Exits) -> None:
    """Fill `exits`, whose `starts` are zero, with both directions of each of the `passes`, by a counting sort."""
    starts, rows = exits
    for index in range(len(passes)):
        starts[passes[index, 0]] += 1
        starts[passes[index, 1]] += 1
    for basin in range(1, len(starts)):
        starts[basin] += starts[basin - 1]
    for index in range(len(passes)):
        for end in range(2):
            basin = passes[index, end]
            starts[basin] -= 1
            rows[starts[basin], 0] = passes[index, 1 - end]
            rows[starts[basin], 1] = passes[index, 2]


@inline
def _queue_exits(basin: int, level: int, exits: _Exits, region_of: np.ndarray, queue: Queue) -> None:
    """Queue the exits from `basin` to basins that have no region yet, each by its height but at most at `level`.

    The height of a queued exit is replaced with the region that it brings.
    """
    starts, rows = exits
    for row in range(starts[basin], starts[basin + 1]):
        if not region_of[rows[row, 0]]:
            push(queue, min(rows[row, 1], level), row)
            rows[row, 1] = region_of[basin]


@kernel
def _flood_basins(exits: _Exits, marked: np.ndarray, region_of: np.ndarray, queue: Queue) -> None:
    """Fill `region_of` for every basin, by flooding from the `marked` basins over the highest passes first."""
    levels = len(queue.tails)
    for basin in marked:
        _queue_exits(basin, levels, exits, region_of, queue)
    for level in range(levels - 1, 0, -1):
        head = level * BLOCK
        while head != queue.tails[level]:
            row, head = pop(queue, head)
            basin = exits.rows[row, 0]
            if not region_of[basin]:
                region_of[basin] = exits.rows[row, 1]
                _queue_exits(basin, level, exits, region_of, queue)


@kernel
def _relabel(start: int, stop: int, labels: np.ndarray, names: np.ndarray) -> None:
    """Replace each label in `labels[start:stop]` with its entry in the lookup table `names`."""
    for voxel in range(np.uint64(start), np.uint64(stop)):
        labels[voxel] = peek(names, labels[voxel])
