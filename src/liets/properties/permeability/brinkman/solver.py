"""Stokes-Brinkman flow through open pores and unresolved porous phases together.

Equations
    -∇²u + u / k + ∇p = f and ∇·u = 0, for unit viscosity and voxel size. k is the permeability of a voxel's phase, and
    is infinite in open pore. The unit body force f along the flow axis stands for the applied pressure gradient.
Discretization
    Finite differences on a staggered grid, with the pressure at the voxels' centres and the velocities on their faces.
    See `faces`.
Boundary conditions
    No slip at solid walls. With `pressure`, the pressure is fixed in the first and last layers of voxels, and the four
    sides are no-slip walls. With `periodic`, all three axes wrap around, and the pressure is fixed in one voxel of each
    percolating cluster.
Solution
    MINRES, from the pressure of a Darcy solve. The velocities are preconditioned by `velocities`, and the pressure by
    the multigrid of that Darcy problem.
Reference
    Brinkman (1949), Appl. Sci. Res. A1, 27.
"""

from dataclasses import dataclass

import numpy as np

from liets.jit.memory import require_memory
from liets.morphology.paths import Paths
from liets.properties.conductivity.solver import Conductor
from liets.properties.permeability.brinkman.faces import Faces, Medium, dissipate, multiply, net_inflow
from liets.properties.permeability.brinkman.velocities import TIGHT_FROM, VelocityPreconditioner
from liets.properties.permeability.settings import SOLUTION_BYTES, TENSOR_BYTES, brinkman_bytes
from liets.solvers import vectors
from liets.solvers.laplace.bound import power_to_ground
from liets.solvers.lattice import Lattice
from liets.solvers.minres import IDENTITY_WEIGHT, minres
from liets.solvers.problem import Flow, Response, SolverOptions
from liets.solvers.slabs import Slabs
from liets.solvers.vectors import Vector

# In the Darcy problem, the mobility of each open or very permeable cell is rounded to one of these, in voxels².
MOBILITIES = np.geomspace(1e-2, 1e6, 80)
DARCY_TOLERANCE = 0.05


@dataclass(frozen=True)
class _Equations:
    """The Stokes-Brinkman equations and their block-diagonal preconditioner, in the form that `minres` takes."""

    faces: Faces
    slabs: Slabs
    velocities: VelocityPreconditioner
    darcy: Conductor

    def residual(self, x: Vector, out: Vector) -> float:
        for part in out:
            part.fill(0)
        dot = sum(self.slabs.map_nodes(multiply, self.faces, (1.0, -1.0, 0.0), x, out))
        return float(dot + x[0][:, self.faces.axis].sum(dtype=np.float64))

    def multiply(self, scale: float, x: Vector, keep: float, out: Vector) -> float:
        return float(sum(self.slabs.map_nodes(multiply, self.faces, (0.0, scale, keep), x, out)))

    def precondition(self, b: Vector, out: Vector) -> float:
        self.velocities.solve(self.faces, b[0], out[0])
        self.darcy.multigrid.solve(b[1], out[1])
        vectors.add(self.slabs, IDENTITY_WEIGHT, b[1:], 1.0, out[1:])
        return vectors.dot(self.slabs, b, out)

    def imbalance(self, x: Vector) -> float:
        """Measure how far the velocities `x[0]` violate mass conservation, as an error in the total flow.

        The result bounds the power that Darcy flow would need to carry away each cell's net inflow. It detects a pore
        whose pressure has not converged, which gains or loses fluid even when the residual looks small.
        """
        inflow = self.darcy.vector()
        self.slabs.map_nodes(net_inflow, self.faces, x[0], inflow)
        return power_to_ground(self.darcy.multigrid, inflow)


