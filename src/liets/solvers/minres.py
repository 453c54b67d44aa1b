"""Preconditioned MINRES that stops on the error in the flow, not on the residual.

The flow is one inner product of the solution, so the Lanczos matrix alone gives it. The solution and its two search
directions are kept only if they are wanted, which halves the memory.

The flow is stationary at the solution, so its error is r.K⁻¹r. That is at most the preconditioned residual squared,
over the eigenvalue nearest zero. MINRES knows the first, and its Lanczos matrix estimates the second. As that estimate
is too high at first, it gets a margin, and the flow must also have stopped moving.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from liets.solvers import vectors
from liets.solvers.outcome import Outcome, Stopping, report_progress
from liets.solvers.slabs import Slabs
from liets.solvers.vectors import Vector

# Within a pore, the pressure's Schur complement is near the identity; over many, it is Darcy's Laplacian.
IDENTITY = 0.7
MARGIN = 2.0
STEADY_FOR = 4  # iterations at least. Slow modes show late, so a long run must be steady for longer


class Equations(Protocol):
    """The equations are k x = b, for the velocities and pressures under a unit force."""

    @property
    def slabs(self) -> Slabs: ...

    def residual(self, x: Vector, out: Vector) -> float:
        """Set `out` to b - K x. Return the flow that x implies: 2 b.x - x.K x."""

    def multiply(self, scale: float, x: Vector, keep: float, out: Vector) -> float:
        """Set `out` to scale K x + keep out, and return x . out."""

    def precondition(self, b: Vector, out: Vector) -> float:
        """Set `out` to roughly the solution for `b`, and return b . out."""


class Step(NamedTuple):
    """The state of MINRES after an iteration."""

    gained: float  # in flow, since the start
    residual: float  # preconditioned, squared
    deltas: list[float]  # the Lanczos matrix's diagonal
    gammas: list[float]  # and what lies beside it

    @property
    def is_last(self) -> bool:
        """A tiny problem can be solved exactly."""
        return self.gammas[-1] < 1e-6


def minres(
    equations: Equations,
    guess: Vector,
    spare: Vector,
    moved: Vector,
    stopping: Stopping,
    second_check: Callable[[Vector], float] = lambda moved: 0.0,
) -> Outcome:
    """Return the total flow. The way from `guess` to the solution is added to `moved`, for as many arrays as that has.

    If `moved` is `guess` itself, that becomes the solution. Otherwise it is scratch, like `spare`. The `second_check`
    gives another measure of the error in the flow, which must be within the tolerance too.
    """
    keep = moved is guess
    z = vectors.zeros_like(guess) if keep else guess
    iterations, smallest, error = 0, math.inf, math.inf
    while True:
        # Rounding makes the recurrence drift, so a solution's true residual has the last word, or restarts it.
        flows = [equations.residual(guess, spare)]
        if iterations:
            error = max(error, _relative(MARGIN * equations.precondition(spare, z) / smallest, flows[0]))
            if stopping.is_due(error, iterations):
                return Outcome(flows[0], error, iterations)
        for step in iterate(equations, spare, z, moved):
            iterations += 1
            flows.append(flows[0] + step.gained)
            if iterations % (1 + iterations // 50) == 0 or step.is_last:
                smallest = min(smallest, smallest_singular_value(step.deltas, step.gammas))
            recent = np.array(flows[-1 - max(STEADY_FOR, iterations // (2 if keep else 3)) :])
            drift = 0.0 if step.is_last else np.abs(recent - flows[-1]).max()
            error = _relative(max(MARGIN * step.residual / smallest, drift), flows[-1])
            if stopping.is_due(error, iterations):
                error = max(error, _relative(second_check(moved), flows[-1]))
            report_progress("Stokes flow", error, stopping.tolerance)
            if stopping.is_due(error, iterations):
                break
        if len(flows) == 1 or not keep:
            return Outcome(flows[-1], error if len(flows) > 1 else 0.0, iterations)


def _relative(error: float, flow: float) -> float:
    return float(error / flow) if flow > 0 else math.inf


def iterate(equations: Equations, v: Vector, z: Vector, x: Vector) -> Iterator[Step]:
    """Go on from the residual `v`, with `z` as scratch, and move `x`.

    The names follow Elman, Silvester and Wathen, Finite Elements and Fast Iterative Solvers, Algorithm 4.1.
    """
    slabs, (v_old, w_old, w) = equations.slabs, map(vectors.zeros_like, (v, x, x))
    start = gamma = math.sqrt(max(equations.precondition(v, z), 0.0))
    eta, gamma_old, c_old, c, s_old, s = gamma, 1.0, 1.0, 1.0, 0.0, 0.0
    deltas: list[float] = []
    gammas: list[float] = []
    y, u_old, u = np.zeros((3, 0))  # x, w_old and w, in the Lanczos basis
    while gamma > 0:
        delta = equations.multiply(1 / gamma, z, -gamma / gamma_old, v_old) / gamma
        alpha0, alpha2, alpha3 = c * delta - c_old * s * gamma, s * delta + c_old * c * gamma, s_old * gamma
        vectors.add(slabs, -delta / gamma, v, 1.0, v_old)
        v_old, v = v, v_old
        vectors.combine(slabs, (-alpha3, -alpha2, 1 / gamma), w_old, w, z)
        gamma_old, gamma = gamma, math.sqrt(max(equations.precondition(v, z), 0.0))
        alpha1 = math.hypot(alpha0, gamma)
        c_old, c, s_old, s = c, alpha0 / alpha1, s, gamma / alpha1
        vectors.scale_and_move(slabs, 1 / alpha1, w_old, c * eta, x)
        w_old, w = w, w_old
        u_old, u = np.append(u, 0), np.append(-alpha3 * u_old - alpha2 * u, 1) / alpha1
        y, eta = np.append(y, 0) + c * eta * u, -s * eta
        deltas.append(delta)
        gained = 2 * start * y[0] - y**2 @ deltas - 2 * (y[:-1] * y[1:]) @ gammas
        gammas.append(gamma)
        yield (step := Step(float(gained), eta**2, deltas, gammas))
        if step.is_last:
            return


def smallest_singular_value(deltas: list[float], gammas: list[float]) -> float:
    """Return that value for the tridiagonal Lanczos matrix with its extra row.

    It tends to the eigenvalue nearest zero.
    """
    matrix = (np.diag([*deltas, 0]) + np.diag(gammas, 1) + np.diag(gammas, -1))[:, :-1]
    return math.sqrt(max(np.linalg.eigvalsh(matrix.T @ matrix)[0], 1e-16))
