"""The stopping criteria, result and progress report of an iterative solver."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from liets import progress
from liets.solvers.settings import MAX_ITERATIONS


class Stopping(NamedTuple):
    """When an iterative solver stops: at a relative error of `tolerance` in its answer, or after `max_iterations`."""

    tolerance: float
    max_iterations: int = MAX_ITERATIONS

    def is_due(self, error: float, iterations: int) -> bool:
        """Tell whether the solver should stop, because `error` is within the tolerance or no iterations are left."""
        return error <= self.tolerance or iterations >= self.max_iterations


@dataclass(frozen=True)
class Outcome:
    """The scalar result of an iterative solve, with its relative error and the number of iterations taken.

    `bracket` holds proven lower and upper bounds on the exact result, if the solver gives them. Without a bracket,
    `error` is only an estimate.
    """

    value: float
    error: float
    iterations: int
    bracket: tuple[float, float] | None = None

    def times(self, factor: float) -> "Outcome":
        """Return a copy whose value and bracket are multiplied by `factor`, as for a change of unit."""
        bracket = None if self.bracket is None else (factor * self.bracket[0], factor * self.bracket[1])
        return Outcome(factor * self.value, self.error, self.iterations, bracket)


def report_progress(task: str, error: float, tolerance: float) -> None:
    """Update the progress bar named `task` from a solver's current relative error.

    The error falls by about the same factor in each iteration, so the fraction done is log(error) / log(tolerance).
    """
    progress.report(task, min(1.0, max(0.0, math.log(error + 1e-30) / math.log(tolerance))))
