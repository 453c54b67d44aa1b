"""Preconditioned MINRES that stops on the error in the answer, not on the residual.

The answer (flow, or power) is stationary at the solution, so its error is r.K⁻¹r. That is at most the
preconditioned residual squared, over the eigenvalue nearest zero. MINRES knows the first, and its Lanczos
matrix estimates the second. As that estimate is too high at first, the answer must also have stopped moving.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals_banded

from liets import progress
from liets.compute.jit import kernel
from liets.compute.simd import lane, load4, store
from liets.compute.threads import in_parallel

Operator = Callable[[np.ndarray, np.ndarray, float], tuple[float, float]]
CHECK_EVERY = 4  # iterations


@dataclass(frozen=True)
class Outcome:
    """The answer, its estimated relative error, and the iterations taken."""

    value: float
    error: float
    iterations: int


def minres(
    task: str,
    operator: Operator,
    precondition: Callable[[np.ndarray, np.ndarray], None],
    x: np.ndarray,
    tolerance: float,
    max_iterations: int,
    threads: int,
) -> Outcome:
    """Improve `x` in place. `operator` is one of the methods of `Cells`.

    The names follow Elman, Silvester and Wathen, Finite Elements and Fast Iterative Solvers, Algorithm 4.1.
    """
    v_old, v, z, z_new, w_old, w = (np.zeros_like(x) for _ in range(6))
    nodes = len(x) - 1

    def norm(vector: np.ndarray, preconditioned: np.ndarray) -> float:
        precondition(vector, preconditioned)
        return math.sqrt(max(sum(in_parallel(_dot, nodes, threads, vector, preconditioned)), 0.0))

    iterations, smallest, error = 0, math.inf, math.inf
    while True:
        # Rounding makes the recurrence drift, so the true residual has the last word, or restarts it.
        value = operator(x, v, 1.0)[1]
        gamma = norm(v, z)
        bound = gamma**2 / (smallest * value) if value > 0 else math.inf
        if gamma == 0 or max(error, bound) <= tolerance or iterations >= max_iterations:
            return Outcome(float(value), float(max(error, bound)) if gamma else 0.0, iterations)
        for vector in v_old, w_old, w:
            vector.fill(0)
        eta, gamma_old, c_old, c, s_old, s = -gamma, 1.0, 1.0, 1.0, 0.0, 0.0
        deltas, gammas, error = [], [], math.inf
        while error > tolerance and iterations < max_iterations:
            iterations += 1
            delta = operator(z, z_new, 0.0)[0] / gamma**2
            in_parallel(_combine, nodes, threads, -gamma / gamma_old, v_old, -delta / gamma, v, 1 / gamma, z_new)
            v_old, v = v, v_old
            gamma_new = norm(v, z_new)
            alpha0, alpha2, alpha3 = (c * delta - c_old * s * gamma, s * delta + c_old * c * gamma, s_old * gamma)
            alpha1 = math.hypot(alpha0, gamma_new)
            c_old, c, s_old, s = c, alpha0 / alpha1, s, gamma_new / alpha1
            terms = -alpha3 / alpha1, w_old, -alpha2 / alpha1, w, 1 / (gamma * alpha1), z
            in_parallel(_combine_and_move, nodes, threads, *terms, c * eta, x)
            w_old, w, z, z_new = w, w_old, z_new, z
            eta, gamma_old, gamma = -s * eta, gamma, gamma_new
            deltas.append(delta)
            gammas.append(gamma)

            exhausted = gamma < 1e-6  # a tiny problem, solved exactly
            if exhausted or iterations % CHECK_EVERY == 0 or iterations == max_iterations:
                previous, value = value, operator(x, z_new, 1.0)[1]
                smallest = min(smallest, _smallest_singular_value(np.array(deltas), np.array(gammas)))
                moved = 0.0 if exhausted else abs(value - previous)
                error = max(eta**2 / smallest, moved) / value if value > 0 else math.inf
                progress.report(task, min(1.0, max(0.0, math.log(error + 1e-30) / math.log(tolerance))))
            if exhausted:
                break


def _smallest_singular_value(deltas: np.ndarray, gammas: np.ndarray) -> float:
    """Of the tridiagonal Lanczos matrix with its extra row: it tends to the eigenvalue nearest zero."""
    bands = np.zeros((3, len(deltas)))
    bands[0] = deltas**2 + gammas**2 + np.append(0, gammas[:-1] ** 2)
    bands[1, :-1] = gammas[:-1] * (deltas[:-1] + deltas[1:])
    bands[2, :-2] = gammas[:-2] * gammas[1:-1]
    lowest = eigvals_banded(bands[: len(deltas)], lower=True, select="i", select_range=(0, 0))[0]
    return math.sqrt(max(lowest, 1e-16))


@kernel
def _dot(start: int, stop: int, one: np.ndarray, two: np.ndarray) -> float:
    total = 0.0
    for at in range(4 * start, 4 * stop, 4):
        product = load4(one, at) * load4(two, at)
        total += (lane(product, 0) + lane(product, 1)) + (lane(product, 2) + lane(product, 3))
    return total


@kernel
def _combine(
    start: int, stop: int, a: float, first: np.ndarray, b: float, second: np.ndarray, c: float, third: np.ndarray
) -> None:
    """Overwrite `first` with the weighted sum of the three."""
    for at in range(4 * start, 4 * stop, 4):
        store(first, at, a * load4(first, at) + b * load4(second, at) + c * load4(third, at))


@kernel
def _combine_and_move(
    start: int, stop: int, a: float, first: np.ndarray, b: float, second: np.ndarray, c: float, third: np.ndarray,
    step: float, x: np.ndarray,
) -> None:  # fmt: skip
    """Like `_combine`, and add `step` times the result to `x` in the same pass over memory."""
    for at in range(4 * start, 4 * stop, 4):
        direction = a * load4(first, at) + b * load4(second, at) + c * load4(third, at)
        store(first, at, direction)
        store(x, at, load4(x, at) + step * direction)
