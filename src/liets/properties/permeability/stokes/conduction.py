"""Three currents through the open pores at once, each in a lane of the Stokes solver's own multigrid.

The first passes between the staircase's walls, and the second between smooth ones: their powers give the formation
factors. The last follows Darcy's law with each cell's mobility, and its potential is the first guess at the pressure.
"""

from typing import Any, NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import as_floats, fill4, lane, load4, peek, store, where_nonzero, with_lane
from liets.properties.permeability.stokes.cells import PRESSURE, Cells
from liets.properties.permeability.stokes.coarsening import Level, scale_of
from liets.properties.permeability.stokes.multigrid import Multigrid
from liets.properties.permeability.stokes.walls import ACROSS_AN_EDGE, HALF, Walls

STAIRCASE, SMOOTH = 0, 1  # lanes
RUN = 64  # cells, over which single precision can sum


class _Vectors(NamedTuple):
    residual: np.ndarray
    image: np.ndarray  # of the residual, and then the direction's outflow
    direction: np.ndarray
    pressure: np.ndarray  # what differs from a uniform gradient


class Conduction:
    """A `Descent`. `velocity` is that under a unit force, and is used up, like `spare`."""

    def __init__(
        self, cells: Cells, multigrid: Multigrid, walls: Walls, velocity: np.ndarray, spare: np.ndarray
    ) -> None:
        self.multigrid, self.walls, self.axis, self.slabs = multigrid, walls, cells.axis, cells.lattice.slabs
        diagonal = np.zeros(cells.diagonal.shape, np.uint8)
        self.slabs.each(_count_links, cells.lattice.neighbours, cells.diagonal, diagonal)
        multigrid.weigh(diagonal, velocity)
        self.level = multigrid.levels[0]
        self.vectors = _Vectors(spare, velocity, cells.vector(), np.zeros(len(spare), np.float32))

    def start(self) -> np.ndarray:
        """Start from a uniform gradient."""
        powers = self._summed(_inflow, self.level, self.walls.added, self.axis, self.vectors.residual)
        powers[SMOOTH] += _across_edges(
            self.walls.edges, self.level, (self.axis, 1.0, -1.0), self.vectors.direction, self.vectors.residual
        )
        return powers

    def precondition(self) -> np.ndarray:
        """Return each residual's product with its image."""
        self.multigrid.cycle(self.vectors.residual, self.vectors.image)
        return self._summed(_dot, self.level, self.vectors)

    def turn(self, keep: np.ndarray) -> np.ndarray:
        """Return the powers of the new directions."""
        self.slabs.each(_turn, self.level, keep.astype(np.float32), self.vectors)
        powers = self._summed(_outflow, self.level, self.walls.added, self.vectors)
        powers[SMOOTH] += _across_edges(
            self.walls.edges, self.level, (self.axis, 0.0, 1.0), self.vectors.direction, self.vectors.image
        )
        return powers

    def move(self, steps: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """Take a step. Of the first two potentials only the powers are wanted, so they are not kept."""
        self.slabs.each(_move, steps.astype(np.float32), self.vectors)
        return expected

    def _summed(self, function: Any, *args: Any) -> np.ndarray:
        def some(start: int, stop: int) -> np.ndarray:
            function(start, stop, *args, sums := np.zeros(4))
            return sums

        return np.asarray(np.sum(self.slabs.each(some), axis=0))


@kernel
def _count_links(start: int, stop: int, neighbours: np.ndarray, stokes: np.ndarray, out: np.ndarray) -> None:
    for cell in range(np.uint64(start), np.uint64(stop)):
        links = 0
        for side in range(6):
            links += neighbours[cell, side] != len(neighbours)
        out[cell, STAIRCASE] = out[cell, SMOOTH] = links * stokes[cell, PRESSURE]
        out[cell, PRESSURE] = stokes[cell, PRESSURE]


@inline
def _conductance(level: Level, added: np.ndarray, cell: int, side: int) -> Any:
    other = np.int64(peek(level.targets, 6 * cell + side))
    found = fill4(other != len(level.targets))
    if len(added):
        more = np.float32(peek(added, 3 * (other if side % 2 else cell) + side // 2)) * np.float32(0.5 / HALF)
        found = found * with_lane(fill4(1), SMOOTH, np.float32(1) + more)
    return with_lane(found, PRESSURE, peek(level.weights, 2 * cell) * peek(level.weights, 2 * other))


@inline
def _add_up(sums: np.ndarray, found: Any) -> None:
    for index in range(4):
        sums[index] += lane(found, index)


@kernel
def _inflow(
    start: int, stop: int, level: Level, added: np.ndarray, axis: int, out: np.ndarray, sums: np.ndarray
) -> None:
    for cell in range(start, stop):
        low, high = _conductance(level, added, cell, 2 * axis), _conductance(level, added, cell, 2 * axis + 1)
        store(out, 4 * cell, where_nonzero(as_floats(load4(level.diagonal, 4 * cell)), low - high))
        _add_up(sums, low)


@kernel
def _outflow(start: int, stop: int, level: Level, added: np.ndarray, vectors: _Vectors, sums: np.ndarray) -> None:
    x = vectors.direction
    for first in range(start, stop, RUN):
        power = fill4(0)
        for cell in range(first, min(first + RUN, stop)):
            own, outflow = load4(x, 4 * cell), fill4(0)
            for side in range(6):
                outflow = outflow + _conductance(level, added, cell, side) * (
                    own - load4(x, 4 * peek(level.targets, 6 * cell + side))
                )
            store(vectors.image, 4 * cell, where_nonzero(as_floats(load4(level.diagonal, 4 * cell)), outflow))
            power = power + own * outflow
        _add_up(sums, power)


@kernel
def _across_edges(
    edges: np.ndarray, level: Level, drive: tuple[int, float, float], x: np.ndarray, out: np.ndarray
) -> float:
    """Add the outflow under a gradient along an axis, times a sign, and return the power."""
    (axis, gradient, sign), power = drive, 0.0
    for edge in range(len(edges)):
        one, two = edges[edge, 0], edges[edge, 1]
        drop = np.float64(x[one, SMOOTH]) - x[two, SMOOTH] + gradient * edges[edge, 2 + axis]
        out[one, SMOOTH] += sign * ACROSS_AN_EDGE * drop * level.diagonal[one, PRESSURE]
        out[two, SMOOTH] -= sign * ACROSS_AN_EDGE * drop * level.diagonal[two, PRESSURE]
        power += ACROSS_AN_EDGE * drop * drop
    return power


@kernel
def _dot(start: int, stop: int, level: Level, vectors: _Vectors, sums: np.ndarray) -> None:
    for first in range(start, stop, RUN):
        dot = fill4(0)
        for cell in range(first, min(first + RUN, stop)):
            dot = dot + load4(vectors.residual, 4 * cell) * load4(vectors.image, 4 * cell) / scale_of(level, cell)
        _add_up(sums, dot)


@kernel
def _turn(start: int, stop: int, level: Level, keep: np.ndarray, vectors: _Vectors) -> None:
    for cell in range(start, stop):
        image = load4(vectors.image, 4 * cell) / scale_of(level, cell)
        store(vectors.direction, 4 * cell, image + load4(keep, 0) * load4(vectors.direction, 4 * cell))


@kernel
def _move(start: int, stop: int, steps: np.ndarray, vectors: _Vectors) -> None:
    for cell in range(start, stop):
        vectors.pressure[np.uint64(cell)] += peek(steps, PRESSURE) * peek(vectors.direction, 4 * cell + PRESSURE)
        store(
            vectors.residual,
            4 * cell,
            load4(vectors.residual, 4 * cell) - load4(steps, 0) * load4(vectors.image, 4 * cell),
        )
