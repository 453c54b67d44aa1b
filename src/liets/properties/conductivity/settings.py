"""The settings of the conduction solver, and an estimate of its memory and time."""

from typing import Literal

from pydantic import Field

from liets.jit.costs import Cost
from liets.settings import Number, Settings
from liets.solvers.settings import MAX_ITERATIONS, Boundary, IterationLimit

CONDUCTION_COST = Cost(500, 2, 30, 105, 600)  # every conducting voxel counts as a pore voxel here
SMALLEST_TOLERANCE = 1e-12


class ConductivitySettings(Settings):
    """Settings of `measure: [conductivity]`. With `axis: all`, samples.csv holds the mean over the axes."""

    axis: Literal["x", "y", "z", "all"] = Field(
        default="x",
        description=(
            "Direction of the current. 'all' solves along each axis, and gives the tensor if the boundary is periodic."
        ),
    )
    boundary: Boundary = Field(
        default="pressure",
        description=(
            "Boundary condition. 'pressure' fixes the temperature or potential on the inlet and outlet faces, and seals"
            " the sides. 'periodic' joins each face to the opposite one."
        ),
    )
    tolerance: Number = Field(
        default=0.001,
        ge=SMALLEST_TOLERANCE,
        lt=1,
        description="The solver stops once the relative error in conductivity is proved to be below this value.",
    )
    max_iterations: IterationLimit = Field(
        default=MAX_ITERATIONS,
        ge=1,
        description="Iteration limit of the conduction solver. A result that needs more is marked as not converged.",
    )
