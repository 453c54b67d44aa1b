"""Conductances for the smooth walls that a staircase of voxels samples.

Along an axis, a run of n pore voxels has only n - 1 links, so half a voxel of fluid at each end carries no current.
Where the wall is inclined it should. So that half goes to the links that pass beside it, and every direction conducts
through the whole pore volume. Besides, two pores that share only an edge are joined, as by the half-open corners of
the two solid voxels between them. A wall that is a single voxel thick takes part in neither.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import count_bits, peek
from liets.jit.threads import listed
from liets.solvers.lattice import Lattice, Places

HALF = 720  # of a link, in `Walls.added`
ACROSS_AN_EDGE = 0.5  # two corners, each of two half links in series
OUTSIDE = -1
REACH = 2  # voxels
AROUND = np.array([*np.ndindex(3, 3, 3)]) - 1


class Walls(NamedTuple):
    """What smooth walls add to the staircase's links of 1."""

    added: np.ndarray  # to each cell's low z, y and x link
    edges: np.ndarray  # rows of two cells, and how far the second lies along each axis


STAIRCASE = Walls(np.zeros((0, 3), np.uint16), np.zeros((0, 5), np.int32))


class _Image(NamedTuple):
    number: np.ndarray  # of each voxel's cell
    offsets: np.ndarray  # by axis, the part of a flat index for each coordinate from -REACH; very negative outside
    solid: int


def smooth_walls(lattice: Lattice, where: Places) -> Walls:
    """Find the smooth walls, for current along any axis."""
    (coordinates, number), periodic, slabs = where, lattice.periodic, lattice.slabs
    offsets = np.full((3, max(number.shape) + 2 * REACH), -(2**60))
    for row, size, stride in zip(offsets, number.shape, (number[0].size, number.shape[2], 1), strict=True):
        places = np.arange(-REACH, size + REACH)
        inside = (periodic and size > 1) | ((places >= 0) & (places < size))
        row[: len(places)][inside] = places[inside] % size * stride
    image, added = _Image(number, offsets, len(coordinates)), np.zeros((len(coordinates) + 1, 3), np.uint16)
    slabs.in_turn(_share_out, False, image, coordinates, added)
    room = (len(coordinates) // 16, 5)
    return Walls(added, listed(_edges, len(coordinates), slabs.threads, room, image, coordinates, dtype=np.int32))


@inline
def _unit(axis: int, length: int) -> tuple[int, int, int]:
    return length * (axis == 0), length * (axis == 1), length * (axis == 2)


@inline
def _moved(at: tuple[int, int, int], by: tuple[int, int, int]) -> tuple[int, int, int]:
    return at[0] + by[0], at[1] + by[1], at[2] + by[2]


@inline
def _place(rows: np.ndarray, row: int, shift: int) -> tuple[int, int, int]:
    return peek(rows, 3 * row) + shift, peek(rows, 3 * row + 1) + shift, peek(rows, 3 * row + 2) + shift


@inline
def _cell(image: _Image, at: tuple[int, int, int]) -> np.int64:
    width = image.offsets.shape[1]
    voxel = peek(image.offsets, at[0]) + peek(image.offsets, width + at[1]) + peek(image.offsets, 2 * width + at[2])
    return np.int64(peek(image.number, voxel) if voxel >= 0 else OUTSIDE)


@inline
def _is_pore(image: _Image, at: tuple[int, int, int]) -> bool:
    return bool(np.uint64(_cell(image, at)) < np.uint64(image.solid))


@inline
def _is_link(image: _Image, at: tuple[int, int, int], axis: int) -> bool:
    """Tell whether the low face of the voxel `at` joins two cells."""
    return _is_pore(image, at) & _is_pore(image, _moved(at, _unit(axis, -1)))


@inline
def _share_end(image: _Image, end: tuple[int, int, int], axis: int, added: np.ndarray) -> None:
    """Share half a link among the four beside the low face of `end`, or failing those among all that touch it."""
    links = 0  # a bit for each place in `AROUND`
    for across in range(4):
        step = _unit((axis + 1 + (across >> 1)) % 3, 2 * (across & 1) - 1)
        links |= _is_link(image, _moved(end, step), axis) << (13 + 9 * step[0] + 3 * step[1] + step[2])
    for place in range(0 if links else 27):
        links |= _is_link(image, _moved(end, _place(AROUND, place, 0)), axis) << place
    share = np.uint32(HALF) // np.uint32(max(count_bits(links), 1))
    while links:
        cell = _cell(image, _moved(end, _place(AROUND, count_bits((links & -links) - 1), 0)))
        added[np.uint64(cell), axis] += share
        links &= links - 1


@kernel
def _share_out(start: int, stop: int, image: _Image, coordinates: np.ndarray, added: np.ndarray) -> None:
    for cell in range(start, stop):
        here = _place(coordinates, cell, REACH)
        for axis in range(3):
            for side in range(2):
                is_end = _cell(image, _moved(here, _unit(axis, 2 * side - 1))) == image.solid
                if is_end and not _is_pore(image, _moved(here, _unit(axis, 4 * side - 2))):
                    _share_end(image, _moved(here, _unit(axis, side)), axis, added)


@inline
def _is_thick(image: _Image, at: tuple[int, int, int]) -> bool:
    """Tell whether a voxel is solid, and does not have pore on two opposite sides."""
    for axis in range(3):
        if _is_pore(image, _moved(at, _unit(axis, -1))) and _is_pore(image, _moved(at, _unit(axis, 1))):
            return False
    return True


@kernel
def _edges(start: int, stop: int, image: _Image, coordinates: np.ndarray, out: np.ndarray) -> int:
    found = 0
    for cell in range(start, stop):
        here = _place(coordinates, cell, REACH)
        for axis in range(3):
            ahead = _moved(here, _unit(axis, 1))
            for side in range(2 if _cell(image, ahead) == image.solid else 0):
                turn = _unit((axis + 1) % 3, 2 * side - 1)
                beside, other = _moved(here, turn), _moved(ahead, turn)
                is_pinch = _is_pore(image, other) and _cell(image, beside) == image.solid
                if is_pinch and _is_thick(image, ahead) and _is_thick(image, beside):
                    if found < len(out):
                        out[found, 0], out[found, 1] = cell, _cell(image, other)
                        for along in range(3):
                            out[found, 2 + along] = other[along] - here[along]
                    found += 1
    return found
