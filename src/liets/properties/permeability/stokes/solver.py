"""Set up the grid of open pores; then solve for electric current, and for Stokes flow. All is in units of voxels."""

import math
from dataclasses import dataclass

import numpy as np

from liets.jit.memory import require_memory
from liets.morphology.paths import Paths
from liets.properties.permeability.settings import METHODS, SOLUTION_BYTES, TENSOR_BYTES
from liets.properties.permeability.stokes.cells import PRESSURE, Cells
from liets.properties.permeability.stokes.conduction import Conduction
from liets.properties.permeability.stokes.multigrid import Multigrid
from liets.properties.permeability.stokes.walls import STAIRCASE, smooth_walls
from liets.solvers.conjugate_gradients import conjugate_gradients
from liets.solvers.fields import fields
from liets.solvers.lattice import Lattice
from liets.solvers.minres import IDENTITY, minres
from liets.solvers.outcome import Outcome
from liets.solvers.problem import Flow, SolverOptions
from liets.solvers.slabs import Slabs
from liets.solvers.tensor import Response
from liets.solvers.vectors import Vector


@dataclass(frozen=True)
class _Equations:
    cells: Cells
    slabs: Slabs
    multigrid: Multigrid

    def residual(self, x: Vector, out: Vector) -> float:
        return self.cells.residual(x[0], out[0])

    def multiply(self, scale: float, x: Vector, keep: float, out: Vector) -> float:
        return self.cells.multiply(scale, x[0], keep, out[0])

    def precondition(self, b: Vector, out: Vector) -> float:
        return self.multigrid.solve(b[0], out[0], IDENTITY)


class Stokes:
    """The pores on the `paths`. It holds no image unless fields are wanted, so the caller can free its own."""

    def __init__(self, paths: Paths, options: SolverOptions) -> None:
        _check_memory(paths.pores, options)
        self.options, self.pores = options, paths.pores if options.fields else None
        self.lattice, places = Lattice.of(paths, options.threads)
        self.walls, coordinates = smooth_walls(self.lattice, places) if options.smooth else None, places.coordinates
        del places
        self.multigrid = Multigrid(self.lattice, coordinates)

    def solve(self, image_axis: int, is_last: bool) -> Flow:
        """The last solve frees what it has done with."""
        lattice, options = self.lattice, self.options
        cells = Cells.of(lattice, lattice.order.index(image_axis))
        x, spare = cells.vector(), np.minimum(cells.diagonal, 1, dtype=np.float32)
        (current, smoothed), is_smooth = self._conduct(cells, x, spare), self.walls is not None
        if is_last:
            self.walls = None
        equations, guess, volume = _Equations(cells, lattice.slabs, self.multigrid), (x,), lattice.volume(cells.axis)
        total = minres(equations, guess, (spare,), guess if options.keeps_solution else (), options.stopping)
        flow = Flow.of(total, volume, options)
        if options.currents:
            flow.formation_factor = volume / current.value
            flow.smooth_formation_factor = volume / smoothed.value if is_smooth else None
            flow.converged &= max(current.error, smoothed.error if is_smooth else 0) <= options.stopping.tolerance
        if options.tensor:
            cells.residual(x, spare)
            flow.response = Response(guess, (spare,), x.sum(axis=0, dtype=np.float64).tolist())
        del equations, spare
        if is_last:
            del self.multigrid
        if self.pores is not None:
            flow.velocity, flow.pressure = fields(lattice, cells.axis, self.pores, x, x[:, PRESSURE])
        return flow

    def smoothing_gain(self, image_axis: int) -> tuple[float, float]:
        """Return the staircase's conductivity over its fluid's, and what smooth walls add to it. No flow is solved."""
        cells = Cells.of(self.lattice, self.lattice.order.index(image_axis))
        current, smoothed = self._conduct(cells, cells.vector(), np.minimum(cells.diagonal, 1, dtype=np.float32))
        volume = self.lattice.volume(cells.axis)
        return current.value / volume, (smoothed.value - current.value) / volume

    def _conduct(self, cells: Cells, x: np.ndarray, ones: np.ndarray) -> tuple[Outcome, Outcome]:
        """Return the current between staircase walls and between smooth ones. Darcy's pressure is left in `x`."""
        tolerance, limit = self.options.stopping
        self.multigrid.weigh(cells.diagonal)
        self.multigrid.cycle(ones, x)  # its velocities show each face's mobility
        conduction = Conduction(cells, self.multigrid, self.walls or STAIRCASE, x, ones)
        tolerances = [tolerance / 3 if self.options.currents else math.inf, tolerance if self.walls else math.inf]
        # What Darcy's flow leaves unsolved are slow modes, which MINRES would notice too late.
        found = conjugate_gradients(conduction, [*tolerances, math.inf, tolerance], limit, "Formation factor")
        self.lattice.slabs.each(_as_pressure, conduction.vectors.pressure, x)
        del conduction
        self.multigrid.weigh(cells.diagonal)
        return found[0], found[1]


def _as_pressure(start: int, stop: int, pressure: np.ndarray, x: np.ndarray) -> None:
    x[start:stop] = 0
    x[start:stop, PRESSURE] = pressure[start:stop]


def _check_memory(pores: np.ndarray, options: SolverOptions) -> None:
    count = int(np.count_nonzero(pores))
    kept = count * (SOLUTION_BYTES * options.keeps_solution + TENSOR_BYTES * options.tensor)
    in_solver = METHODS["stokes"].cost.working_bytes(pores.size, count) + kept
    outside_solver = 72 * count + (24 if options.fields else 4) * pores.size
    require_memory(max(in_solver, outside_solver), f"Stokes flow in {count:,} pore voxels")
