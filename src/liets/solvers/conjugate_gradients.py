"""Preconditioned conjugate gradients, for one current or for several side by side.

The power dissipated is least at the solution, so it falls towards the answer, and its error is r.A⁻¹r.
"""

from typing import Protocol

import numpy as np

from liets.solvers.outcome import Outcome, report_progress


class Descent(Protocol):
    """A descent holds potentials on their way to the solution. Each method takes or gives a number for each."""

    def start(self) -> np.ndarray:
        """Work out the residuals, and return the powers."""

    def precondition(self) -> np.ndarray:
        """Return each residual's product with its preconditioned image."""

    def turn(self, keep: np.ndarray) -> np.ndarray:
        """Set the directions to those images, and `keep` times themselves. Return the powers of the directions."""

    def move(self, steps: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """Go that far along the directions. Return the powers, which should be as `expected`."""


def conjugate_gradients(
    descent: Descent, tolerances: list[float], max_iterations: int, task: str, known_eigenvalue: float = np.inf
) -> list[Outcome]:
    """Iterate until each potential is within its tolerance. The outcomes' values are the powers.

    The estimate of the error allows for a `known_eigenvalue` that the iteration may not have met yet.
    """
    powers, errors = descent.start(), np.full(len(tolerances), np.inf)
    sizes: list[np.ndarray] = []
    steps: list[np.ndarray] = []
    while True:
        sizes.append(descent.precondition())
        errors[sizes[-1] <= 0] = 0
        if steps:
            is_open = (errors > tolerances) & (powers > 0)
            for lane in np.flatnonzero(is_open):
                smallest = _smallest_eigenvalue(np.array(sizes)[:, lane], np.array(steps)[:, lane])
                smallest = min(smallest, known_eigenvalue)
                errors[lane] = max(sizes[-1][lane] / smallest, steps[-1][lane] * sizes[-2][lane] / 4) / powers[lane]
            worst = int(np.argmax(errors > tolerances))
            report_progress(task, errors[worst], min(tolerances[worst], 0.5))
        if (errors <= tolerances).all() or len(steps) >= max_iterations:
            return [
                Outcome(float(power), float(error), len(steps)) for power, error in zip(powers, errors, strict=True)
            ]
        curvatures = descent.turn(_over(sizes[-1], sizes[-2]) if steps else 0 * powers)
        steps.append(_over(sizes[-1], curvatures))
        powers = descent.move(steps[-1], powers - steps[-1] * sizes[-1])


def _over(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Divide, but give 0 for a potential that is solved already."""
    return np.asarray(np.divide(above, below, out=np.zeros(len(above)), where=below > 0))


def _smallest_eigenvalue(sizes: np.ndarray, steps: np.ndarray) -> float:
    """Return the smallest eigenvalue of the Lanczos matrix that the iteration implies.

    It tends to that of the preconditioned problem.
    """
    ratios = sizes[1:-1] / sizes[:-2]
    matrix = np.diag(1 / steps + np.append(0, ratios / steps[:-1])) + np.diag(np.sqrt(ratios) / steps[:-1], -1)
    return max(float(np.linalg.eigvalsh(matrix)[0]), 1e-12)
