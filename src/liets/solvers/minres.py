"""Preconditioned MINRES for the saddle-point system K x = b of Stokes or Stokes-Brinkman flow.

x holds the velocities and pressures, and b is a unit body force along one axis. The caller supplies K, its boundary
conditions and a positive definite preconditioner as `Equations`. The iteration stops on the error in the total flow
b·x, and not on the residual.

The flow is one inner product of the solution, so the Lanczos matrix alone gives it. The solution and its two search
directions are stored only if the caller wants them; without them the memory is halved.

The flow is evaluated as 2 b·x - x·Kx, which is stationary at the solution, so its error is r·K⁻¹r for the residual r.
That error is at most the squared norm of the preconditioned residual, over the eigenvalue nearest zero. MINRES knows
the norm, and its Lanczos matrix estimates the eigenvalue. The estimate is too high at first, so the error gets a safety
factor, and the flow must also have stopped changing.

Reference: Elman, Silvester and Wathen, Finite Elements and Fast Iterative Solvers, Algorithm 4.1.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from liets.solvers import vectors
from liets.solvers.outcome import Outcome, Stopping, report_progress
from liets.solvers.slabs import Slabs
from liets.solvers.vectors import Vector

# Within one pore, the pressure's Schur complement is close to the identity; over many pores, to Darcy's Laplacian. So
# the pressure preconditioner is the inverse of that Laplacian plus this multiple of the identity.
IDENTITY_WEIGHT = 0.7
SAFETY_FACTOR = 2.0
# The flow must be steady for at least this many iterations. Slow modes show late, so a long run needs more.
STEADY_ITERATIONS = 4


class Equations(Protocol):
    """The symmetric system K x = b that MINRES solves, for the velocities and pressures under a unit body force."""

    @property
    def slabs(self) -> Slabs: ...

    def residual(self, x: Vector, out: Vector) -> float:
        """Set `out` to the residual b - K x. Return the estimate 2 b·x - x·Kx of the total flow."""

    def multiply(self, scale: float, x: Vector, keep: float, out: Vector) -> float:
        """Set `out` to `scale * K x + keep * out`, and return the dot product of `x` with the new `out`."""

    def precondition(self, b: Vector, out: Vector) -> float:
        """Set `out` to the preconditioner applied to `b`, and return the dot product of `b` with `out`."""


class Step(NamedTuple):
    """The state of MINRES after an iteration."""

    gained: float  # the change in the total flow since the last restart
    residual: float  # the squared norm of the preconditioned residual
    deltas: list[float]  # the diagonal of the Lanczos matrix
    gammas: list[float]  # the off-diagonal of the Lanczos matrix

    @property
    def is_last(self) -> bool:
        """Whether the Krylov space is exhausted, so that the solution is exact. That happens in tiny problems."""
        return self.gammas[-1] < 1e-6


def minres(
    equations: Equations,
    guess: Vector,
    spare: Vector,
    moved: Vector,
    stopping: Stopping,
    second_check: Callable[[Vector], float] = lambda moved: 0.0,
) -> Outcome:
    """Solve flow equations by preconditioned MINRES, and return the total flow with its estimated relative error.

    Parameters
    ----------
    equations
        The matrix, right-hand side and preconditioner.
    guess
        The initial solution. It is overwritten as work space, unless it is also passed as `moved`.
    spare
        Work space, shaped like `guess`.
    moved
        Receives the change from `guess` to the solution, added to its contents. Pass `guess` itself to get the
        solution, fewer arrays to get only the leading parts, or an empty tuple to store nothing.
    stopping
        The tolerance on the total flow, and the most iterations.
    second_check
        Given `moved`, returns another measure of the absolute error in the flow. That must meet the tolerance too.
    """
    keeps_solution = moved is guess
    z = vectors.zeros_like(guess) if keeps_solution else guess
    iterations = 0
    smallest = math.inf  # the estimated magnitude of the eigenvalue nearest zero
    error = math.inf
    while True:
        # Rounding makes the recurrence drift. So a stored solution is judged by its true residual, and the iteration
        # restarts from that residual if it is too large.
        flows = [equations.residual(guess, spare)]
        if iterations:
            error = max(error, _relative(SAFETY_FACTOR * equations.precondition(spare, z) / smallest, flows[0]))
            if stopping.is_due(error, iterations):
                return Outcome(flows[0], error, iterations)
        for step in iterate(equations, spare, z, moved):
            iterations += 1
            flows.append(flows[0] + step.gained)
            if iterations % (1 + iterations // 50) == 0 or step.is_last:  # less often as the Lanczos matrix grows
                smallest = min(smallest, smallest_singular_value(step.deltas, step.gammas))
            window = max(STEADY_ITERATIONS, iterations // (2 if keeps_solution else 3))
            drift = 0.0 if step.is_last else np.abs(np.array(flows[-1 - window :]) - flows[-1]).max()
            error = _relative(max(SAFETY_FACTOR * step.residual / smallest, drift), flows[-1])
            if stopping.is_due(error, iterations):
                error = max(error, _relative(second_check(moved), flows[-1]))
            report_progress("Stokes flow", error, stopping.tolerance)
            if stopping.is_due(error, iterations):
                break
        if len(flows) == 1:  # the residual was zero, so no step was taken
            return Outcome(flows[0], 0.0, iterations)
        if not keeps_solution:
            return Outcome(flows[-1], error, iterations)


def _relative(error: float, flow: float) -> float:
    return float(error / flow) if flow > 0 else math.inf


def iterate(equations: Equations, v: Vector, z: Vector, x: Vector) -> Iterator[Step]:
    """Run MINRES from the initial residual `v`, add the corrections to `x`, and yield the state after each iteration.

    `v` and `z` are overwritten as work space. The variables are named as in Elman, Silvester and Wathen, Finite
    Elements and Fast Iterative Solvers, Algorithm 4.1.
    """
    slabs = equations.slabs
    v_old = vectors.zeros_like(v)
    w_old = vectors.zeros_like(x)
    w = vectors.zeros_like(x)
    initial_norm = math.sqrt(max(equations.precondition(v, z), 0.0))
    gamma = eta = initial_norm
    gamma_old = 1.0
    c_old = c = 1.0
    s_old = s = 0.0
    deltas: list[float] = []
    gammas: list[float] = []
    y, u_old, u = np.zeros((3, 0))  # the coordinates of x, w_old and w in the Lanczos basis
    while gamma > 0:
        # Extend the Lanczos basis, and apply the previous two Givens rotations to the new column.
        delta = equations.multiply(1 / gamma, z, -gamma / gamma_old, v_old) / gamma
        alpha0 = c * delta - c_old * s * gamma
        alpha2 = s * delta + c_old * c * gamma
        alpha3 = s_old * gamma
        vectors.add(slabs, -delta / gamma, v, 1.0, v_old)
        v_old, v = v, v_old
        vectors.combine(slabs, (-alpha3, -alpha2, 1 / gamma), w_old, w, z)
        gamma_old = gamma
        gamma = math.sqrt(max(equations.precondition(v, z), 0.0))

        # Compute the next rotation, and update the solution.
        alpha1 = math.hypot(alpha0, gamma)
        c_old = c
        s_old = s
        c = alpha0 / alpha1
        s = gamma / alpha1
        vectors.scale_and_move(slabs, 1 / alpha1, w_old, c * eta, x)
        w_old, w = w, w_old

        # Repeat the update in the Lanczos basis, which gives the flow even if x is not stored.
        u_new = np.append(-alpha3 * u_old - alpha2 * u, 1) / alpha1
        u_old = np.append(u, 0)
        u = u_new
        y = np.append(y, 0) + c * eta * u
        eta = -s * eta
        deltas.append(delta)
        gained = 2 * initial_norm * y[0] - y**2 @ deltas - 2 * (y[:-1] * y[1:]) @ gammas
        gammas.append(gamma)
        step = Step(float(gained), eta**2, deltas, gammas)
        yield step
        if step.is_last:
            return


def smallest_singular_value(deltas: list[float], gammas: list[float]) -> float:
    """Return the smallest singular value of the (n + 1) x n tridiagonal Lanczos matrix.

    `deltas` is the diagonal and `gammas` the off-diagonal. The result tends to the magnitude of the preconditioned
    matrix's eigenvalue nearest zero.
    """
    matrix = (np.diag([*deltas, 0]) + np.diag(gammas, 1) + np.diag(gammas, -1))[:, :-1]
    return math.sqrt(max(np.linalg.eigvalsh(matrix.T @ matrix)[0], 1e-16))
