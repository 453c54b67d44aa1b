"""Preconditioned conjugate gradients for A x = b, where A is symmetric and positive definite.

The solution minimizes an energy E(x) = x·Ax - 2 b·x + constant, such as the power that a current dissipates, and that
energy is the quantity wanted. Each step lowers E, and what is left of its error is r·A⁻¹r for the residual r.

The caller supplies A, its boundary conditions and the preconditioner M as a `LinearSystem`, which also stores the
vectors. Only scalars pass through this module, so one iteration can advance several independent systems together.

Reference: Hestenes and Stiefel (1952), J. Res. Natl. Bur. Stand. 49, 409.
"""

from typing import Protocol

import numpy as np

from liets.solvers.outcome import Outcome, report_progress


class LinearSystem(Protocol):
    """The vectors and operators of a conjugate-gradient solve of A x = b, with a preconditioner M.

    One object may hold several independent systems. Every argument and result is an array with one number per system.
    """

    def compute_residual(self) -> np.ndarray:
        """Compute the residual r from the current solution x, and return the energy of x."""

    def precondition(self) -> np.ndarray:
        """Compute the preconditioned residual z = M⁻¹r, and return r·z."""

    def update_direction(self, beta: np.ndarray) -> np.ndarray:
        """Set the search direction to p = z + beta p, compute A p, and return p·Ap."""

    def advance(self, alpha: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Move the solution by a step `alpha` along the search direction, and update the residual.

        Return the new energy: either `predicted`, which the recurrence gives, or a value computed afresh.
        """


class ConjugateGradients:
    """The conjugate-gradient recurrence for a `LinearSystem`. One iteration is `precondition` and then `step`.

    The caller decides when to stop. Each attribute has one number per system, or a list of those by iteration.
    """

    def __init__(self, system: LinearSystem) -> None:
        self.system = system
        self.energies = system.compute_residual()
        self.squared_norms: list[np.ndarray] = []  # r·M⁻¹r
        self.step_lengths: list[np.ndarray] = []

    @property
    def iterations(self) -> int:
        """The number of conjugate-gradient steps taken so far."""
        return len(self.step_lengths)

    def precondition(self) -> np.ndarray:
        """Apply the preconditioner M to the residual r, and return r·M⁻¹r, which is 0 once a system is solved."""
        self.squared_norms.append(self.system.precondition())
        return self.squared_norms[-1]

    def step(self) -> np.ndarray:
        """Take one conjugate-gradient step, after `precondition`. Return how much the step lowers each energy."""
        norms = self.squared_norms
        beta = _divide(norms[-1], norms[-2]) if self.step_lengths else np.zeros(len(self.energies))
        alpha = _divide(norms[-1], self.system.update_direction(beta))
        self.step_lengths.append(alpha)
        decrease: np.ndarray = alpha * norms[-1]
        self.energies = self.system.advance(alpha, self.energies - decrease)
        return decrease

    def recompute_residual(self) -> None:
        """Compute the residual and the energies from the solution, to remove the rounding error of the recurrence."""
        self.energies = self.system.compute_residual()

    def estimate_error(self, index: int, known_eigenvalue: float) -> float:
        """Estimate the relative error in the energy of system number `index`, after a step and `precondition`.

        The estimate is r·M⁻¹r over the smallest eigenvalue of M⁻¹A, and at least a quarter of the last step's decrease.
        That eigenvalue is taken from the Lanczos matrix, or is `known_eigenvalue` if that is smaller.
        """
        norms = np.array(self.squared_norms)[:, index]
        steps = np.array(self.step_lengths)[:, index]
        smallest = min(_smallest_eigenvalue(norms, steps), known_eigenvalue)
        return float(max(norms[-1] / smallest, steps[-1] * norms[-2] / 4) / self.energies[index])


def conjugate_gradients(
    system: LinearSystem, tolerances: list[float], max_iterations: int, task: str, known_eigenvalue: float = np.inf
) -> list[Outcome]:
    """Run conjugate gradients until the estimated relative error of each system's energy is within its tolerance.

    Return one `Outcome` per system, whose value is the energy. `task` names the progress bar. `known_eigenvalue` is a
    small eigenvalue of the preconditioned matrix that the error estimate must allow for, even before the iteration
    has found it.
    """
    solver = ConjugateGradients(system)
    errors = np.full(len(tolerances), np.inf)
    while True:
        errors[solver.precondition() <= 0] = 0
        if solver.iterations:
            for index in np.flatnonzero((errors > tolerances) & (solver.energies > 0)).tolist():
                errors[index] = solver.estimate_error(index, known_eigenvalue)
            first_unconverged = int(np.argmax(errors > tolerances))
            report_progress(task, errors[first_unconverged], min(tolerances[first_unconverged], 0.5))
        if (errors <= tolerances).all() or solver.iterations >= max_iterations:
            break
        solver.step()
    results = zip(solver.energies.tolist(), errors.tolist(), strict=True)
    return [Outcome(energy, error, solver.iterations) for energy, error in results]


def _divide(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide elementwise, but give 0 where the denominator is not positive, as for a system that is already solved."""
    return np.asarray(np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0))


def _smallest_eigenvalue(squared_norms: np.ndarray, steps: np.ndarray) -> float:
    """Return the smallest eigenvalue of the Lanczos matrix that a conjugate-gradient run implies.

    The arguments are r·M⁻¹r and the step length of each iteration. The result tends from above to the smallest
    eigenvalue of the preconditioned matrix.
    """
    ratios = squared_norms[1:-1] / squared_norms[:-2]
    matrix = np.diag(1 / steps + np.append(0, ratios / steps[:-1])) + np.diag(np.sqrt(ratios) / steps[:-1], -1)
    return max(float(np.linalg.eigvalsh(matrix)[0]), 1e-12)
