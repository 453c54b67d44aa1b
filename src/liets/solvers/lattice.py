"""The graph of the voxels that hold unknowns, which are called cells. Each cell is linked to its six face neighbours.

The solvers store values only for cells. An array over the cells has one extra, last row, which stands for every other
voxel. So a missing neighbour is numbered with the count of cells, and a kernel can read it without a branch.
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

# Flags for a cell in the first (inlet) or the last (outlet) layer of voxels along an axis.
FIRST = 1
LAST = 2


class Places(NamedTuple):
    """The maps between a lattice's cells and the image's voxels. They are large, and only the set-up needs them."""

    coordinates: np.ndarray  # (cells, 3): each cell's voxel, along the lattice axes
    number: np.ndarray  # an image of each voxel's cell number; the count of cells where the voxel is no cell


@dataclass(frozen=True)
class Lattice:
    """The voxels that carry flow or current (the cells), numbered slab by slab and linked to their face neighbours.

    A flat image is transposed so that threads can share it: lattice axis i is the image's array axis `order[i]`.
    One lattice serves for solves along every axis.
    """

    order: tuple[int, ...]
    shape: tuple[int, ...]  # in voxels, along the lattice axes
    periodic: bool
    firsts: np.ndarray  # the first cell of each z plane
    neighbours: np.ndarray  # (cells, 6): at low z, high z, low y, high y, low x, high x; the cell count for none
    ends: np.ndarray  # each cell's flags FIRST and LAST, in two bits for each axis; zero if periodic
    anchors: np.ndarray  # if periodic, one cell of each cluster, at which the pressure is fixed
    slabs: Slabs

    @classmethod
    def of(cls, paths: Paths, threads: int) -> tuple["Lattice", Places]:
        """Return the lattice of the percolating voxels in `paths`, and the maps between its cells and those voxels."""
        order = _axis_order(paths.pores.shape)
        paths = paths.transposed(order)
        slabs, firsts = Slabs.of(paths.pores, threads)
        count = slabs.bounds[-1]
        if count >= 2**31 - 1:
            raise LietsError(
                f"The image has {count:,} voxels that carry flow or current, and the solver takes at most 2.1 billion. "
                "Crop the image."
            )
        neighbours, ends, places = link_cells(paths.pores, firsts, count, paths.periodic, threads)
        anchors = places.number.ravel()[paths.anchors]
        return cls(order, paths.pores.shape, paths.periodic, firsts, neighbours, ends, anchors, slabs), places

    @property
    def count(self) -> int:
        """The number of cells, which are the voxels that carry flow or current."""
        return len(self.neighbours)

    def volume(self, axis: int) -> int:
        """Return the sample's bulk volume in voxels, between the centres of its end layers along a lattice axis.

        A periodic image has no end layers, so all of its voxels count.
        """
        size = int(np.prod(self.shape))
        return size if self.periodic else size // self.shape[axis] * (self.shape[axis] - 1)

    def fixed(self, axis: int) -> np.ndarray:
        """Return the numbers of the cells whose pressure or potential is prescribed, in a solve along a lattice axis.

        They are the cells of the inlet and outlet layers or, in a periodic image, one cell of each cluster.
        """
        return self.anchors if self.periodic else np.flatnonzero(self.ends & ((FIRST | LAST) << 2 * axis))

    def gather(self, image: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
        """Return the value of `image` at each cell's `coordinates`, followed by one 0 for all the other voxels."""
        values = np.zeros(self.count + 1, image.dtype)
        transposed = np.ascontiguousarray(image.transpose(self.order))
        in_parallel(_gather, self.count, self.slabs.threads, transposed, coordinates, values)
        return values

    def flow_images(
        self, axis: int, pores: np.ndarray, face_velocities: np.ndarray, cell_pressures: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Convert a staggered-grid solution for flow along a lattice axis into images of velocity and pressure.

        `pores` is the boolean image of the cells. `face_velocities` holds the velocity through each cell's three low
        faces, and `cell_pressures` the departure from a unit pressure gradient. The velocity returned is at the voxels'
        centres, as (z, y, x, component) with the x component first. The pressure returned includes the gradient.
        """
        last = self.shape[axis] - 1
        velocity = np.zeros((*pores.shape, 3), np.float32)
        pressure = np.zeros(pores.shape, np.float32)
        lattice_velocity = velocity.transpose(*self.order, 3)
        lattice_pressure = pressure.transpose(self.order)
        for z, (first, plane) in enumerate(zip(self.firsts, pores.transpose(self.order), strict=True)):
            rows, columns = np.nonzero(plane)
            cells = slice(first, first + len(rows))
            layer = (np.full(len(rows), z), rows, columns)[axis]
            for face in range(3):
                next_cells = self.neighbours[cells, 2 * face + 1]
                centred = (face_velocities[cells, face] + face_velocities[next_cells, face]) / 2
                if face == axis and not self.periodic:
                    centred[(layer == 0) | (layer == last)] *= 2  # only the inner face of an end cell is stored
                lattice_velocity[z, rows, columns, 2 - self.order[face]] = centred
            lattice_pressure[z, rows, columns] = cell_pressures[cells] + (last - layer)
        return velocity, pressure


def link_cells(
    mask: np.ndarray, firsts: np.ndarray, count: int, periodic: bool, threads: int
) -> tuple[np.ndarray, np.ndarray, Places]:
    """Number the `count` true voxels (cells) of a C-ordered boolean image, and find each cell's six face neighbours.

    The cells of plane z are numbered in raster order from `firsts[z]`. Return the neighbours as a (count, 6) array in
    which `count` means none, each cell's flags for lying in an end layer, and the maps between cells and voxels.
    """
    number = np.empty(mask.shape, np.int32)
    ends = np.zeros(count + 1, np.uint8)
    coordinates = np.empty((count, 3), np.int32)
    neighbours = np.empty((count, 6), np.int32)
    in_parallel(_number, len(mask), threads, mask.view(np.uint8), firsts, count, number)
    in_parallel(_link, len(mask), threads, number, periodic, (coordinates, neighbours, ends))
    return neighbours, ends, Places(coordinates, number)


def _axis_order(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the order in which a lattice takes the array axes of an image of this shape.

    Threads divide the z planes among them, so an image that is thin along z swaps z with its longest axis.
    """
    order = [0, 1, 2]
    longest = int(np.argmax(shape))
    if 4 * shape[0] < shape[longest] and shape[0] < 64:
        order[0], order[longest] = order[longest], order[0]
    return tuple(order)


@inline
def end_of(ends: np.ndarray, cell: int, axis: int) -> int:
    """Return FIRST or LAST if `cell` lies in the first or last layer of voxels along `axis`, and otherwise 0."""
    return int(peek(ends, cell) >> 2 * axis & (FIRST | LAST))


@kernel
def _gather(start: int, stop: int, image: np.ndarray, at: np.ndarray, values: np.ndarray) -> None:
    for cell in range(np.uint64(start), np.uint64(stop)):
        values[cell] = image[np.uint32(at[cell, 0]), np.uint32(at[cell, 1]), np.uint32(at[cell, 2])]


@kernel
def _number(start: int, stop: int, pore: np.ndarray, firsts: np.ndarray, solid: int, number: np.ndarray) -> None:
    voxels = flattened(pore)
    numbers = flattened(number)
    plane = pore.shape[1] * pore.shape[2]
    for z in range(start, stop):
        cell = firsts[z]
        for voxel in range(np.uint64(z * plane), np.uint64((z + 1) * plane)):
            numbers[voxel] = cell if voxels[voxel] else solid
            cell += voxels[voxel] != 0


@kernel
def _link(start: int, stop: int, number: np.ndarray, periodic: bool, out: tuple[np.ndarray, ...]) -> None:
    coordinates, neighbours, ends = out
    nz, ny, nx = number.shape
    flat = flattened(number)
    solid = len(neighbours)
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                voxel = (z * ny + y) * nx + x
                cell = np.uint32(peek(flat, voxel))
                if cell == solid:
                    continue
                for axis, at, size, stride in ((0, z, nz, ny * nx), (1, y, ny, nx), (2, x, nx, 1)):
                    across = (size - 1) * stride  # from one face of the image to the opposite face
                    wraps = periodic and size > 1
                    low = peek(flat, voxel - stride) if at > 0 else peek(flat, voxel + across) if wraps else solid
                    high = (
                        peek(flat, voxel + stride) if at < size - 1 else peek(flat, voxel - across) if wraps else solid
                    )
                    coordinates[cell, axis] = at
                    neighbours[cell, 2 * axis] = low
                    neighbours[cell, 2 * axis + 1] = high
                    ends[cell] |= (not periodic) * ((at == 0) * FIRST + (at == size - 1) * LAST) << 2 * axis
