"""Inscribed balls: the largest ball that fits at each pore voxel, and the largest that can travel there from a face.

The second is the basis of morphological drainage and of the critical throat radius. Radii are uint16, in units of
1/`STEPS` of a voxel.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import above, flattened, load4, lowest_bit, peek, zero_lanes
from liets.jit.threads import by_planes, in_parallel
from liets.morphology.queues import BLOCK, Queue, fetch_ahead, place_of, pop, push, queue_for

STEPS = 32  # units of radius in one voxel
# The nearest solid voxel's centre lies half a voxel behind a flat wall, and almost on a curved wall. This lies between.
WALL = 0.25
CLEAR_ALL_AROUND = round((2 - WALL) * STEPS)  # a ball this large has pore at every corner, so it may move diagonally
# A flood works in a copy of the radii, and adds a flag to each voxel that it reaches: LIMITED if a narrower throat on
# the path limits the radius, and FINAL if the voxel's own inscribed ball does.
LIMITED = 0x4000
FINAL = 0x8000
# Masks of a voxel's neighbours. Each of the nine rows along x has four bits, for x - 1 to x + 2.
ACROSS_FACES = 0x020252020
ALL_AROUND = 0x777757777
THINNEST_SLAB = 32  # voxels. Threads with thinner slabs would mostly repeat each other's work
Face = tuple[int, int]  # a face of the image: an array axis, and the index 0 or -1 along it


class _Limits(NamedTuple):
    """The part of the image that a flood of balls may enter, and the layer at which the flood stops."""

    planes: tuple[int, int]  # the start and stop of z
    rows: tuple[int, int]  # the start and stop of y
    wraps: tuple[bool, ...]  # whether each array axis is periodic
    exit_axis: int
    exit_layer: int  # the flood stops on reaching this index along `exit_axis`; with -1 it runs to the end


def ball_radii(squared: np.ndarray, threads: int) -> np.ndarray:
    """Return the radius of the inscribed ball at each pore voxel, as uint16 in 1/`STEPS` of a voxel, and 0 in solid.

    `squared` is the squared distance map. Where a ridge of the distance lies between voxel centres, the radius is that
    of a ball centred on the ridge.
    """
    radii = np.zeros(squared.shape, np.uint16)
    in_parallel(_radii, len(squared), threads, squared, _roots(), radii)
    return radii


def ball_radii_at(squared: np.ndarray, voxels: np.ndarray) -> np.ndarray:
    """Return the `ball_radii` of only the pore voxels whose flat indices are `voxels`, in an array of that shape."""
    radii = np.empty(voxels.size, np.uint16)
    _radii_at(squared, _roots(), voxels.ravel(), radii)
    return radii.reshape(voxels.shape)


def radii_in_voxels(squared: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the radius in voxels of the inscribed ball at each of the pore voxels `points`, rows of (z, y, x)."""
    voxels = np.asarray(np.ravel_multi_index(tuple(points.T), squared.shape))
    return ball_radii_at(squared, voxels) / STEPS


def _roots() -> np.ndarray:
    """Return the square root of every squared distance."""
    return np.sqrt(np.arange(65536, dtype=np.float32))


@inline
def _past_ridge(squared: np.ndarray, voxel: int, stride: int, inside: bool, roots: np.ndarray) -> float:
    """Return the squared offset, along one axis, from a voxel's centre to the ridge of the distance map.

    The distance is assumed to fall from the ridge with a slope of 1. The result is 0 if the voxel is lower than a
    neighbour along the axis, or is not `inside` the image's faces. `roots` is a table of square roots.
    """
    own = peek(squared, voxel)
    step = stride * inside
    low = peek(squared, voxel - step)
    high = peek(squared, voxel + step)
    offset = (peek(roots, high) - peek(roots, low)) / 2
    return float(offset * offset * (own >= max(low, high)))


@inline
def _radius(squared: np.ndarray, z: int, y: int, x: int, roots: np.ndarray) -> float:
    """Return the radius of the inscribed ball at the pore voxel (z, y, x), in steps, plus a half for rounding."""
    nz, ny, nx = squared.shape
    voxel = (z * ny + y) * nx + x
    aside = _past_ridge(squared, voxel, ny * nx, 0 < z < nz - 1, roots)
    aside += _past_ridge(squared, voxel, nx, 0 < y < ny - 1, roots)
    aside += _past_ridge(squared, voxel, 1, 0 < x < nx - 1, roots)
    return float(STEPS * (peek(roots, peek(squared, voxel)) + np.sqrt(aside) - WALL) + 0.5)


