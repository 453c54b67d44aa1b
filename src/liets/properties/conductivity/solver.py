"""Current through cells of several kinds, under a unit gradient. The potential is what differs from that gradient.

The power of any potential is at least that of the solution, and `bound.py` limits by how much. The iteration ends only
when those two bracket the answer closely enough, so a plateau cannot pass for convergence.
"""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.simd import peek
from liets.solvers import vectors
from liets.solvers.laplace.bound import power_to_ground
from liets.solvers.laplace.graph import Graph, leak_of, weight_of
from liets.solvers.laplace.multigrid import Multigrid
from liets.solvers.lattice import FIRST, LAST, Lattice, end_of
from liets.solvers.outcome import Outcome, Stopping, report_progress
from liets.solvers.tensor import Response

FIXING = 1e60  # a leak that holds its cell's potential
ROUNDING = 1e-13  # of the power, by which the bracket is widened at each end
USUAL_RATE = 0.05  # at which the error falls. It only decides when to look at the bound
USUAL_LOOSENESS = 3.0  # and so does this
RUN = 256  # cells, whose powers are summed plainly


class _Drive(NamedTuple):
    ends: np.ndarray
    axis: int
    gradient: float
    to_face: float  # how far beyond an end cell its leak reaches


class Conductor:
    """The cells, with a conductivity for each of their `kinds`. One set-up serves every axis.

    The potential is fixed in the end layers or, if so asked, `at_faces` of the image.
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

    def connect(self, axis: int) -> None:
        """Fix the potential along the lattice's own `axis`."""
        self.axis = axis
        self.graph.grounded.fill(0)
        self.graph.grounded[self.lattice.fixed(axis)] = 1
        self.multigrid.take_leaks()

    def vector(self) -> np.ndarray:
        """Return a potential of zero in every cell."""
        return np.zeros(vectors.padded(self.lattice.count))

    def solve(self, potential: np.ndarray, stopping: Stopping, task: str) -> Outcome:
        """Improve `potential` by conjugate gradients. The outcome is the power, with its bracket."""
        slabs = self.lattice.slabs
        residual, work = self.vector(), np.zeros((2, len(potential)))
        direction, image = work
        power = exact_power = self.outflow(1.0, potential, residual)
        size = math.inf
        fall = 0.0
        looseness = USUAL_LOOSENESS  # what the bound is expected to be, over the next fall in power
        iterations = 0
        while True:
            self.multigrid.solve(residual, image)
            size, size_before = vectors.dot(slabs, (residual,), (image,)), size
            step = 0.0
            if size > 0:
                iterations += 1
                vectors.add(slabs, 1.0, (image,), size / size_before, (direction,))
                step = size / self.outflow(0.0, direction, image)
                # The residual has the sign of an outflow, so the potential moves against the direction.
                vectors.add(slabs, -step, (direction,), 1.0, (potential,))
            fall, fall_before = step * size, fall
            next_fall = fall * (min(max(fall / fall_before, USUAL_RATE), 1.0) if fall_before else USUAL_RATE)
            power -= fall
            is_last = not size > 0 or iterations >= stopping.max_iterations
            may_be_done = is_last or looseness * next_fall <= stopping.tolerance * power
            # After a steep fall, what is left of the differences would be mostly rounding.
            if may_be_done or power < 1e-2 * exact_power:
                power = exact_power = self.outflow(1.0, potential, residual)
            else:
                vectors.add(slabs, -step, (image,), 1.0, (residual,))
            if may_be_done:  # the bound costs as much as two iterations
                excess = power_to_ground(self.multigrid, residual, work.ravel())
                low, high = max(power * (1 - ROUNDING) - excess, 0.0), power * (1 + ROUNDING)
                error = (high - low) / low if low else math.inf
                if is_last or error <= stopping.tolerance:
                    return Outcome(power, error, iterations, (low, high))
                looseness = excess / next_fall
                work.fill(0)  # which the bound has used, so the directions start afresh
            report_progress(task, looseness * next_fall / power, stopping.tolerance)
            looseness = max(0.8 * looseness, USUAL_LOOSENESS)  # one poor guess must not put off the next look for long

    def outflow(self, gradient: float, potential: np.ndarray, out: np.ndarray) -> float:
        """Set `out` to the current that leaves each cell, and return the power."""
        drive = _Drive(self.lattice.ends, self.axis, gradient, self.to_face)
        return math.fsum(self.lattice.slabs.each(_outflow, self.graph, drive, potential, out))

    def response(self, potential: np.ndarray) -> Response:
        """Return what a tensor is made from."""
        self.outflow(1.0, potential, left := self.vector())
        each = self.lattice.slabs.each
        currents = [sum(each(_current, self.graph, axis, float(axis == self.axis), potential)) for axis in range(3)]
        return Response((potential,), (left,), currents)


@kernel
def _outflow(start: int, stop: int, graph: Graph, drive: _Drive, x: np.ndarray, out: np.ndarray) -> float:
    power = lost = 0.0
    for first in range(start, stop, RUN):
        part = lost
        for cell in range(first, min(first + RUN, stop)):
            own = peek(x, cell)
            outflow = squares = 0.0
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
    current = 0.0
    for cell in range(start, stop):
        link = 6 * cell + 2 * axis
        current += weight_of(graph, cell, link) * (peek(x, peek(graph.targets, link)) - peek(x, cell) + gradient)
    return current
