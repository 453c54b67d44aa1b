"""The Stokes-Brinkman equations on the staggered grid: -∇²u + u / k + ∇p = f, and ∇·u = 0.

A face's drag is the mean of its two cells' 1 / k. The viscous link between two parallel faces is 1 / (r + r'), where
a cell's r is 1 / (1 + √(1 + 1 / k)) and a face has the larger of its cells'. That is half a voxel in open pore and
nothing in solid. It is the r for which a row of porous cells gives a flat wall Brinkman's slip length, √k, at any k.

A vector is the three velocities on each cell's low faces, and its pressure. Only pressure needs double precision: it
is all but level in a pore that a tight phase surrounds.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import fill4, lane, load4, peek, where_nonzero, with_lane
from liets.solvers.lattice import FIRST, LAST, Lattice, end_of
from liets.solvers.vectors import Vector, padded

MOST_KINDS = 16  # with solid, and with what lies beyond the end faces
LEAST_BRAKE = 1e-30  # marks a face as unknown


class Medium(NamedTuple):
    """A medium has the properties of each kind of cell.

    Kind 0 is solid, and the last lies beyond the end faces, where nothing holds the flow back.
    """

    drag: np.ndarray
    reach: np.ndarray  # r

    @classmethod
    def of(cls, permeabilities: np.ndarray) -> "Medium":
        """Make it from the permeabilities of the kinds 1, 2... in voxels², which are infinite for open pore."""
        drag = 1 / permeabilities
        return cls(np.r_[0, drag, 0], np.r_[0, 1 / (1 + np.sqrt(1 + drag)), np.inf])

    def by_code(self, by_pair: np.ndarray) -> np.ndarray:
        """Return a value for each pair of kinds, as four lanes for each code. The last lane is of no use."""
        own, *low = np.unravel_index(np.arange(len(self.drag) ** 4), (len(self.drag),) * 4)
        return np.stack([by_pair[own, other] for other in (*low, own)], axis=1).astype(np.float32)


class Faces(NamedTuple):
    """The equations for flow along one of the lattice's own axes."""

    neighbours: np.ndarray
    codes: np.ndarray  # of the kinds of a cell and of its three low neighbours
    reach: np.ndarray  # of its three faces, by code
    brakes: np.ndarray  # each face's drag, and its links to solid cells' faces; zero unless it is an unknown
    is_free: np.ndarray  # whether the cell's pressure is unknown
    axis: int

    @classmethod
    def of(cls, lattice: Lattice, kinds: np.ndarray, medium: Medium, axis: int) -> "Faces":
        """Make the faces for cells of these `kinds`."""
        reach = medium.by_code(np.maximum.outer(medium.reach, medium.reach))
        codes, brakes = np.full(len(kinds), len(reach) - 1, np.uint16), np.zeros((padded(lattice.count), 3), np.float32)
        faces = cls(lattice.neighbours, codes, reach, brakes, np.ones(len(kinds), np.uint8), axis)
        faces.is_free[lattice.fixed(axis)] = 0
        lattice.slabs.each(_fill, faces, kinds, medium, lattice.ends, lattice.shape)
        return faces

    def vector(self) -> Vector:
        """Return a vector of zeros."""
        return np.zeros(self.brakes.shape, np.float32), np.zeros(len(self.brakes))


