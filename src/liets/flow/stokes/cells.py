"""The staggered grid on the pore voxels, and the equations on it.

Only pore voxels ("cells") are stored. A vector has four float32 lanes for each cell: the velocity through its
low z, y and x faces, and its pressure. A last, extra row stands for all solid, and stays zero, as does every
lane that is not an unknown. A unit body force drives the flow, so the pressure is what differs from a uniform
gradient.
"""

from dataclasses import dataclass

import numpy as np

from liets.compute.jit import kernel
from liets.compute.simd import fill4, lane, load4, peek, store, where_nonzero, with_lane
from liets.compute.threads import in_parallel

PRESSURE = 3


@dataclass(frozen=True)
class Cells:
    """The grid."""

    axis: int
    coordinates: np.ndarray  # (z, y, x) of each cell
    neighbours: np.ndarray  # low z, high z, low y... of each cell; the cell count where there is none
    diagonal: np.ndarray  # of the velocity Laplacian; in lane 3, non-zero where pressure is unknown
    threads: int

    @classmethod
    def of(cls, pore: np.ndarray, axis: int, periodic: bool, anchors: list[int], threads: int) -> "Cells":
        """Pressure is fixed in the two end layers or, if periodic, at the flat indices `anchors`."""
        count = int(np.count_nonzero(pore))
        number = np.full(pore.shape, count, np.int32)
        number[pore] = np.arange(count, dtype=np.int32)
        coordinates, neighbours = np.empty((count, 3), np.int32), np.empty((count, 6), np.int32)
        in_parallel(_link, len(pore), threads, number, periodic, coordinates, neighbours)
        diagonal = np.zeros((count + 1, 4), np.float32)
        shape, last = np.array(pore.shape), -1 if periodic else pore.shape[axis] - 1
        in_parallel(_fill_diagonal, count, threads, coordinates, neighbours, shape, axis, last, diagonal)
        diagonal[number.ravel()[anchors], PRESSURE] = 0
        return cls(axis, coordinates, neighbours, diagonal, threads)

    def stokes(self, x: np.ndarray, out: np.ndarray, force: float) -> tuple[float, float]:
        """Set `out` to K x - force b. Return x . out, and the flow that x implies.

        That is 2 b.x - x.K x, whose error is the square of the solution's, when `force` is 1.
        """
        args = self.neighbours, self.diagonal, self.axis, force, x, out
        dot, flow = np.sum(in_parallel(_stokes, len(self.neighbours), self.threads, *args), axis=0)
        return dot, flow - dot

    def conduction(self, x: np.ndarray, out: np.ndarray, force: float) -> tuple[float, float]:
        """The same for electric current, with the potential in lane 3. It implies the power dissipated."""
        args = self.neighbours, self.diagonal, self.axis, force, x, out
        dot, power = np.sum(in_parallel(_conduction, len(self.neighbours), self.threads, *args), axis=0)
        return dot, power


@kernel
def _link(
    start: int, stop: int, number: np.ndarray, periodic: bool, coordinates: np.ndarray, neighbours: np.ndarray
) -> None:
    nz, ny, nx = number.shape
    flat, solid = number.reshape(-1), len(neighbours)
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                voxel = (z * ny + y) * nx + x
                cell = flat[voxel]
                if cell == solid:
                    continue
                for axis, at, size, stride in ((0, z, nz, ny * nx), (1, y, ny, nx), (2, x, nx, 1)):
                    around, wraps = (size - 1) * stride, periodic and size > 1
                    low = flat[voxel - stride] if at > 0 else flat[voxel + around] if wraps else solid
                    high = flat[voxel + stride] if at < size - 1 else flat[voxel - around] if wraps else solid
                    coordinates[cell, axis] = at
                    neighbours[cell, 2 * axis], neighbours[cell, 2 * axis + 1] = low, high


@kernel
def _fill_diagonal(
    start: int, stop: int, coordinates: np.ndarray, neighbours: np.ndarray, shape: np.ndarray, flow_axis: int,
    last: int, diagonal: np.ndarray,
) -> None:  # fmt: skip
    solid = len(neighbours)
    for cell in range(start, stop):
        layer = coordinates[cell, flow_axis]
        at_end = last >= 0 and (layer == 0 or layer == last)
        diagonal[cell, PRESSURE] = not at_end
        for axis in range(3):
            low = neighbours[cell, 2 * axis]
            if low == solid or (at_end and axis != flow_axis):
                continue
            total = 2
            if last >= 0 and axis == flow_axis:  # velocity has no gradient across the end faces
                total -= (layer == 1) + (layer == last)
            for side in range(6):
                if side // 2 != axis and shape[side // 2] > 1:
                    # With solid beside both cells, the wall is half a voxel away, and counts twice.
                    total += 1 + (neighbours[cell, side] == solid and neighbours[low, side] == solid)
            diagonal[cell, axis] = total


@kernel
def _stokes(
    start: int, stop: int, neighbours: np.ndarray, diagonal: np.ndarray, flow_axis: int, force: float,
    x: np.ndarray, out: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    drive = with_lane(fill4(0), flow_axis, force)
    dot = flow = 0.0
    for cell in range(start, stop):
        own, weight = load4(x, 4 * cell), load4(diagonal, 4 * cell)
        around, gradient, inflow = fill4(0), fill4(0), np.float32(0)
        for axis in range(3):
            low = load4(x, 4 * peek(neighbours, 6 * cell + 2 * axis))
            high = load4(x, 4 * peek(neighbours, 6 * cell + 2 * axis + 1))
            around = around + low + high
            gradient = with_lane(gradient, axis, lane(own, PRESSURE) - lane(low, PRESSURE))
            inflow += lane(own, axis) - lane(high, axis)
        result = where_nonzero(weight, with_lane(weight * own - around + (gradient - drive), PRESSURE, inflow))
        store(out, 4 * cell, result)
        product = own * result
        dot += lane(product, 0) + lane(product, 1) + lane(product, 2) + np.float64(lane(product, 3))
        flow += peek(x, 4 * cell + flow_axis)
    return dot, flow


@kernel
def _conduction(
    start: int, stop: int, neighbours: np.ndarray, diagonal: np.ndarray, flow_axis: int, force: float,
    x: np.ndarray, out: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    dot = power = 0.0
    for cell in range(start, stop):
        own, outflow = np.float64(peek(x, 4 * cell + PRESSURE)), 0.0
        for side in range(6):
            other = peek(neighbours, 6 * cell + side)
            drive = force * (side // 2 == flow_axis) * (2 * (side % 2) - 1)
            current = (own - peek(x, 4 * other + PRESSURE) + drive) * (other != len(neighbours))
            outflow += current
            power += current * current / 2
        result = where_nonzero(load4(diagonal, 4 * cell), with_lane(fill4(0), PRESSURE, outflow))
        store(out, 4 * cell, result)
        dot += own * outflow
    return dot, power
