"""The settings and limits that several solvers share."""

import math
import numbers
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from liets.settings import whole_number

Boundary = Literal["pressure", "periodic"]

MAX_ITERATIONS = 1000
UNLIMITED_ITERATIONS = 2**31 - 1
# Below this tolerance, rounding could matter, so a flow solver keeps its solution to check the true residual.
KEEP_SOLUTION_BELOW = 1e-3


def _iteration_limit(value: Any) -> Any:
    """Accept infinity for no limit, and round a fractional limit up."""
    value = whole_number(value)
    if isinstance(value, numbers.Real) and float(value) >= 1:
        return math.ceil(min(float(value), UNLIMITED_ITERATIONS))
    return value


IterationLimit = Annotated[int, BeforeValidator(_iteration_limit)]