@kernel
def _fill(
    start: int, stop: int, faces: Faces, kinds: np.ndarray, medium: Medium, ends: np.ndarray, shape: tuple[int, ...]
) -> None:
    neighbours, solid, count = faces.neighbours, len(faces.neighbours), len(medium.drag)
    for cell in range(start, stop):
        own, end = peek(kinds, cell), end_of(ends, cell, faces.axis)
        code = np.int64(own)
        for axis in range(3):
            low, is_along = peek(neighbours, 6 * cell + 2 * axis), axis == faces.axis
            code = code * count + (count - 1 if is_along and end == FIRST else np.int64(peek(kinds, low)))
            if low == solid or (end and not is_along):
                continue
            reach = max(peek(medium.reach, own), peek(medium.reach, peek(kinds, low)))
            brake = (peek(medium.drag, own) + peek(medium.drag, peek(kinds, low))) / 2
            for side in range(6):
                is_outlet = is_along and end == LAST and side == 2 * axis + 1
                if peek(neighbours, 6 * cell + side) == solid and shape[side // 2] > 1 and not is_outlet:
                    brake += 1 / (reach + peek(medium.reach, peek(kinds, peek(neighbours, 6 * low + side))))
            faces.brakes[cell, axis] = max(brake, LEAST_BRAKE)
        faces.codes[cell] = code


@inline
def _reach_of(faces: Faces, cell: int) -> np.ndarray:
    return load4(faces.reach, 4 * np.int64(peek(faces.codes, cell)))  # type: ignore[no-any-return]


@kernel
def multiply(start: int, stop: int, faces: Faces, factors: tuple[float, ...], x: Vector, out: Vector) -> float:
    """Set `out` to scale (K x - force b) + keep out, and return x . out. The `factors` are force, scale and keep."""
    (force, scale, keep), (velocity, pressure), dot = factors, x, 0.0
    for cell in range(start, stop):
        own, reach, brakes = load4(velocity, 3 * cell), _reach_of(faces, cell), load4(faces.brakes, 3 * cell)
        friction, push, level, net = brakes * own, fill4(0), peek(pressure, cell), 0.0
        for axis in range(3):
            low = np.int64(peek(faces.neighbours, 6 * cell + 2 * axis))
            high = np.int64(peek(faces.neighbours, 6 * cell + 2 * axis + 1))
            behind, ahead = load4(velocity, 3 * low), load4(velocity, 3 * high)
            friction = friction + (own - behind) / (reach + _reach_of(faces, low))
            friction = friction + (own - ahead) / (reach + _reach_of(faces, high))
            push = with_lane(push, axis, level - peek(pressure, low) - force * (axis == faces.axis))
            net += np.float64(lane(own, axis)) - lane(ahead, axis)
        momentum = scale * where_nonzero(brakes, friction + push)
        for axis in range(3):
            found = lane(momentum, axis) + np.float32(keep) * out[0][np.uint64(cell), axis]
            out[0][np.uint64(cell), axis] = found
            dot += np.float64(found) * lane(own, axis)
        found = scale * net * peek(faces.is_free, cell) + keep * peek(out[1], cell)
        out[1][np.uint64(cell)] = found
        dot += found * level
    return dot


@kernel
def net_inflow(start: int, stop: int, faces: Faces, velocity: np.ndarray, out: np.ndarray) -> None:
    """Set `out` to what flows into each cell, less what flows out."""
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
    """Add to `out` the power lost in each kind. A link's lies along its two reaches, each in the more open cell."""
    for cell in range(start, stop):
        own, reach, shear = load4(velocity, 3 * cell), _reach_of(faces, cell), fill4(0)
        for side in range(6):
            other = np.int64(peek(faces.neighbours, 6 * cell + side))
            stress = (own - load4(velocity, 3 * other)) / (reach + _reach_of(faces, other))
            shear = shear + where_nonzero(stress, stress * stress * reach)
        for axis in range(3):
            one, two = peek(kinds, cell), peek(kinds, peek(faces.neighbours, 6 * cell + 2 * axis))
            square, drags = np.float64(lane(own, axis)) ** 2, (medium.drag[one] / 2, medium.drag[two] / 2)
            at_walls = max(peek(faces.brakes, 3 * cell + axis) - drags[0] - drags[1], 0.0) * square
            out[one] += drags[0] * square
            out[two] += drags[1] * square
            out[one if medium.reach[one] >= medium.reach[two] else two] += lane(shear, axis) + at_walls
