"""The largest ball that fits at each voxel, and the largest that can get there from a face.

Radii are uint16, in `STEPS` to a voxel.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek
from liets.jit.threads import by_planes, in_parallel
from liets.morphology.queues import BLOCK, Queue, fetch_ahead, place_of, pop, push, queue_for

STEPS = 32
# The nearest solid voxel's centre lies half a voxel behind a flat wall, and next to none behind a curved one.
WALL = 0.25
CLEAR_ALL_AROUND = round((2 - WALL) * STEPS)  # a ball this large has pore at every corner, so it may move diagonally
# A flood marks each voxel that it reaches in a copy of the radii: as limited by the way there, or by its own size.
LIMITED, FINAL = 0x4000, 0x8000
THINNEST_SLAB = 32  # voxels. Thinner ones would mostly redo each other's work
Face = tuple[int, int]  # an array axis, and 0 or -1


class _Limits(NamedTuple):
    """Where a flood may go, and where it stops."""

    planes: tuple[int, int]  # the first, and one past the last
    rows: tuple[int, int]
    wraps: tuple[bool, ...]
    exit_axis: int
    exit_layer: int


def ball_radii(squared: np.ndarray, threads: int) -> np.ndarray:
    """Return the radius of the ball that fits at each voxel, from a squared distance map.

    A ball may sit between voxel centres, where the distance has its ridges.
    """
    radii = np.zeros(squared.shape, np.uint16)
    in_parallel(_radii, len(squared), threads, squared, np.sqrt(np.arange(65536, dtype=np.float32)), radii)
    return radii


@inline
def _past_ridge(squared: np.ndarray, voxel: int, stride: int, inside: bool, roots: np.ndarray) -> float:
    """Return how far along an axis the ridge lies, squared. The distance falls from it with a slope of 1."""
    own, step = peek(squared, voxel), stride * inside
    low, high = peek(squared, voxel - step), peek(squared, voxel + step)
    offset = (peek(roots, high) - peek(roots, low)) / 2
    return float(offset * offset * (own >= max(low, high)))


@kernel
def _radii(start: int, stop: int, squared: np.ndarray, roots: np.ndarray, radii: np.ndarray) -> None:
    nz, ny, nx = squared.shape
    flat = flattened(radii)
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                voxel = (z * ny + y) * nx + x
                if peek(squared, voxel):
                    aside = _past_ridge(squared, voxel, ny * nx, 0 < z < nz - 1, roots)
                    aside += _past_ridge(squared, voxel, nx, 0 < y < ny - 1, roots)
                    aside += _past_ridge(squared, voxel, 1, 0 < x < nx - 1, roots)
                    flat[np.uint64(voxel)] = STEPS * (peek(roots, peek(squared, voxel)) + np.sqrt(aside) - WALL) + 0.5


def reach(radii: np.ndarray, faces: Sequence[Face], threads: int) -> np.ndarray:
    """Return for each voxel the radius of the largest ball whose centre can get there from `faces`, or 0.

    Each thread floods a slab, and then again from wherever its neighbours have let in a larger ball. There is one right
    answer, so the slabs do not change it.
    """
    across = 1 if all(axis == 0 for axis, _ in faces) else 0  # so that each slab has entrances
    size = radii.shape[across]
    count = max(1, min(threads, size // THINNEST_SLAB))
    bounds = [size * slab // count for slab in range(count + 1)]
    marked, entrances = _entered(radii, faces, threads)
    queue = queue_for(radii, threads, extra=len(entrances))  # an edge lies on two faces
    layer_of = np.unravel_index(entrances, radii.shape)[across]
    starts = [entrances[(low <= layer_of) & (layer_of < high)] for low, high in itertools.pairwise(bounds)]
    beside = [[_layer(radii.shape, across, at) for at in (low - 1, high)] for low, high in itertools.pairwise(bounds)]
    borders = [np.concatenate(layers) for layers in beside]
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
    for plane in marked:
        plane[...] = _reached(plane)


def _reached(marked: np.ndarray) -> np.ndarray:
    return np.asarray((marked & (LIMITED - 1)) * (marked >= LIMITED))


def critical_radius(radii: np.ndarray, axis: int, periodic: bool = False) -> int:
    """Return the radius of the largest ball that can cross along array axis `axis`, or 0.

    If `periodic`, the sides are joined.
    """
    wraps = tuple(periodic and other != axis for other in range(3))
    limits = _Limits((0, radii.shape[0]), (0, radii.shape[1]), wraps, axis, radii.shape[axis] - 1)
    return int(_spread(radii, *_entered(radii, [(axis, 0)], 1), queue_for(radii), limits))


def _layer(shape: tuple[int, ...], axis: int, at: int) -> np.ndarray:
    """Return the flat indices of a layer, or none if it lies outside the image."""
    ranges = [np.arange(size) for size in shape]
    ranges[axis] = ranges[axis][ranges[axis] == at]
    return np.ravel_multi_index(np.ix_(*ranges), shape).ravel()


def _entered(radii: np.ndarray, faces: Sequence[Face], threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a copy in which the pores on those faces are reached, and their flat indices."""
    marked = np.empty(radii.shape, np.uint16)
    by_planes(np.copyto, threads, marked, radii)
    flat = marked.reshape(-1)
    voxels = np.concatenate([_layer(radii.shape, axis, side % radii.shape[axis]) for axis, side in faces])
    voxels = voxels[flat[voxels] > 0]
    flat[voxels] |= FINAL
    return marked, voxels


@inline
def _visit(radii: np.ndarray, marked: np.ndarray, voxel: int, level: int, queue: Queue) -> None:
    state = peek(marked, voxel) + 0
    if 0 < state < LIMITED + level:
        radius = state if state < LIMITED else peek(radii, voxel) + 0
        push(queue, min(radius, level), voxel)
        marked[np.uint64(voxel)] = radius + FINAL if radius <= level else level + LIMITED


@inline
def _beside(index: int, step: int, size: int, wraps: bool) -> int:
    """Return the next index. Beyond a closed face, a voxel is its own neighbour."""
    return index + step if 0 <= index + step < size else size - 1 - index if wraps else index


@kernel
def _spread(radii: np.ndarray, marked: np.ndarray, starts: np.ndarray, queue: Queue, limits: _Limits) -> int:
    """Mark what can be reached from the `starts`, largest balls first. Return the radius that gets to the exit."""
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
            diagonally = level >= CLEAR_ALL_AROUND
            left, right = _beside(x, -1, nx, wraps[2]), _beside(x, 1, nx, wraps[2])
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
