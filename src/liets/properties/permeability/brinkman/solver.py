"""Set up the grid of open and porous cells, and solve for flow in it. All is in units of voxels."""

from dataclasses import dataclass

import numpy as np

from liets.jit.memory import require_memory
from liets.morphology.paths import Paths
from liets.properties.conductivity.solver import Conductor
from liets.properties.permeability.brinkman.faces import Faces, Medium, dissipate, multiply, net_inflow
from liets.properties.permeability.brinkman.velocities import TIGHT_FROM, Velocities
from liets.properties.permeability.settings import SOLUTION_BYTES, TENSOR_BYTES, brinkman_bytes
from liets.solvers import vectors
from liets.solvers.fields import fields
from liets.solvers.laplace.bound import power_to_ground
from liets.solvers.lattice import Lattice
from liets.solvers.minres import IDENTITY, minres
from liets.solvers.problem import Flow, SolverOptions
from liets.solvers.slabs import Slabs
from liets.solvers.tensor import Response
from liets.solvers.vectors import Vector

MOBILITIES = np.geomspace(1e-2, 1e6, 80)  # the classes of the cells that are not tight
DARCY_TOLERANCE = 0.05


@dataclass(frozen=True)
class _Equations:
    faces: Faces
    slabs: Slabs
    velocities: Velocities
    darcy: Conductor

    def residual(self, x: Vector, out: Vector) -> float:
        for part in out:
            part.fill(0)
        dot = sum(self.slabs.each(multiply, self.faces, (1.0, -1.0, 0.0), x, out))
        return float(dot + x[0][:, self.faces.axis].sum(dtype=np.float64))

    def multiply(self, scale: float, x: Vector, keep: float, out: Vector) -> float:
        return float(sum(self.slabs.each(multiply, self.faces, (0.0, scale, keep), x, out)))

    def precondition(self, b: Vector, out: Vector) -> float:
        self.velocities.solve(self.faces, b[0], out[0])
        self.darcy.multigrid.solve(b[1], out[1])
        vectors.add(self.slabs, IDENTITY, b[1:], 1.0, out[1:])
        return vectors.dot(self.slabs, b, out)

    def imbalance(self, x: Vector) -> float:
        """Return a bound on the power that Darcy's law needs to carry off what the velocities leave in the cells.

        A pore whose pressure the iteration has not found gains or loses fluid, however small the residual looks.
        """
        self.slabs.each(net_inflow, self.faces, x[0], left := self.darcy.vector())
        return power_to_ground(self.darcy.multigrid, left)


class Brinkman:
    """The voxels on the `paths`. `image` has each one's kind, from 1, and `permeabilities` are those kinds'."""

    def __init__(self, paths: Paths, image: np.ndarray, permeabilities: np.ndarray, options: SolverOptions) -> None:
        _check_memory(paths.pores, int(np.count_nonzero(np.r_[False, permeabilities > 1 / TIGHT_FROM][image])), options)
        self.options, self.medium = options, Medium.of(permeabilities)
        self.pores = paths.pores if options.fields else None
        self.lattice, places = Lattice.of(paths, options.threads)
        self.kinds = self.lattice.gather(image, places.coordinates)
        self.velocities = Velocities(self.lattice, places, image * paths.pores, self.medium)
        self.velocities.along(self.lattice.order.index(paths.axis))
        # Over many pores, the flow follows Darcy's law with each cell's mobility.
        classes = self.kinds.copy()
        nearest = np.searchsorted(np.sqrt(MOBILITIES[1:] * MOBILITIES[:-1]), self.velocities.mobilities())
        classes[self.velocities.cells] = 1 + len(permeabilities) + nearest
        mobilities = np.r_[0, permeabilities.clip(max=MOBILITIES[-1]), MOBILITIES]
        self.darcy = Conductor(self.lattice, places.coordinates, classes, mobilities)

    def solve(self, image_axis: int, is_last: bool) -> Flow:
        """Solve from Darcy's pressure: from zero, a tight rock's flow would be lost in the rounding."""
        lattice, options, axis = self.lattice, self.options, self.lattice.order.index(image_axis)
        self.velocities.along(axis)
        self.darcy.connect(axis)
        faces = Faces.of(lattice, self.kinds, self.medium, axis)
        equations, guess = _Equations(faces, lattice.slabs, self.velocities, self.darcy), faces.vector()
        self.darcy.solve(guess[1], options.stopping._replace(tolerance=DARCY_TOLERANCE), "Darcy flow")
        solution, spare = guess if options.keeps_solution else vectors.zeros_like(guess[:1]), faces.vector()
        total = minres(equations, guess, spare, solution, options.stopping, equations.imbalance)
        flow = Flow.of(total, lattice.volume(axis), options)
        flow.dissipation = self._dissipation(faces, solution[0])
        if options.tensor:
            equations.residual(solution, spare)
            flow.response = Response(solution, spare, solution[0].sum(axis=0, dtype=np.float64).tolist())
        if self.pores is not None:
            del equations, spare
            flow.velocity, flow.pressure = fields(lattice, axis, self.pores, *solution)
        return flow

    def _dissipation(self, faces: Faces, velocity: np.ndarray) -> np.ndarray:
        """Return the share of each kind, from 1."""

        def of_range(start: int, stop: int) -> np.ndarray:
            dissipate(start, stop, faces, self.kinds, self.medium, velocity, power := np.zeros(len(self.medium.drag)))
            return power[1:-1]

        power = np.sum(self.lattice.slabs.each(of_range), axis=0)
        return np.asarray(power / (power.sum() or 1))


def _check_memory(pores: np.ndarray, loose: int, options: SolverOptions) -> None:
    count = int(np.count_nonzero(pores))
    kept = SOLUTION_BYTES * options.keeps_solution + 2 * TENSOR_BYTES * options.tensor
    needed = brinkman_bytes(pores.size, count, loose) + kept * count + 16 * pores.size * options.fields
    require_memory(needed, f"Stokes-Brinkman flow in {count:,} voxels")
