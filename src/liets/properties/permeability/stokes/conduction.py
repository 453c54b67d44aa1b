"""Three conduction problems in the open pores, solved together in the SIMD lanes of the Stokes multigrid.

Each is ∇·(g ∇φ) = 0 under a unit gradient, by finite volumes, with insulating walls. The potential is fixed wherever
the Stokes solver fixes the pressure. The problems differ in the conductance g of a link between two pore voxels:

- With g = 1, the walls are the voxels' staircase. The power dissipated gives the formation factor.
- With the corrections in `walls`, the walls are smooth. The power gives the smooth formation factor.
- With g set to the local mobility, the equation is Darcy's law. The potential is the first guess at the pressure.

`liets.properties.conductivity.solver` is the general conduction solver. This one is kept for its speed. In 200³ voxels
of Berea sandstone, on one thread, it solves all three problems in 0.89 s, while the general solver takes 0.69 s for the
first alone and has no smooth walls. This solver works in single precision, so it is not used for high contrasts.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import as_floats, fill4, lane, load4, peek, prefetch, store, where_nonzero, with_lane
from liets.properties.permeability.stokes.cells import AHEAD, PRESSURE, Cells
from liets.properties.permeability.stokes.coarsening import Level, scale_of
from liets.properties.permeability.stokes.multigrid import Multigrid
from liets.properties.permeability.stokes.walls import ACROSS_AN_EDGE, HALF, Walls

# The lanes of the two electrical problems. Darcy's problem is in the lane PRESSURE, and lane 2 is unused.
STAIRCASE = 0
SMOOTH = 1
RUN = 64  # cells that are summed in single precision, before the sum is added to a double


class _Vectors(NamedTuple):
    residual: np.ndarray
    work: np.ndarray  # the preconditioned residual, and then the matrix times the search direction
    direction: np.ndarray
    pressure: np.ndarray  # the Darcy solution, as the departure from a uniform gradient


class Conduction:
    """The `LinearSystem` of three problems in the pores: current with voxel walls, with smooth walls, and Darcy flow.

    `velocity` is the response to a unit body force, from which Darcy's mobilities are taken. `velocity` and `spare`
    are then overwritten as work space, and `multigrid` is reweighted for these problems. Without `currents`, only
    Darcy's problem is solved, and the multigrid's other lanes keep the weights of Stokes flow.
    """

    def __init__(
        self, cells: Cells, multigrid: Multigrid, walls: Walls, velocity: np.ndarray, spare: np.ndarray, currents: bool
    ) -> None:
        self.multigrid = multigrid
        self.walls = walls
        self.axis = cells.axis
        self.slabs = cells.lattice.slabs
        self.is_solved = np.array([currents, currents, False, True])  # by lane
        diagonal = cells.diagonal
        if currents:
            diagonal = np.zeros(cells.diagonal.shape, np.uint8)
            self.slabs.map_nodes(_count_links, cells.lattice.neighbours, cells.diagonal, diagonal)
        multigrid.weigh(diagonal, velocity)
        self.level = multigrid.levels[0]
        self.vectors = _Vectors(spare, velocity, cells.vector(), np.zeros(len(spare), np.float32))

    def compute_residual(self) -> np.ndarray:
        """Compute the residuals of the first guess, a uniform gradient, and return the power dissipated in each lane.

        This is valid only before the first step, because the electrical potentials are not stored.
        """
        powers = self._sum_over_cells(_inflow, self.level, self.walls.added, self.axis, self.vectors.residual)
        powers[SMOOTH] += _across_edges(
            self.walls.edges, self.level, (self.axis, 1.0, -1.0), self.vectors.direction, self.vectors.residual
        )
        return powers

    def precondition(self) -> np.ndarray:
        """Apply a multigrid cycle M⁻¹ to the residuals r, and return r·M⁻¹r for each lane."""
        self.multigrid.cycle(self.vectors.residual, self.vectors.work)
        # Conjugate gradients take no step in a lane that reports 0.
        return np.asarray(self._sum_over_cells(_dot, self.level, self.vectors) * self.is_solved)

    def update_direction(self, beta: np.ndarray) -> np.ndarray:
        """Set each lane's search direction p to the preconditioned residual plus `beta` times p, and return p·Ap."""
        self.slabs.map_nodes(_update_direction, self.level, beta.astype(np.float32), self.vectors)
        powers = self._sum_over_cells(_outflow, self.level, self.walls.added, self.vectors)
        powers[SMOOTH] += _across_edges(
            self.walls.edges, self.level, (self.axis, 0.0, 1.0), self.vectors.direction, self.vectors.work
        )
        return powers

    def advance(self, alpha: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Update the residuals and the Darcy pressure for conjugate-gradient steps `alpha`. Return `predicted` as is.

        The two electrical potentials are not updated, since only their `predicted` powers are wanted.
        """
        self.slabs.map_nodes(_advance, alpha.astype(np.float32), self.vectors)
        return predicted

    def _sum_over_cells(self, function: Callable[..., None], *args: Any) -> np.ndarray:
        """Run the kernel `function(start, stop, *args, sums)` over all cells, and return the total of its four sums."""

        def sum_range(start: int, stop: int) -> np.ndarray:
            sums = np.zeros(4)
            function(start, stop, *args, sums)
            return sums

        return np.asarray(np.sum(self.slabs.map_nodes(sum_range), axis=0))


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
    """Return the conductance between `cell` and its neighbour at `side` (0 to 5), in each of the four SIMD lanes."""
    other = np.int64(peek(level.targets, 6 * cell + side))
    conductance = fill4(other != len(level.targets))
    if len(added):
        extra = np.float32(peek(added, 3 * (other if side % 2 else cell) + side // 2)) * np.float32(0.5 / HALF)
        conductance = conductance * with_lane(fill4(1), SMOOTH, np.float32(1) + extra)
    return with_lane(conductance, PRESSURE, peek(level.weights, 2 * cell) * peek(level.weights, 2 * other))


@inline
def _add_up(sums: np.ndarray, vector: Any) -> None:
    for index in range(4):
        sums[index] += lane(vector, index)


@kernel
def _inflow(
    start: int, stop: int, level: Level, added: np.ndarray, axis: int, out: np.ndarray, sums: np.ndarray
) -> None:
    """Set `out` to each cell's net inflow under a uniform unit gradient along `axis`, and add the power to `sums`."""
    for cell in range(start, stop):
        low = _conductance(level, added, cell, 2 * axis)
        high = _conductance(level, added, cell, 2 * axis + 1)
        store(out, 4 * cell, where_nonzero(as_floats(load4(level.diagonal, 4 * cell)), low - high))
        _add_up(sums, low)


@kernel
def _outflow(start: int, stop: int, level: Level, added: np.ndarray, vectors: _Vectors, sums: np.ndarray) -> None:
    """Set `vectors.work` to A p for the Laplacian A and the search direction p, and add p·Ap to `sums`."""
    x = vectors.direction
    for first in range(start, stop, RUN):
        power = fill4(0)
        for cell in range(first, min(first + RUN, stop)):
            prefetch(level.targets, 6 * (cell + AHEAD))
            prefetch(vectors.work, 4 * (cell + AHEAD))
            prefetch(x, 4 * (peek(level.targets, 6 * cell + 1) + AHEAD))  # in the next plane
            own = load4(x, 4 * cell)
            outflow = fill4(0)
            for side in range(6):
                conductance = _conductance(level, added, cell, side)
                outflow = outflow + conductance * (own - load4(x, 4 * peek(level.targets, 6 * cell + side)))
            store(vectors.work, 4 * cell, where_nonzero(as_floats(load4(level.diagonal, 4 * cell)), outflow))
            power = power + own * outflow
        _add_up(sums, power)


@kernel
def _across_edges(
    edges: np.ndarray, level: Level, drive: tuple[int, float, float], x: np.ndarray, out: np.ndarray
) -> float:
    """Add to `out` the current between pore voxels that share only an edge, and return the power that it dissipates.

    `drive` is (axis, gradient, sign). The potential is `x` plus a uniform gradient along the axis, and each voxel's
    outflow is multiplied by the sign. Only the lane for smooth walls is used.
    """
    axis, gradient, sign = drive
    power = 0.0
    for edge in range(len(edges)):
        one = edges[edge, 0]
        two = edges[edge, 1]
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
            dot = dot + load4(vectors.residual, 4 * cell) * load4(vectors.work, 4 * cell) / scale_of(level, cell)
        _add_up(sums, dot)


@kernel
def _update_direction(start: int, stop: int, level: Level, beta: np.ndarray, vectors: _Vectors) -> None:
    for cell in range(start, stop):
        preconditioned = load4(vectors.work, 4 * cell) / scale_of(level, cell)
        store(vectors.direction, 4 * cell, preconditioned + load4(beta, 0) * load4(vectors.direction, 4 * cell))


@kernel
def _advance(start: int, stop: int, alpha: np.ndarray, vectors: _Vectors) -> None:
    for cell in range(start, stop):
        vectors.pressure[np.uint64(cell)] += peek(alpha, PRESSURE) * peek(vectors.direction, 4 * cell + PRESSURE)
        residual = load4(vectors.residual, 4 * cell) - load4(alpha, 0) * load4(vectors.work, 4 * cell)
        store(vectors.residual, 4 * cell, residual)
