"""Steady conduction through voxels of several materials, with a proven bracket on the effective conductivity.

Equation
    ∇·(g ∇φ) = 0 for the conductivity g, under a unit applied gradient and for unit voxel size. The stored potential is
    the departure from that gradient. The effective conductivity is the dissipated power over the bulk volume.
Discretization
    Finite volumes, with the potential at the voxels' centres. Two face neighbours are linked by two half voxels in
    series, which is the harmonic mean of their conductivities.
Boundary conditions
    The potential is fixed on the inlet and outlet faces, or at the centres of the end layers, and the four sides are
    insulated. In a periodic image all three axes wrap around, and the potential is fixed in one voxel of each cluster.
Solution
    Conjugate gradients with the multigrid of `liets.solvers.laplace`, in double precision. The power of any potential
    is an upper bound (Dirichlet's principle), and `liets.solvers.laplace.bound` gives a lower one. The iteration stops
    only when the two bounds agree within the tolerance, so a plateau cannot pass for convergence.
Reference
    Garboczi (1998), NISTIR 6269, for conduction in digital images.
"""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.simd import peek
from liets.solvers import vectors
from liets.solvers.conjugate_gradients import ConjugateGradients
from liets.solvers.laplace.bound import power_to_ground
from liets.solvers.laplace.graph import Graph, leak_of, weight_of
from liets.solvers.laplace.multigrid import Multigrid
from liets.solvers.lattice import FIRST, LAST, Lattice, end_of
from liets.solvers.outcome import Outcome, Stopping, report_progress
from liets.solvers.problem import Response

FIXING = 1e60  # a conductance to ground so large that it fixes a cell's potential
ROUNDING = 1e-13  # The bracket is widened at each end by this fraction of the power.
# These two only decide when the costly lower bound is evaluated, and do not affect its validity.
USUAL_RATE = 0.05  # the factor by which an iteration usually reduces the error
USUAL_LOOSENESS = 3.0  # the usual ratio of the error bound to the next iteration's decrease in power
RUN = 256  # cells whose powers are summed directly, before the sum enters a compensated total


class _Drive(NamedTuple):
    """The applied potential gradient and the position of the electrodes, packed for a compiled kernel."""

    ends: np.ndarray  # each cell's flags for lying in an end layer
    axis: int
    gradient: float
    to_face: float  # the distance from an end cell's centre to the electrode, in voxels


class Conductor:
    """A solver for steady conduction through the cells (conducting voxels) of `lattice`, at any contrast up to 1e12.

    `kinds` gives each cell's index into `conductivities`, where index 0 is an insulator. The electrodes lie at the
    centres of the end layers or, with `at_faces`, on the image's outer faces. Call `set_axis` before each `solve`.
    """

    def __init__(
        self,
        lattice: Lattice,
        coordinates: np.ndarray,
        kinds: np.ndarray,
        conductivities: np.ndarray,
        at_faces: bool = False,
    ) -> None:
        self.lattice = lattice
        self.axis = 0
        self.to_face = 0.5 if at_faces and not lattice.periodic else 0.0
        self.graph = Graph.of(lattice.neighbours, kinds, conductivities)
        self.graph.leaks[1:] = conductivities[1:] / self.to_face if self.to_face else FIXING
        for axis in np.flatnonzero(np.array(lattice.shape) > 1).tolist():
            self.graph.grounded[lattice.fixed(axis)] = 1
        self.multigrid = Multigrid(self.graph, lattice.slabs, coordinates)

    def set_axis(self, axis: int) -> None:
        """Apply the boundary conditions for current along the lattice axis `axis`, and update the preconditioner."""
        self.axis = axis
        self.graph.grounded.fill(0)
        self.graph.grounded[self.lattice.fixed(axis)] = 1
        self.multigrid.update_grounding()

    def vector(self) -> np.ndarray:
        """Return a float64 array of zeros, to hold a potential or a current for each cell."""
        return np.zeros(vectors.padded(self.lattice.count))

    def solve(self, potential: np.ndarray, stopping: Stopping, task: str) -> Outcome:
        """Solve for `potential` in place by conjugate gradients, starting from its current values.

        Return the power dissipated under a unit gradient, with a bracket that is proven to contain the exact power.
        `task` names the progress bar.
        """
        system = _System(self, potential)
        solver = ConjugateGradients(system)
        recomputed_power = float(solver.energies[0])
        decrease = 0.0
        looseness = USUAL_LOOSENESS
        while True:
            is_solved = not solver.precondition()[0] > 0
            previous_decrease = decrease
            decrease = 0.0 if is_solved else float(solver.step()[0])
            power = float(solver.energies[0])

            # The bound costs as much as two iterations, so it is evaluated only when it is expected to pass.
            rate = min(max(decrease / previous_decrease, USUAL_RATE), 1.0) if previous_decrease else USUAL_RATE
            next_decrease = decrease * rate
            is_last = is_solved or solver.iterations >= stopping.max_iterations
            may_be_done = is_last or looseness * next_decrease <= stopping.tolerance * power
            # After the power has fallen steeply, the recurrence for it would be mostly rounding error.
            if may_be_done or power < 1e-2 * recomputed_power:
                solver.recompute_residual()
                power = recomputed_power = float(solver.energies[0])
            if may_be_done:
                excess = power_to_ground(self.multigrid, system.residual, system.work.ravel())
                low = max(power * (1 - ROUNDING) - excess, 0.0)
                high = power * (1 + ROUNDING)
                error = (high - low) / low if low else math.inf
                if is_last or error <= stopping.tolerance:
                    return Outcome(power, error, solver.iterations, (low, high))
                looseness = excess / next_decrease
                system.work.fill(0)  # The bound has overwritten the search direction, so the iteration restarts.
            report_progress(task, looseness * next_decrease / power, stopping.tolerance)
            looseness = max(0.8 * looseness, USUAL_LOOSENESS)  # one loose bound must not delay the next for long

    def outflow(self, gradient: float, potential: np.ndarray, out: np.ndarray) -> float:
        """Set `out` to the net current that leaves each cell, and return the power dissipated.

        The total potential is `potential` plus a uniform `gradient` along the current axis.
        """
        drive = _Drive(self.lattice.ends, self.axis, gradient, self.to_face)
        return math.fsum(self.lattice.slabs.map_nodes(_outflow, self.graph, drive, potential, out))

    def response(self, potential: np.ndarray) -> Response:
        """Return the solved `potential` with its residual and its total current along each axis, for a tensor."""
        residual = self.vector()
        self.outflow(1.0, potential, residual)
        currents = []
        for axis in range(3):
            gradient = float(axis == self.axis)
            currents.append(sum(self.lattice.slabs.map_nodes(_current, self.graph, axis, gradient, potential)))
        return Response((potential,), (residual,), currents)


