"""The Stokes-Brinkman equations -∇²u + u / k + ∇p = f and ∇·u = 0, discretized on a staggered grid of voxels (cells).

The drag on a face is the mean of 1 / k in its two cells. The viscous link between two parallel faces has the weight
1 / (r + r'). A cell's reach r is 1 / (1 + √(1 + 1 / k)), and a face takes the larger reach of its two cells. So the
reach is half a voxel in open pore, and zero in solid. With this r, porous cells give a flat wall Brinkman's slip
length, √k, at any k.

A vector is a pair of arrays: the velocities through each cell's three low faces, and each cell's pressure. Only the
pressure needs double precision, because it is almost uniform in a pore that a tight phase surrounds.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import fill4, lane, load4, peek, where_nonzero, with_lane
from liets.solvers.lattice import FIRST, LAST, Lattice, end_of
from liets.solvers.vectors import Vector, padded

MOST_KINDS = 16  # phases, counting solid and the space beyond the inlet and outlet
LEAST_RESISTANCE = 1e-30  # not 0, which would mean that the face's velocity is no unknown


class Medium(NamedTuple):
    """The coefficients of the discrete Stokes-Brinkman equations, for each phase (kind of voxel).

    Kind 0 is solid. The last kind stands for the space beyond the inlet and outlet, which exerts no friction.
    """

    drag: np.ndarray  # 1 / k, in 1 / voxels²
    reach: np.ndarray  # r, the distance in voxels over which a cell shears, towards each neighbour

    @classmethod
    def of(cls, permeabilities: np.ndarray) -> "Medium":
        """Compute the coefficients from the permeabilities in voxels² of the phases 1, 2... Open pore is infinite."""
        drag = 1 / permeabilities
        return cls(np.r_[0, drag, 0], np.r_[0, 1 / (1 + np.sqrt(1 + drag)), np.inf])

    def by_code(self, by_pair: np.ndarray) -> np.ndarray:
        """Expand a table by pair of phases into a (codes, 4) lookup table of the values on a voxel's three low faces.

        A code combines the phases of a voxel and of its low z, y and x neighbours. The fourth column is SIMD padding.
        """
        own, *low = np.unravel_index(np.arange(len(self.drag) ** 4), (len(self.drag),) * 4)
        return np.stack([by_pair[own, other] for other in (*low, own)], axis=1).astype(np.float32)


class Faces(NamedTuple):
    """The coefficients of the Stokes-Brinkman equations on each voxel's faces, for flow along one lattice axis."""

    neighbours: np.ndarray
    codes: np.ndarray  # for each cell, its kind and those of its three low neighbours, as one number
    reach: np.ndarray  # of a cell's three low faces, by code
    resistances: np.ndarray  # each face's drag plus its wall friction; zero unless its velocity is an unknown
    is_free: np.ndarray  # whether the cell's pressure is unknown
    axis: int

    @classmethod
    def of(cls, lattice: Lattice, kinds: np.ndarray, medium: Medium, axis: int) -> "Faces":
        """Discretize the equations on `lattice` for flow along a lattice `axis`. `kinds` gives each cell's phase."""
        reach = medium.by_code(np.maximum.outer(medium.reach, medium.reach))
        codes = np.full(len(kinds), len(reach) - 1, np.uint16)
        resistances = np.zeros((padded(lattice.count), 3), np.float32)
        faces = cls(lattice.neighbours, codes, reach, resistances, np.ones(len(kinds), np.uint8), axis)
        faces.is_free[lattice.fixed(axis)] = 0
        lattice.slabs.map_nodes(_fill, faces, kinds, medium, lattice.ends, lattice.shape)
        return faces

    def vector(self) -> Vector:
        """Return zeroed arrays for a solution: three float32 face velocities, and a float64 pressure, for each cell."""
        return np.zeros(self.resistances.shape, np.float32), np.zeros(len(self.resistances))


