"""The Stokes equations, discretized on a staggered grid of the pore voxels.

Only pore voxels (cells) are stored. A vector has four float32 SIMD lanes for each cell: the velocities through the
cell's low z, y and x faces, and its pressure. One extra, last row stands for all solid voxels. That row stays zero, as
does every lane that is not an unknown. A unit body force drives the flow, so the stored pressure is the departure from
a uniform gradient.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import as_floats, fill4, lane, load4, peek, prefetch, store, where_nonzero, with_lane
from liets.solvers.lattice import FIRST, LAST, Lattice, end_of

PRESSURE = 3  # the lane of a vector that holds the pressure
AHEAD = 64  # the cells between the one that a kernel works on and the one that it prefetches


class Stencil(NamedTuple):
    """The arrays that define the discrete Stokes operator, as a tuple that can be passed to compiled kernels."""

    neighbours: np.ndarray
    diagonal: np.ndarray
    flow_axis: int


@dataclass(frozen=True)
class Cells:
    """The staggered-grid Stokes system K x = b on the pore voxels, for a unit body force along one lattice axis."""

    lattice: Lattice
    axis: int
    diagonal: np.ndarray  # (cells + 1, 4) uint8: the velocity Laplacians' diagonals, and 1 for an unknown pressure

    @classmethod
    def of(cls, lattice: Lattice, axis: int) -> "Cells":
        """Discretize the Stokes equations on `lattice`, for flow along the lattice axis `axis`.

        The pressure is fixed in the inlet and outlet layers or, in a periodic image, in one voxel of each cluster.
        """
        cells = cls(lattice, axis, np.zeros((lattice.count + 1, 4), np.uint8))
        lattice.slabs.map_nodes(_fill_diagonal, cells.stencil, lattice.ends, lattice.shape)
        cells.diagonal[lattice.fixed(axis), PRESSURE] = 0
        return cells

    @property
    def stencil(self) -> Stencil:
        """The neighbour table, matrix diagonal and flow axis, packed for the compiled kernels."""
        return Stencil(self.lattice.neighbours, self.diagonal, self.axis)

    def vector(self) -> np.ndarray:
        """Return a (cells + 1, 4) float32 array of zeros, to hold three velocities and a pressure for each cell."""
        return np.zeros(self.diagonal.shape, np.float32)

    def ones(self) -> np.ndarray:
        """Return a (cells + 1, 4) float32 array with 1 for each unknown velocity and pressure, and 0 elsewhere."""
        return np.asarray(np.minimum(self.diagonal, 1, dtype=np.float32))

    def residual(self, x: np.ndarray, out: np.ndarray) -> float:
        """Set `out` to the residual b - K x, and return the estimate 2 b·x - x·Kx of the total flow.

        The error of that estimate is of second order in the error of `x`.
        """
        out.fill(0)
        dot = sum(self.lattice.slabs.map_nodes(_stokes, self.stencil, (1.0, -1.0, 0.0), x, out))
        return float(dot + x[:, self.axis].sum(dtype=np.float64))

    def multiply(self, scale: float, x: np.ndarray, keep: float, out: np.ndarray) -> float:
        """Set `out` to `scale * K x + keep * out` for the Stokes matrix K, and return x·out."""
        return float(sum(self.lattice.slabs.map_nodes(_stokes, self.stencil, (0.0, scale, keep), x, out)))


@inline
def sum_lanes(vector: np.ndarray) -> float:
    """Return the sum of the four lanes of a SIMD vector, as a float64."""
    return np.float64((lane(vector, 0) + lane(vector, 1)) + (lane(vector, 2) + lane(vector, 3)))


@kernel
def _fill_diagonal(start: int, stop: int, stencil: Stencil, ends: np.ndarray, shape: tuple[int, ...]) -> None:
    """Fill `stencil.diagonal` for the cells from `start` to `stop`. A face whose velocity is fixed at zero gets 0."""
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
    """Set `out` to `scale * (K x - force * b) + keep * out` for the cells from `start` to `stop`, and return x·out.

    K is the Stokes matrix, b is the unit body force, and `factors` is (force, scale, keep).
    """
    neighbours, diagonal, flow_axis = stencil
    force, scale, keep = factors
    drive = with_lane(fill4(0), flow_axis, force)
    dot = 0.0
    for cell in range(start, stop):
        prefetch(neighbours, 6 * (cell + AHEAD))
        prefetch(out, 4 * (cell + AHEAD))
        prefetch(x, 4 * (peek(neighbours, 6 * cell + 1) + AHEAD))  # in the next plane
        own = load4(x, 4 * cell)
        weight = as_floats(load4(diagonal, 4 * cell))
        around = fill4(0)  # the sum over the six neighbours
        behind = fill4(0)  # the pressures of the three low neighbours
        ahead = fill4(0)  # the velocities through the three high faces
        for axis in range(3):
            low = load4(x, 4 * peek(neighbours, 6 * cell + 2 * axis))
            high = load4(x, 4 * peek(neighbours, 6 * cell + 2 * axis + 1))
            around = around + (low + high)
            behind = with_lane(behind, axis, lane(low, PRESSURE))
            ahead = with_lane(ahead, axis, lane(high, axis))
        net = own - ahead
        momentum = weight * own - around + (lane(own, PRESSURE) - behind - drive)
        product = where_nonzero(weight, with_lane(momentum, PRESSURE, lane(net, 0) + lane(net, 1) + lane(net, 2)))
        result = scale * product + keep * load4(out, 4 * cell)
        store(out, 4 * cell, result)
        dot += sum_lanes(own * result)
    return dot
