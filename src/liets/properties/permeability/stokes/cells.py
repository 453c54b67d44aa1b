"""The staggered grid on the pore voxels, and the Stokes equations on it.

Only pore voxels ("cells") are stored. A vector has four float32 lanes for each cell: the velocity through its
low z, y and x faces, and its pressure. A last, extra row stands for all solid, and stays zero, as does every
lane that is not an unknown. A unit body force drives the flow, so the pressure is what differs from a uniform
gradient.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import as_floats, fill4, lane, load4, peek, store, where_nonzero, with_lane
from liets.solvers.lattice import FIRST, LAST, Lattice, end_of

PRESSURE = 3


class Stencil(NamedTuple):
    """What kernels take of `Cells`."""

    neighbours: np.ndarray
    diagonal: np.ndarray
    flow_axis: int


@dataclass(frozen=True)
class Cells:
    """The grid, for flow along one of the lattice's own axes."""

    lattice: Lattice
    axis: int
    diagonal: np.ndarray  # uint8, of the velocity Laplacian; in lane 3, 1 where pressure is unknown

    @classmethod
    def of(cls, lattice: Lattice, axis: int) -> "Cells":
        """Make the cells for flow along `axis`.

        Pressure is fixed in the two end layers or, if periodic, at the anchors.
        """
        cells = cls(lattice, axis, np.zeros((lattice.count + 1, 4), np.uint8))
        lattice.slabs.each(_fill_diagonal, cells.stencil, lattice.ends, lattice.shape)
        cells.diagonal[lattice.fixed(axis), PRESSURE] = 0
        return cells

    @property
    def stencil(self) -> Stencil:
        """The arrays that the kernels read."""
        return Stencil(self.lattice.neighbours, self.diagonal, self.axis)

    def vector(self) -> np.ndarray:
        """Return a vector of zeros."""
        return np.zeros(self.diagonal.shape, np.float32)

    def residual(self, x: np.ndarray, out: np.ndarray) -> float:
        """Set `out` to b - K x. Return the flow that x implies: 2 b.x - x.K x, whose error is the square of x's."""
        out.fill(0)
        dot = sum(self.lattice.slabs.each(_stokes, self.stencil, (1.0, -1.0, 0.0), x, out))
        return float(dot + x[:, self.axis].sum(dtype=np.float64))

    def multiply(self, scale: float, x: np.ndarray, keep: float, out: np.ndarray) -> float:
        """Set `out` to scale K x + keep out, and return x . out."""
        return float(sum(self.lattice.slabs.each(_stokes, self.stencil, (0.0, scale, keep), x, out)))


@inline
def total(vector: np.ndarray) -> float:
    """Return the sum of four lanes."""
    return np.float64((lane(vector, 0) + lane(vector, 1)) + (lane(vector, 2) + lane(vector, 3)))


@kernel
def _fill_diagonal(start: int, stop: int, stencil: Stencil, ends: np.ndarray, shape: tuple[int, ...]) -> None:
    neighbours, diagonal, flow_axis = stencil
    solid = len(neighbours)
    for cell in range(start, stop):
        end = end_of(ends, cell, flow_axis)
        diagonal[cell, PRESSURE] = 1
        for axis in range(3):
            low = peek(neighbours, 6 * cell + 2 * axis)
            diagonal[cell, axis] = 0
            if low == solid or (end and axis != flow_axis):
                continue
            count = 2
            if axis == flow_axis:  # velocity has no gradient across the end faces
                count -= (end_of(ends, low, axis) == FIRST) + (end == LAST)
            for side in range(6):
                if side // 2 != axis and shape[side // 2] > 1:
                    # With solid beside both cells, the wall is half a voxel away, and counts twice.
                    count += 1 + (
                        (peek(neighbours, 6 * cell + side) == solid) & (peek(neighbours, 6 * low + side) == solid)
                    )
            diagonal[cell, axis] = count


@kernel
def _stokes(
    start: int, stop: int, stencil: Stencil, factors: tuple[float, ...], x: np.ndarray, out: np.ndarray
) -> float:
    (neighbours, diagonal, flow_axis), (force, scale, keep) = stencil, factors
    drive, dot = with_lane(fill4(0), flow_axis, force), 0.0
    for cell in range(start, stop):
        own, weight = load4(x, 4 * cell), as_floats(load4(diagonal, 4 * cell))
        around, behind, ahead = fill4(0), fill4(0), fill4(0)
        for axis in range(3):
            low = load4(x, 4 * peek(neighbours, 6 * cell + 2 * axis))
            high = load4(x, 4 * peek(neighbours, 6 * cell + 2 * axis + 1))
            around = around + (low + high)
            behind, ahead = with_lane(behind, axis, lane(low, PRESSURE)), with_lane(ahead, axis, lane(high, axis))
        net = own - ahead
        momentum = weight * own - around + (lane(own, PRESSURE) - behind - drive)
        product = where_nonzero(weight, with_lane(momentum, PRESSURE, lane(net, 0) + lane(net, 1) + lane(net, 2)))
        result = scale * product + keep * load4(out, 4 * cell)
        store(out, 4 * cell, result)
        dot += total(own * result)
    return dot