class Brinkman:
    """A solver for Stokes-Brinkman flow in the percolating voxels of `paths`, in units of voxels.

    `image` numbers each voxel's phase from 1, with 0 for solid. `permeabilities[i]` is the permeability of phase i + 1
    in voxels², and is infinite for open pore.
    """

    def __init__(self, paths: Paths, image: np.ndarray, permeabilities: np.ndarray, options: SolverOptions) -> None:
        is_loose = np.r_[False, permeabilities > 1 / TIGHT_FROM]
        _check_memory(paths.pores, int(np.count_nonzero(is_loose[image])), options)
        self.options = options
        self.medium = Medium.of(permeabilities)
        self.pores = paths.pores if options.fields else None
        self.lattice, places = Lattice.of(paths, options.threads)
        self.kinds = self.lattice.gather(image, places.coordinates)
        self.velocities = VelocityPreconditioner(self.lattice, places, image * paths.pores, self.medium)
        self.velocities.set_axis(self.lattice.order.index(paths.axis))

        # Over many pores, the flow follows Darcy's law. A tight cell takes its phase's permeability there, and any
        # other cell takes its own mobility.
        classes = self.kinds.copy()
        nearest = np.searchsorted(np.sqrt(MOBILITIES[1:] * MOBILITIES[:-1]), self.velocities.mobilities())
        classes[self.velocities.cells] = 1 + len(permeabilities) + nearest
        mobilities = np.r_[0, permeabilities.clip(max=MOBILITIES[-1]), MOBILITIES]
        self.darcy = Conductor(self.lattice, places.coordinates, classes, mobilities)

    def solve(self, image_axis: int, is_last: bool) -> Flow:
        """Solve for Stokes-Brinkman flow along an array axis of the image (0 is z), and return the result as a `Flow`.

        `is_last` has no effect. It is accepted so that this solver and `Stokes` can be called alike.
        """
        lattice = self.lattice
        options = self.options
        axis = lattice.order.index(image_axis)
        self.velocities.set_axis(axis)
        self.darcy.set_axis(axis)
        faces = Faces.of(lattice, self.kinds, self.medium, axis)
        equations = _Equations(faces, lattice.slabs, self.velocities, self.darcy)

        # Start from Darcy's pressure. From zero, the flow through a tight rock would be lost in the rounding.
        guess = faces.vector()
        self.darcy.solve(guess[1], options.stopping._replace(tolerance=DARCY_TOLERANCE), "Darcy flow")
        # The velocities are always needed, for the dissipation and for the check on mass conservation.
        solution = guess if options.keeps_solution else vectors.zeros_like(guess[:1])
        spare = faces.vector()
        total = minres(equations, guess, spare, solution, options.stopping, equations.imbalance)

        flow = Flow.of(total, lattice.volume(axis), options)
        flow.dissipation = self._dissipation(faces, solution[0])
        if options.tensor:
            equations.residual(solution, spare)
            flow.response = Response(solution, spare, solution[0].sum(axis=0, dtype=np.float64).tolist())
        if self.pores is not None:
            del equations, spare  # makes room for the images
            flow.velocity, flow.pressure = lattice.flow_images(axis, self.pores, *solution)
        return flow

    def _dissipation(self, faces: Faces, velocity: np.ndarray) -> np.ndarray:
        """Return the fraction of the viscous dissipation that takes place in each phase that carries flow."""

        def power_in_range(start: int, stop: int) -> np.ndarray:
            power = np.zeros(len(self.medium.drag))
            dissipate(start, stop, faces, self.kinds, self.medium, velocity, power)
            return power[1:-1]

        power = np.sum(self.lattice.slabs.map_nodes(power_in_range), axis=0)
        return np.asarray(power / (power.sum() or 1))


def _check_memory(pores: np.ndarray, loose: int, options: SolverOptions) -> None:
    """Raise `LietsError` if too little memory is free for Stokes-Brinkman flow in the boolean image `pores`.

    `loose` counts the open or very permeable voxels, which need a multigrid for their velocities.
    """
    count = int(np.count_nonzero(pores))
    needed = brinkman_bytes(pores.size, count, loose)
    if options.keeps_solution:
        needed += SOLUTION_BYTES * count
    if options.tensor:
        needed += 2 * TENSOR_BYTES * count
    if options.fields:
        needed += 16 * pores.size
    require_memory(needed, f"Stokes-Brinkman flow in {count:,} voxels")