@kernel
def _fill(
    start: int, stop: int, faces: Faces, kinds: np.ndarray, medium: Medium, ends: np.ndarray, shape: tuple[int, ...]
) -> None:
    """Fill `faces.codes` and `faces.resistances` for the cells from `start` to `stop`, whose phases are in `kinds`."""
    neighbours = faces.neighbours
    solid = len(neighbours)
    count = len(medium.drag)
    for cell in range(start, stop):
        own = peek(kinds, cell)
        end = end_of(ends, cell, faces.axis)
        code = np.int64(own)
        for axis in range(3):
            low = peek(neighbours, 6 * cell + 2 * axis)
            is_along = axis == faces.axis
            code = code * count + (count - 1 if is_along and end == FIRST else np.int64(peek(kinds, low)))
            if low == solid or (end and not is_along):
                continue
            reach = max(peek(medium.reach, own), peek(medium.reach, peek(kinds, low)))
            resistance = (peek(medium.drag, own) + peek(medium.drag, peek(kinds, low))) / 2
            for side in range(6):
                is_outlet = is_along and end == LAST and side == 2 * axis + 1
                if peek(neighbours, 6 * cell + side) == solid and shape[side // 2] > 1 and not is_outlet:
                    resistance += 1 / (reach + peek(medium.reach, peek(kinds, peek(neighbours, 6 * low + side))))
            faces.resistances[cell, axis] = max(resistance, LEAST_RESISTANCE)
        faces.codes[cell] = code


@inline
def _reach_of(faces: Faces, cell: int) -> np.ndarray:
    return load4(faces.reach, 4 * np.int64(peek(faces.codes, cell)))  # type: ignore[no-any-return]


@kernel
def multiply(start: int, stop: int, faces: Faces, factors: tuple[float, ...], x: Vector, out: Vector) -> float:
    """Set `out` to `scale * (K x - force * b) + keep * out` for the cells from `start` to `stop`, and return x·out.

    K is the Stokes-Brinkman matrix, b is the unit body force, and `factors` is (force, scale, keep).
    """
    force, scale, keep = factors
    velocity, pressure = x
    dot = 0.0
    for cell in range(start, stop):
        own = load4(velocity, 3 * cell)
        reach = _reach_of(faces, cell)
        resistances = load4(faces.resistances, 3 * cell)
        friction = resistances * own
        gradient = fill4(0)
        own_pressure = peek(pressure, cell)
        net = 0.0
        for axis in range(3):
            low = np.int64(peek(faces.neighbours, 6 * cell + 2 * axis))
            high = np.int64(peek(faces.neighbours, 6 * cell + 2 * axis + 1))
            behind = load4(velocity, 3 * low)
            ahead = load4(velocity, 3 * high)
            friction = friction + (own - behind) / (reach + _reach_of(faces, low))
            friction = friction + (own - ahead) / (reach + _reach_of(faces, high))
            gradient = with_lane(gradient, axis, own_pressure - peek(pressure, low) - force * (axis == faces.axis))
            net += np.float64(lane(own, axis)) - lane(ahead, axis)
        momentum = scale * where_nonzero(resistances, friction + gradient)
        for axis in range(3):
            value = lane(momentum, axis) + np.float32(keep) * out[0][np.uint64(cell), axis]
            out[0][np.uint64(cell), axis] = value
            dot += np.float64(value) * lane(own, axis)
        value = scale * net * peek(faces.is_free, cell) + keep * peek(out[1], cell)
        out[1][np.uint64(cell)] = value
        dot += value * own_pressure
    return dot


@kernel
def net_inflow(start: int, stop: int, faces: Faces, velocity: np.ndarray, out: np.ndarray) -> None:
    """Set `out` to the inflow minus the outflow of each cell from `start` to `stop`, for these face velocities."""
    for cell in range(start, stop):
        net = 0.0
        for axis in range(3):
            high = np.int64(peek(faces.neighbours, 6 * cell + 2 * axis + 1))
            net += np.float64(peek(velocity, 3 * cell + axis)) - peek(velocity, 3 * high + axis)
        out[np.uint64(cell)] = net


@kernel
def dissipate(
    start: int, stop: int, faces: Faces, kinds: np.ndarray, medium: Medium, velocity: np.ndarray, out: np.ndarray
) -> None:
    """Add to `out[phase]` the power that `velocity` dissipates in each phase, for the cells from `start` to `stop`.

    Darcy drag is credited to each cell's own phase. The shear at a face is credited to the more permeable of the face's
    two cells.
    """
    for cell in range(start, stop):
        own = load4(velocity, 3 * cell)
        reach = _reach_of(faces, cell)
        shear = fill4(0)
        for side in range(6):
            other = np.int64(peek(faces.neighbours, 6 * cell + side))
            stress = (own - load4(velocity, 3 * other)) / (reach + _reach_of(faces, other))
            shear = shear + where_nonzero(stress, stress * stress * reach)
        for axis in range(3):
            one = peek(kinds, cell)
            two = peek(kinds, peek(faces.neighbours, 6 * cell + 2 * axis))
            square = np.float64(lane(own, axis)) ** 2
            drags = (medium.drag[one] / 2, medium.drag[two] / 2)
            at_walls = max(peek(faces.resistances, 3 * cell + axis) - drags[0] - drags[1], 0.0) * square
            out[one] += drags[0] * square
            out[two] += drags[1] * square
            out[one if medium.reach[one] >= medium.reach[two] else two] += lane(shear, axis) + at_walls
