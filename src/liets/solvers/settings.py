"""The settings and limits that several solvers share."""

from typing import Literal

Boundary = Literal["pressure", "periodic"]


MAX_ITERATIONS = 1000
KEEP_SOLUTION_BELOW = 1e-3  # the tolerance at which rounding could matter, so that the solution is kept for a check
