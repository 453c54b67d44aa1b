"""The settings of the conduction solver, and what it costs."""

from typing import Literal

from pydantic import Field

from liets.jit.costs import Cost
from liets.settings import Integer, Number, Settings
from liets.solvers.settings import MAX_ITERATIONS, Boundary

CONDUCTION_COST = Cost(500, 2, 30, 105, 600)  # every voxel that conducts counts as a pore


CONDUCTION_TOLERANCE = 0.001
SMALLEST_CONDUCTION_TOLERANCE = 1e-12


class ConductivitySettings(Settings):
    """Settings of `measure: [conductivity]`."""

    axis: Literal["x", "y", "z", "all"] = Field(
        default="x",
        description=(
            "Direction of the current. 'all' solves along each axis, and gives the tensor if the boundary is periodic."
            " A study's samples.csv then holds the mean over the axes."
        ),
    )
    boundary: Boundary = Field(
        default="pressure",
        description=(
            "Boundary condition. 'pressure' fixes the temperature or potential on the inlet and outlet faces, and seals"
            " the sides."
        ),
    )
    tolerance: Number = Field(
        default=CONDUCTION_TOLERANCE,
        ge=SMALLEST_CONDUCTION_TOLERANCE,
        lt=1,
        description="Relative error in conductivity at which the solver stops.",
    )
    max_iterations: Integer = Field(
        default=MAX_ITERATIONS,
        ge=1,
        description="Most iterations of the solver. A result that needs more is marked as not converged.",
    )