@kernel
def _radii_at(squared: np.ndarray, roots: np.ndarray, voxels: np.ndarray, radii: np.ndarray) -> None:
    _, ny, nx = squared.shape
    for index in range(len(voxels)):
        z, y, x = place_of(voxels[index], ny, nx)
        radii[index] = _radius(squared, z, y, x, roots)


@kernel
def _radii(start: int, stop: int, squared: np.ndarray, roots: np.ndarray, radii: np.ndarray) -> None:
    """Fill the planes `start` to `stop` of `radii` with inscribed-ball radii. `roots` is a table of square roots."""
    _, ny, nx = squared.shape
    flat = flattened(radii)
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                voxel = (z * ny + y) * nx + x
                if peek(squared, voxel):
                    flat[np.uint64(voxel)] = _radius(squared, z, y, x, roots)


def reach(radii: np.ndarray, faces: Sequence[Face], threads: int) -> np.ndarray:
    """Return for each voxel the radius of the largest ball whose centre can travel there from `faces`, or else 0.

    `radii` comes from `ball_radii`, and the result has the same units. Each thread floods one slab of the image, and
    floods it again from wherever a neighbouring slab has let in a larger ball. The result is unique, so it does not
    depend on the number of threads.
    """
    across = 1 if all(axis == 0 for axis, _ in faces) else 0  # the axis to cut, so that each slab has inlet voxels
    size = radii.shape[across]
    count = max(1, min(threads, size // THINNEST_SLAB))
    bounds = [size * slab // count for slab in range(count + 1)]
    marked, entrances = _entered(radii, faces, threads)
    queue = queue_for(radii, threads, extra=len(entrances))  # an edge lies on two faces
    layer_of = np.unravel_index(entrances, radii.shape)[across]
    starts = []
    borders = []  # the layers just outside each slab
    for low, high in itertools.pairwise(bounds):
        starts.append(entrances[(low <= layer_of) & (layer_of < high)])
        borders.append(np.concatenate([_layer(radii.shape, across, low - 1), _layer(radii.shape, across, high)]))
    seen = [np.zeros(len(border), np.uint16) for border in borders]

    def flood(first: int, last: int) -> None:
        for slab in range(first, last):
            box = [(0, radii.shape[0]), (0, radii.shape[1])]
            box[across] = bounds[slab], bounds[slab + 1]
            _spread(radii, marked, starts[slab], queue.like(), _Limits(box[0], box[1], (False,) * 3, 0, -1))

    while any(map(len, starts)):
        in_parallel(flood, count, threads)
        now = [_reached(marked.reshape(-1)[border]) for border in borders]
        starts = [border[new > old] for border, new, old in zip(borders, now, seen, strict=True)]
        seen = now
    by_planes(_keep_reached, threads, marked)
    return marked


def _keep_reached(marked: np.ndarray) -> None:
    """Strip a flood's flags in place, leaving the radius that reached each voxel, or 0."""
    for plane in marked:
        plane[...] = _reached(plane)


def _reached(marked: np.ndarray) -> np.ndarray:
    """Return the radius that reached each voxel of a flood's flagged array, or 0 where the flood did not arrive."""
    return np.asarray((marked & (LIMITED - 1)) * (marked >= LIMITED))


def critical_radius(radii: np.ndarray, axis: int, periodic: bool = False) -> int:
    """Return the radius of the largest ball that can cross the image along the array axis `axis`, or 0 if none can.

    `radii` comes from `ball_radii`, and the result has the same units. If `periodic`, the ball may leave through a
    side face and enter through the opposite one.
    """
    wraps = tuple(periodic and other != axis for other in range(3))
    limits = _Limits((0, radii.shape[0]), (0, radii.shape[1]), wraps, axis, radii.shape[axis] - 1)
    marked, entrances = _entered(radii, [(axis, 0)], 1)
    return int(_spread(radii, marked, entrances, queue_for(radii), limits))


def _layer(shape: tuple[int, ...], axis: int, at: int) -> np.ndarray:
    """Return the flat indices of the voxels at index `at` along `axis`, or none if that is outside the image."""
    ranges = [np.arange(size) for size in shape]
    ranges[axis] = ranges[axis][ranges[axis] == at]
    return np.ravel_multi_index(np.ix_(*ranges), shape).ravel()


def _entered(radii: np.ndarray, faces: Sequence[Face], threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Start a flood: copy `radii`, and flag the pore voxels on `faces`. Return the copy and their flat indices."""
    marked = np.empty(radii.shape, np.uint16)
    by_planes(np.copyto, threads, marked, radii)
    flat = marked.reshape(-1)
    voxels = np.concatenate([_layer(radii.shape, axis, side % radii.shape[axis]) for axis, side in faces])
    voxels = voxels[flat[voxels] > 0]
    flat[voxels] |= FINAL
    return marked, voxels


@inline
def _visit(radii: np.ndarray, marked: np.ndarray, voxel: int, level: int, queue: Queue) -> None:
    """Flag and queue a pore voxel, if a ball of radius `level` improves on the largest that has reached it so far."""
    state = peek(marked, voxel) + 0  # adding 0 widens uint16 to int64
    if 0 < state < LIMITED + level:
        radius = state if state < LIMITED else peek(radii, voxel) + 0
        push(queue, min(radius, level), voxel)
        marked[np.uint64(voxel)] = radius + FINAL if radius <= level else level + LIMITED


@inline
def _beside(index: int, step: int, size: int, wraps: bool) -> int:
    """Return `index + step` along an axis. At a face, wrap around if the axis `wraps`, and otherwise stay in place."""
    if 0 <= index + step < size:
        return index + step
    return size - 1 - index if wraps else index


@inline
def _visit_inside(radii: np.ndarray, marked: np.ndarray, voxel: int, level: int, queue: Queue) -> None:
    """Visit the neighbours of a voxel that is far enough from the limits of the flood for all of them to exist.

    On average only one neighbour needs a visit, so vector comparisons find it first.
    """
    _, ny, nx = radii.shape
    due = 0
    for row in range(9):
        states = load4(marked, voxel + ((row // 3 - 1) * ny + row % 3 - 1) * nx - 1)
        # Subtracting 1 wraps the solid's 0 around to the highest value.
        due |= int(zero_lanes(above(states - 1, LIMITED + level - 2))) * (1 << 4 * row)
    due &= ALL_AROUND if level >= CLEAR_ALL_AROUND else ACROSS_FACES
    while due:
        bit = lowest_bit(due)
        due &= due - 1
        row = bit // 4
        _visit(radii, marked, voxel + ((row // 3 - 1) * ny + row % 3 - 1) * nx + bit % 4 - 1, level, queue)


@kernel
def _spread(radii: np.ndarray, marked: np.ndarray, starts: np.ndarray, queue: Queue, limits: _Limits) -> int:
    """Flood the pore space from the flat indices `starts`, largest balls first, and flag in `marked` what is reached.

    Return the radius of the first ball to reach the exit layer of `limits`, or 0 if none does.
    """
    nz, ny, nx = radii.shape
    planes, rows, wraps, exit_axis, exit_layer = limits
    flat = flattened(marked)
    for voxel in starts:
        push(queue, peek(flat, voxel) & (LIMITED - 1), voxel)
    for level in range(len(queue.tails) - 1, 0, -1):
        head = level * BLOCK
        while head != peek(queue.tails, level):
            fetch_ahead(queue, head, marked)
            voxel, head = pop(queue, head)
            z, y, x = place_of(voxel, ny, nx)
            if (z, y, x)[exit_axis] == exit_layer:
                return level
            if (planes[0] < z < planes[1] - 1) and (rows[0] < y < rows[1] - 1) and (0 < x < nx - 2):
                _visit_inside(radii, flat, voxel, level, queue)
                continue
            diagonally = level >= CLEAR_ALL_AROUND
            left = _beside(x, -1, nx, wraps[2])
            right = _beside(x, 1, nx, wraps[2])
            for dz in range(-1, 2):
                k = _beside(z, dz, nz, wraps[0])
                for dy in range(-1, 2):
                    j = _beside(y, dy, ny, wraps[1])
                    if (k < planes[0]) | (k >= planes[1]) | (j < rows[0]) | (j >= rows[1]):
                        continue
                    row = (k * ny + j) * nx
                    if diagonally or dz == 0 or dy == 0:
                        _visit(radii, flat, row + x, level, queue)
                    if diagonally or (dz == 0 and dy == 0):
                        _visit(radii, flat, row + left, level, queue)
                        _visit(radii, flat, row + right, level, queue)
    return 0
