"""The settings and limits that several solvers share."""

from typing import Literal

Boundary = Literal["pressure", "periodic"]

MAX_ITERATIONS = 1000
# Below this tolerance, rounding could matter, so a flow solver keeps its solution to check the true residual.
KEEP_SOLUTION_BELOW = 1e-3
