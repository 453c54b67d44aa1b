"""Local thickness: the size of the largest inscribed ball that covers each voxel (Hildebrand and Rüegsegger 1997).

The ball at a voxel c holds the voxels p with |p - c|² < d²(c), where d is the distance to the nearest solid voxel. Only
the balls on the ridge of the distance map are painted, since every other ball lies inside a neighbour's.
"""

import math

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import above, flattened, load32, lowest_bit, maximum, peek, store, zero_lanes
from liets.jit.threads import by_planes, in_parallel, listed
from liets.morphology.balls import STEPS, WALL
from liets.morphology.queues import place_of
from liets.morphology.window import ALL_LANES, DIRECTIONS, EDGES, FACES, LANES, Window, row_start, slide

# The vector that starts n places before the middle of this array is a mask of its first n lanes.
FIRST_LANES = np.repeat(np.array([0xFFFF, 0], np.uint16), LANES)


def squared_local_radius(squared: np.ndarray, threads: int) -> np.ndarray:
    """Return the squared radius of the largest inscribed ball that covers each voxel, from a squared distance map."""
    if squared.min() == squared.max():  # the image has only one phase
        return squared.copy()
    return cover(squared, squared.copy(), threads)


def cover(squared: np.ndarray, values: np.ndarray, threads: int, radii: np.ndarray | None = None) -> np.ndarray:
    """Return for each voxel the highest of the `values` at the centres of the inscribed balls that cover it.

    `squared` is the squared distance map. The result overwrites `values`. If the sub-voxel `radii` of `ball_radii` are
    given, each ball is enlarged to that radius, by at most half a voxel.
    """
    farthest = np.zeros((3, int(squared.max()) + 1), np.int64)
    _farthest_from_neighbour(farthest)
    np.maximum.accumulate(farthest, axis=1, out=farthest)
    farthest = farthest.clip(max=65535).astype(np.uint16)

    def ridge_in(start: int, stop: int, out: np.ndarray) -> int:
        windows = Window.over(squared), Window.over(values)
        return int(_ridge(start, stop, squared, values, farthest, windows, np.zeros((3, LANES), np.uint16), out))

    centres = listed(ridge_in, len(squared), threads, (squared.size // 4,))
    sizes = squared.reshape(-1)[centres]
    heights = values.reshape(-1)[centres]
    if radii is not None:
        distances = np.sqrt(sizes, dtype=np.float32)
        grown = (radii.reshape(-1)[centres] / np.float32(STEPS) + WALL).clip(distances, distances + 0.5)
        sizes = np.maximum(sizes, (grown**2).clip(max=65535).astype(np.uint16))
    result = values
    half_widths = np.sqrt(np.arange(65536)).astype(np.int64)
    by_planes(lambda part: part.fill(0), threads, result)
    in_parallel(_paint_balls, len(squared), threads, (heights, centres, sizes), half_widths, result)
    if radii is not None:
        by_planes(_clear_solid, threads, result, squared)
    return result


def _clear_solid(values: np.ndarray, squared: np.ndarray) -> None:
    """Set `values` to 0 in place wherever the squared distance is 0, which is in the solid."""
    for plane, depths in zip(values, squared, strict=True):
        plane *= depths > 0


@kernel
def _farthest_from_neighbour(table: np.ndarray) -> None:
    """Tabulate the squared distance from a ball's neighbouring voxel to the farthest voxel in the ball.

    Entry [n, s] is for the outermost voxels of a ball of squared radius s, seen from a neighbour across a face, an edge
    or a corner (n = 0, 1 or 2). The running maximum along s gives the value for the whole ball.
    """
    largest = table.shape[1] - 1
    for a in range(int(math.sqrt(largest)) + 1):
        for b in range(a + 1):
            for c in range(b + 1):
                first = a * a + b * b + c * c + 1
                if first <= largest:
                    table[0, first] = max(table[0, first], first + 2 * a)
                    table[1, first] = max(table[1, first], first + 2 * (a + b) + 1)
                    table[2, first] = max(table[2, first], first + 2 * (a + b + c) + 2)


@kernel
def _ridge(
    start: int,
    stop: int,
    squared: np.ndarray,
    values: np.ndarray,
    farthest: np.ndarray,
    windows: tuple[Window, Window],
    limits: np.ndarray,
    out: np.ndarray,
) -> int:
    """List the centres of the balls that must be painted, in the planes `start` to `stop`, and return their number.

    A ball is skipped if it lies inside the ball of a neighbouring voxel whose entry in `values` is at least as high.
    The centres go to `out` as flat indices. `limits` is scratch for the entries of `farthest` for one vector of voxels.
    """
    _, ny, nx = squared.shape
    of_squared, of_values = windows
    found = 0
    for z in range(start, stop):
        slide(of_squared, squared, z, start)
        slide(of_values, values, z, start)
        for y in range(ny):
            for block in range(0, nx, LANES):
                at = row_start(of_values, z, y) + block
                own = load32(of_values.planes, at)
                centres = zero_lanes(own) ^ ALL_LANES
                if not centres:
                    continue
                for lane in range(LANES):
                    for kind in range(3):
                        limits[kind, lane] = farthest[kind, peek(of_squared.planes, at + lane)]
                covered = own ^ own
                for direction in range(1, len(DIRECTIONS)):
                    kind = (direction > FACES) + (direction > FACES + EDGES)
                    other = at + peek(of_values.steps, direction)
                    is_inside = above(load32(of_squared.planes, other), load32(limits, kind * LANES))
                    is_higher = above(own, load32(of_values.planes, other))
                    covered = covered | (is_inside & (is_higher ^ 0xFFFF))
                centres &= zero_lanes(covered)
                while centres:
                    if found < len(out):
                        out[found] = (z * ny + y) * nx + block + lowest_bit(centres)
                    found += 1
                    centres &= centres - 1
    return found


@inline
def _raise_run(image: np.ndarray, first: int, length: int, value: int, end: int) -> None:
    """Raise `length` voxels of a flat `image` to at least `value`, from the index `first` on.

    Whole vectors are read and written back, except near `end`, where the next thread's voxels start.
    """
    if first + length + LANES > end:
        for voxel in range(first, first + length):
            image[voxel] = max(image[voxel], value)
        return
    while length > 0:
        painted = load32(FIRST_LANES, LANES - min(length, LANES)) & value
        store(image, first, maximum(load32(image, first), painted))
        first += LANES
        length -= LANES


@kernel
def _paint_balls(
    start: int, stop: int, balls: tuple[np.ndarray, ...], half_widths: np.ndarray, out: np.ndarray
) -> None:
    """Raise each voxel in the planes `start` to `stop` of `out` to the highest value of any ball that covers it.

    `balls` holds the balls' values, flat centre indices and squared radii. `half_widths` tabulates floor(sqrt(i)).
    """
    heights, centres, sizes = balls
    _, ny, nx = out.shape
    flat = flattened(out)
    for index in range(len(centres)):
        z, y, x = place_of(centres[index], ny, nx)
        own = sizes[index]
        value = heights[index]
        reach = half_widths[own - 1]
        for k in range(max(z - reach, start), min(z + reach + 1, stop)):
            disc = own - 1 - (k - z) * (k - z)
            for j in range(max(y - half_widths[disc], 0), min(y + half_widths[disc] + 1, ny)):
                half = half_widths[disc - (j - y) * (j - y)]
                left = max(x - half, 0)
                _raise_run(flat, (k * ny + j) * nx + left, min(x + half + 1, nx) - left, value, stop * ny * nx)
