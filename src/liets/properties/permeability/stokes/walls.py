"""Corrections to the conductances between pore voxels, which make a staircase of voxels conduct as smooth walls do.

Along an axis, a run of n pore voxels has only n - 1 links, so half a voxel of fluid at each end carries no current.
Beside an inclined wall that fluid should conduct. So its conductance is shared among the parallel links that pass
beside it, and every direction then conducts through the whole pore volume.

Two pore voxels that share only an edge are also linked, as if through the half-open corners of the two solid voxels
between them. Neither correction applies at a wall that is one voxel thick, so no current leaks through such a wall.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import count_bits, lowest_bit, peek
from liets.jit.threads import listed
from liets.solvers.lattice import Lattice, Places

HALF = 720  # half of a link's conductance, in the integer units of `Walls.added`
ACROSS_AN_EDGE = 0.5  # the conductance across an edge: two corners, each of two half links in series
OUTSIDE = -1  # the cell number of a position beyond the image
REACH = 2  # how many voxels beyond a cell the kernels look
AROUND = np.array([*np.ndindex(3, 3, 3)]) - 1  # the offsets of a 3 x 3 x 3 neighbourhood


class Walls(NamedTuple):
    """The extra conductances that correct the unit links between pore voxels for smooth, rather than stepped, walls."""

    added: np.ndarray  # (cells + 1, 3): added to each cell's low z, y and x link; HALF stands for 0.5
    edges: np.ndarray  # (edges, 5): two cells that share only an edge, and the second's offset along each axis


NO_SMOOTHING = Walls(np.zeros((0, 3), np.uint16), np.zeros((0, 5), np.int32))


class _Image(NamedTuple):
    """An image of cell numbers, with index tables that handle its periodic or closed boundaries without branches."""

    number: np.ndarray  # of each voxel's cell
    offsets: np.ndarray  # by axis, the part of a flat index for each coordinate from -REACH; very negative outside
    solid: int  # the number that marks a solid voxel


def smooth_walls(lattice: Lattice, places: Places) -> Walls:
    """Compute the corrections that make the pore voxels of `lattice` conduct as if their walls were smooth.

    The result serves for current along any axis.
    """
    coordinates, number = places
    offsets = np.full((3, max(number.shape) + 2 * REACH), -(2**60))
    for row, size, stride in zip(offsets, number.shape, (number[0].size, number.shape[2], 1), strict=True):
        positions = np.arange(-REACH, size + REACH)
        wraps = lattice.periodic and size > 1
        inside = wraps | ((positions >= 0) & (positions < size))
        row[: len(positions)][inside] = positions[inside] % size * stride
    image = _Image(number, offsets, lattice.count)
    added = np.zeros((lattice.count + 1, 3), np.uint16)
    lattice.slabs.sweep(_share_out, image, coordinates, added)
    capacity = (lattice.count // 16, 5)
    edges = listed(_edges, lattice.count, lattice.slabs.threads, capacity, image, coordinates, dtype=np.int32)
    return Walls(added, edges)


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
    """Tell whether the voxel `at` and its low neighbour along `axis` are both pore, so that a link joins them."""
    return _is_pore(image, at) & _is_pore(image, _moved(at, _unit(axis, -1)))


@inline
def _link_beside(image: _Image, at: tuple[int, int, int], axis: int, turn: int, step: int) -> np.int64:
    """Return the cell one `step` from `at` along the axis `axis + turn` if it has a low link along `axis`, else -1."""
    beside = _moved(at, _unit((axis + turn) % 3, step))
    return _cell(image, beside) if _is_link(image, beside, axis) else np.int64(-1)


@inline
def _share_end(image: _Image, end: tuple[int, int, int], axis: int, added: np.ndarray) -> None:
    """Distribute the conductance of the half voxel at the end of a run of pores among nearby links along `axis`.

    The run ends at the low face of the voxel `end`. The conductance goes into `added`, in equal shares for those of the
    four adjacent parallel links that exist or, if none does, for all parallel links in the 3 x 3 x 3 neighbourhood.
    """
    adjacent = (
        _link_beside(image, end, axis, 1, -1),
        _link_beside(image, end, axis, 1, 1),
        _link_beside(image, end, axis, 2, -1),
        _link_beside(image, end, axis, 2, 1),
    )
    count = 0
    for cell in adjacent:
        count += cell >= 0
    if count:
        share = np.uint32(HALF) // np.uint32(count)
        for cell in adjacent:
            # A missing link adds 0 to one that exists, which costs less than a branch.
            added[np.uint64(cell if cell >= 0 else max(adjacent)), axis] += share * (cell >= 0)
        return
    links = 0  # a bit for each place in `AROUND`
    for place in range(27):
        links |= _is_link(image, _moved(end, _place(AROUND, place, 0)), axis) << place
    share = np.uint32(HALF) // np.uint32(max(count_bits(links), 1))
    while links:
        cell = _cell(image, _moved(end, _place(AROUND, lowest_bit(links), 0)))
        added[np.uint64(cell), axis] += share
        links &= links - 1


@inline
def _share_ends(image: _Image, here: tuple[int, int, int], axis: int, added: np.ndarray) -> None:
    """Distribute the conductance of the ends of a run along `axis` that lie at the pore voxel `here`, if any do."""
    for side in range(2):
        is_end = _cell(image, _moved(here, _unit(axis, 2 * side - 1))) == image.solid
        if is_end and not _is_pore(image, _moved(here, _unit(axis, 4 * side - 2))):
            _share_end(image, _moved(here, _unit(axis, side)), axis, added)


@kernel
def _share_out(start: int, stop: int, image: _Image, coordinates: np.ndarray, added: np.ndarray) -> None:
    for cell in range(start, stop):
        here = _place(coordinates, cell, REACH)
        # With the axis as a constant, the compiler works out the offsets in advance.
        _share_ends(image, here, 0, added)
        _share_ends(image, here, 1, added)
        _share_ends(image, here, 2, added)


@inline
def _is_thick(image: _Image, at: tuple[int, int, int]) -> bool:
    """Tell whether the solid voxel `at` is in a wall thicker than one voxel: no two opposite neighbours are pore."""
    for axis in range(3):
        if _is_pore(image, _moved(at, _unit(axis, -1))) and _is_pore(image, _moved(at, _unit(axis, 1))):
            return False
    return True


@kernel
def _edges(start: int, stop: int, image: _Image, coordinates: np.ndarray, out: np.ndarray) -> int:
    """Find the pairs of pore voxels that touch only along an edge, for the cells from `start` to `stop`.

    Each row of `out` receives two cell numbers and the offset between them. Return the number of pairs, even if `out`
    is too short to hold them all.
    """
    found = 0
    for cell in range(start, stop):
        here = _place(coordinates, cell, REACH)
        for axis in range(3):
            ahead = _moved(here, _unit(axis, 1))
            for side in range(2 if _cell(image, ahead) == image.solid else 0):
                turn = _unit((axis + 1) % 3, 2 * side - 1)
                beside = _moved(here, turn)
                other = _moved(ahead, turn)
                is_pinch = _is_pore(image, other) and _cell(image, beside) == image.solid
                if is_pinch and _is_thick(image, ahead) and _is_thick(image, beside):
                    if found < len(out):
                        out[found, 0] = cell
                        out[found, 1] = _cell(image, other)
                        for along in range(3):
                            out[found, 2 + along] = other[along] - here[along]
                    found += 1
    return found
