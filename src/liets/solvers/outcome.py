"""What an iteration ends with, and says on its way."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from liets import progress
from liets.errors import LietsError


class Stopping(NamedTuple):
    """An iteration ends at this tolerance, or after this many steps."""

    tolerance: float  # of the answer's relative error
    max_iterations: int = 1000

    def is_due(self, error: float, iterations: int) -> bool:
        """Tell whether either has been reached."""
        return error <= self.tolerance or iterations >= self.max_iterations


def check_iterations(max_iterations: int) -> None:
    """Raise unless an iteration could start."""
    if max_iterations < 1:
        raise LietsError(f"max_iterations must be at least 1, not {max_iterations}.")


@dataclass(frozen=True)
class Outcome:
    """The answer, its relative error, and the iterations taken. The error is an estimate unless there is a bracket."""

    value: float
    error: float
    iterations: int
    bracket: tuple[float, float] | None = None  # between which the exact answer lies

    def times(self, factor: float) -> "Outcome":
        """Return the same in another unit."""
        bracket = self.bracket and (factor * self.bracket[0], factor * self.bracket[1])
        return Outcome(factor * self.value, self.error, self.iterations, bracket)


def report_progress(task: str, error: float, tolerance: float) -> None:
    """Show progress, given that the error falls by about the same factor in each iteration."""
    progress.report(task, min(1.0, max(0.0, math.log(error + 1e-30) / math.log(tolerance))))
