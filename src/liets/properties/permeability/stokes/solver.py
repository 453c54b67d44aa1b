"""Single-phase Stokes flow in the pore voxels, which gives the permeability and the formation factor.

Equations
    -∇²u + ∇p = f and ∇·u = 0, for unit viscosity and voxel size. The unit body force f along the flow axis stands for
    the applied pressure gradient, so p is the departure from a uniform gradient. The permeability is the mean of the
    axial velocity over the sample's bulk volume.
Discretization
    Finite differences on a staggered (marker-and-cell) grid, with the pressure at the voxels' centres and the
    velocities on their faces. See `cells`.
Boundary conditions
    No slip at the walls. With `pressure`, the pressure is fixed in the first and last layers of voxels, the axial
    velocity has no gradient there, and the four sides are no-slip walls. With `periodic`, all three axes wrap around,
    and the pressure is fixed in one voxel of each percolating cluster.
Solution
    Conjugate gradients first solve for the electric current and for a Darcy approximation of the pressure (see
    `conduction`). MINRES then solves for the flow from that pressure. Both are preconditioned by `multigrid`.
References
    Harlow and Welch (1965), Phys. Fluids 8, 2182. Elman, Silvester and Wathen, Finite Elements and Fast Iterative
    Solvers.
"""

import math
from dataclasses import dataclass

import numpy as np

from liets.jit.memory import require_memory
from liets.morphology.paths import Paths
from liets.properties.permeability.settings import METHODS, SOLUTION_BYTES, TENSOR_BYTES
from liets.properties.permeability.stokes.cells import PRESSURE, Cells
from liets.properties.permeability.stokes.conduction import SMOOTH, STAIRCASE, Conduction
from liets.properties.permeability.stokes.multigrid import Multigrid
from liets.properties.permeability.stokes.walls import NO_SMOOTHING, smooth_walls
from liets.solvers.conjugate_gradients import conjugate_gradients
from liets.solvers.lattice import Lattice
from liets.solvers.minres import IDENTITY_WEIGHT, minres
from liets.solvers.outcome import Outcome
from liets.solvers.problem import Flow, Response, SolverOptions
from liets.solvers.slabs import Slabs
from liets.solvers.vectors import Vector


@dataclass(frozen=True)
class _Equations:
    """The Stokes equations and their multigrid preconditioner, in the form that `minres` takes."""

    cells: Cells
    slabs: Slabs
    multigrid: Multigrid

    def residual(self, x: Vector, out: Vector) -> float:
        return self.cells.residual(x[0], out[0])

    def multiply(self, scale: float, x: Vector, keep: float, out: Vector) -> float:
        return self.cells.multiply(scale, x[0], keep, out[0])

    def precondition(self, b: Vector, out: Vector) -> float:
        return self.multigrid.solve(b[0], out[0], IDENTITY_WEIGHT)


