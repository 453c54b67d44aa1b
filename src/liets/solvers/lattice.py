"""The voxels that carry something ("cells"), numbered and linked. One lattice serves every axis.

An array over the cells has a last, extra row, which stands for all the other voxels.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek
from liets.jit.threads import in_parallel
from liets.morphology.paths import Paths
from liets.solvers.slabs import Slabs

FIRST, LAST = 1, 2  # layers along an axis


class Places(NamedTuple):
    """Where the cells lie. Only the set-up needs this, and it is large."""

    coordinates: np.ndarray  # of each cell
    number: np.ndarray  # of each voxel's cell


@dataclass(frozen=True)
class Lattice:
    """A lattice numbers the cells that carry flow. Its own axes are the image's in that `order`."""

    order: tuple[int, ...]
    shape: tuple[int, ...]
    periodic: bool
    firsts: np.ndarray  # the first cell of each plane of z
    neighbours: np.ndarray  # low z, high z, low y... of each cell; the cell count where there is none
    ends: np.ndarray  # FIRST and LAST, in two bits for each axis. A periodic image has no ends
    anchors: np.ndarray  # one cell of each cluster, if periodic
    slabs: Slabs

    @classmethod
    def of(cls, paths: Paths, threads: int) -> tuple["Lattice", Places]:
        """Make the lattice of the voxels on the `paths`."""
        order = _with_many_planes(paths.pores.shape)
        paths = paths.transposed(order)
        pore = paths.pores
        slabs, firsts = Slabs.of(pore, threads)
        if (count := slabs.bounds[-1]) >= 2**31 - 1:
            raise LietsError(f"At most 2.1 billion voxels can carry flow or current, not {count:,}. Crop the image.")
        number, ends = np.empty(pore.shape, np.int32), np.zeros(count + 1, np.uint8)
        coordinates, neighbours = np.empty((count, 3), np.int32), np.empty((count, 6), np.int32)
        in_parallel(_number, len(pore), threads, pore.view(np.uint8), firsts, count, number)
        in_parallel(_link, len(pore), threads, number, paths.periodic, (coordinates, neighbours, ends))
        lattice = cls(order, pore.shape, paths.periodic, firsts, neighbours, ends, number.ravel()[paths.anchors], slabs)
        return lattice, Places(coordinates, number)

    @property
    def count(self) -> int:
        """The number of cells."""
        return len(self.neighbours)

    def volume(self, axis: int) -> int:
        """Count the voxels between the centres of the end layers along its own `axis`."""
        size = int(np.prod(self.shape))
        return size if self.periodic else size // self.shape[axis] * (self.shape[axis] - 1)

    def fixed(self, axis: int) -> np.ndarray:
        """Return the cells whose pressure is given: those of the end layers, or the anchors."""
        return self.anchors if self.periodic else np.flatnonzero(self.ends & ((FIRST | LAST) << 2 * axis))

    def gather(self, image: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
        """Return each cell's value in `image`."""
        values, turned = np.zeros(self.count + 1, image.dtype), np.ascontiguousarray(image.transpose(self.order))
        in_parallel(_gather, self.count, self.slabs.threads, turned, coordinates, values)
        return values


def _with_many_planes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the order of the axes. Threads share planes of z, so a flat image swaps z with its longest axis."""
    order, longest = [0, 1, 2], int(np.argmax(shape))
    if 4 * shape[0] < shape[longest] and shape[0] < 64:
        order[0], order[longest] = longest, 0
    return tuple(order)


@inline
def end_of(ends: np.ndarray, cell: int, axis: int) -> int:
    """Return FIRST or LAST for a cell in an end layer, or else 0."""
    return int(peek(ends, cell) >> 2 * axis & (FIRST | LAST))


@kernel
def _gather(start: int, stop: int, image: np.ndarray, at: np.ndarray, values: np.ndarray) -> None:
    for cell in range(np.uint64(start), np.uint64(stop)):
        values[cell] = image[np.uint32(at[cell, 0]), np.uint32(at[cell, 1]), np.uint32(at[cell, 2])]


@kernel
def _number(start: int, stop: int, pore: np.ndarray, firsts: np.ndarray, solid: int, number: np.ndarray) -> None:
    voxels, numbers, plane = flattened(pore), flattened(number), pore.shape[1] * pore.shape[2]
    for z in range(start, stop):
        cell = firsts[z]
        for voxel in range(np.uint64(z * plane), np.uint64((z + 1) * plane)):
            numbers[voxel] = cell if voxels[voxel] else solid
            cell += voxels[voxel] != 0


@kernel
def _link(start: int, stop: int, number: np.ndarray, periodic: bool, out: tuple[np.ndarray, ...]) -> None:
    coordinates, neighbours, ends = out
    nz, ny, nx = number.shape
    flat, solid = flattened(number), len(neighbours)
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                voxel = (z * ny + y) * nx + x
                cell = np.uint32(peek(flat, voxel))
                if cell == solid:
                    continue
                for axis, at, size, stride in ((0, z, nz, ny * nx), (1, y, ny, nx), (2, x, nx, 1)):
                    around, wraps = (size - 1) * stride, periodic and size > 1
                    low = peek(flat, voxel - stride) if at > 0 else peek(flat, voxel + around) if wraps else solid
                    high = (
                        peek(flat, voxel + stride) if at < size - 1 else peek(flat, voxel - around) if wraps else solid
                    )
                    coordinates[cell, axis] = at
                    neighbours[cell, 2 * axis], neighbours[cell, 2 * axis + 1] = low, high
                    ends[cell] |= (not periodic) * ((at == 0) * FIRST + (at == size - 1) * LAST) << 2 * axis