class _System:
    """The `LinearSystem` by which conjugate gradients solve for `potential` in a `Conductor`, in place.

    The residual is stored as each cell's net outflow, A x - b, so the potential moves against the search direction.
    """

    def __init__(self, conductor: Conductor, potential: np.ndarray) -> None:
        self.conductor = conductor
        self.slabs = conductor.lattice.slabs
        self.potential = potential
        self.residual = conductor.vector()
        self.work = np.zeros((2, len(potential)))
        # `product` holds the preconditioned residual, and then the matrix times the search direction.
        self.direction, self.product = self.work
        # The residual is updated only when it is next needed, since it may be recomputed before then.
        self.pending_step = 0.0

    def compute_residual(self) -> np.ndarray:
        self.pending_step = 0.0
        return np.array([self.conductor.outflow(1.0, self.potential, self.residual)])

    def precondition(self) -> np.ndarray:
        if self.pending_step:
            vectors.add(self.slabs, -self.pending_step, (self.product,), 1.0, (self.residual,))
            self.pending_step = 0.0
        self.conductor.multigrid.solve(self.residual, self.product)
        return np.array([vectors.dot(self.slabs, (self.residual,), (self.product,))])

    def update_direction(self, beta: np.ndarray) -> np.ndarray:
        vectors.add(self.slabs, 1.0, (self.product,), float(beta[0]), (self.direction,))
        return np.array([self.conductor.outflow(0.0, self.direction, self.product)])

    def advance(self, alpha: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        self.pending_step = float(alpha[0])
        vectors.add(self.slabs, -self.pending_step, (self.direction,), 1.0, (self.potential,))
        return predicted


@kernel
def _outflow(start: int, stop: int, graph: Graph, drive: _Drive, x: np.ndarray, out: np.ndarray) -> float:
    """Set `out` to the net current that leaves each cell from `start` to `stop`, and return those cells' power."""
    power = 0.0
    lost = 0.0  # to rounding, in the sum of the power
    for first in range(start, stop, RUN):
        part = lost
        for cell in range(first, min(first + RUN, stop)):
            own = peek(x, cell)
            outflow = 0.0
            squares = 0.0  # twice the cell's power, since each link is met from both ends
            for side in range(6):
                link = 6 * cell + side
                drop = own - peek(x, peek(graph.targets, link))
                drop += drive.gradient * (side // 2 == drive.axis) * (2 * (side % 2) - 1)
                current = weight_of(graph, cell, link) * drop
                outflow += current
                squares += current * drop
            if peek(graph.grounded, cell):
                end = end_of(drive.ends, cell, drive.axis)
                drop = own + drive.gradient * drive.to_face * (1.0 * (end == LAST) - 1.0 * (end == FIRST))
                outflow += leak_of(graph, cell) * drop
                squares += 2 * leak_of(graph, cell) * drop * drop
            out[np.uint64(cell)] = outflow
            part += squares / 2
        lost = part - ((power + part) - power)  # Kahan's summation
        power += part
    return power


@kernel
def _current(start: int, stop: int, graph: Graph, axis: int, gradient: float, x: np.ndarray) -> float:
    """Sum the current through the low face along `axis` of each cell from `start` to `stop`, for the potential `x`."""
    current = 0.0
    for cell in range(start, stop):
        link = 6 * cell + 2 * axis
        current += weight_of(graph, cell, link) * (peek(x, peek(graph.targets, link)) - peek(x, cell) + gradient)
    return current