class Stokes:
    """A solver for Stokes flow and electric current in the percolating pore voxels of `paths`, in units of voxels.

    One solver serves every axis along which those pores percolate. It keeps no reference to the image unless
    `options.fields` is set, so the caller can free the image before solving.
    """

    def __init__(self, paths: Paths, options: SolverOptions) -> None:
        _check_memory(paths.pores, options)
        self.options = options
        self.pores = paths.pores if options.fields else None
        self.lattice, places = Lattice.of(paths, options.threads)
        self.walls = smooth_walls(self.lattice, places) if options.smooth else None
        coordinates = places.coordinates
        del places  # frees the image of cell numbers before the multigrid is built
        self.multigrid = Multigrid(self.lattice, coordinates)

    def solve(self, image_axis: int, is_last: bool) -> Flow:
        """Solve for Stokes flow along an array axis of the image (0 is z), and return the permeability in a `Flow`.

        With `is_last`, the solver frees its arrays as soon as it can, and cannot be used again.
        """
        lattice = self.lattice
        options = self.options
        cells = Cells.of(lattice, lattice.order.index(image_axis))
        x = cells.vector()
        spare = cells.ones()
        staircase, smooth = self._conduct(cells, x, spare)
        has_smooth_walls = self.walls is not None
        if is_last:
            self.walls = None

        equations = _Equations(cells, lattice.slabs, self.multigrid)
        guess = (x,)
        total = minres(equations, guess, (spare,), guess if options.keeps_solution else (), options.stopping)
        volume = lattice.volume(cells.axis)
        flow = Flow.of(total, volume, options)
        if options.currents:
            flow.formation_factor = volume / staircase.value
            flow.converged &= staircase.error <= options.stopping.tolerance
        if options.currents and has_smooth_walls:
            flow.smooth_formation_factor = volume / smooth.value
            flow.converged &= smooth.error <= options.stopping.tolerance
        if options.tensor:
            cells.residual(x, spare)
            flow.response = Response(guess, (spare,), x.sum(axis=0, dtype=np.float64).tolist())

        del equations, spare  # makes room for the images
        if is_last:
            del self.multigrid
        if self.pores is not None:
            flow.velocity, flow.pressure = lattice.flow_images(cells.axis, self.pores, x, x[:, PRESSURE])
        return flow

    def smoothing_gain(self, image_axis: int) -> tuple[float, float]:
        """Return 1 / formation factor with voxel (staircase) walls, and how much that rises with smooth walls.

        Only the electric current along the array axis `image_axis` is solved for, and no flow.
        """
        cells = Cells.of(self.lattice, self.lattice.order.index(image_axis))
        staircase, smooth = self._conduct(cells, cells.vector(), cells.ones())
        volume = self.lattice.volume(cells.axis)
        return staircase.value / volume, (smooth.value - staircase.value) / volume

    def _conduct(self, cells: Cells, x: np.ndarray, ones: np.ndarray) -> tuple[Outcome, Outcome]:
        """Return the electric power under a unit gradient with voxel (staircase) walls, and with smooth walls.

        `x` receives a Darcy approximation of the pressure, as the first guess for Stokes flow. `ones` must be
        `cells.ones()`, and is overwritten.
        """
        tolerance, max_iterations = self.options.stopping
        self.multigrid.weigh(cells.diagonal)
        self.multigrid.cycle(ones, x)  # The velocity under a unit force, without pressure, is each face's mobility.
        currents = self.options.currents or self.walls is not None
        conduction = Conduction(cells, self.multigrid, self.walls or NO_SMOOTHING, x, ones, currents)
        tolerances = [math.inf] * 4
        if self.options.currents:
            tolerances[STAIRCASE] = tolerance / 3
        if self.walls is not None:
            tolerances[SMOOTH] = tolerance
        # The error left in Darcy's pressure lies in slow modes, which MINRES would notice too late.
        tolerances[PRESSURE] = tolerance
        powers = conjugate_gradients(conduction, tolerances, max_iterations, "Formation factor")
        self.lattice.slabs.map_nodes(_set_pressure, conduction.vectors.pressure, x)
        del conduction
        if currents:
            self.multigrid.weigh(cells.diagonal)
        return powers[STAIRCASE], powers[SMOOTH]


def _set_pressure(start: int, stop: int, pressure: np.ndarray, x: np.ndarray) -> None:
    x[start:stop] = 0
    x[start:stop, PRESSURE] = pressure[start:stop]


def _check_memory(pores: np.ndarray, options: SolverOptions) -> None:
    """Raise `LietsError` if too little memory is free to solve for Stokes flow in the boolean image `pores`."""
    count = int(np.count_nonzero(pores))
    in_solver = METHODS["stokes"].cost.working_bytes(pores.size, count)
    if options.keeps_solution:
        in_solver += SOLUTION_BYTES * count
    if options.tensor:
        in_solver += TENSOR_BYTES * count
    outside_solver = 72 * count + (24 if options.fields else 4) * pores.size  # the set-up, and the images at the end
    require_memory(max(in_solver, outside_solver), f"Stokes flow in {count:,} pore voxels")
