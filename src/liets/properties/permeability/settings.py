"""The permeability methods, the settings of the Stokes solver, and estimates of their memory and time.

Planning a study reads this module, so it imports no slow library.
"""

from typing import Literal

from pydantic import Field

from liets.jit.costs import Cost
from liets.morphology.settings import FLOW_PATHS_COST
from liets.properties.networks.settings import NETWORK_METHODS, Method, NetworkName
from liets.settings import Integer, Number, Settings
from liets.solvers.settings import KEEP_SOLUTION_BELOW, MAX_ITERATIONS, Boundary, IterationLimit

METHODS = NETWORK_METHODS | {"stokes": Method("stokes", Cost(600, 1, 50, 140, 5_000), "Stokes", "o")}
MethodName = Literal[NetworkName, "stokes"]

SMALLEST_TOLERANCE = 1e-6  # the smallest relative error that the Stokes solver reaches in single precision
SOLUTION_BYTES = 48  # extra memory for each pore voxel, if the solution is kept
TENSOR_BYTES = 64  # extra memory for each pore voxel, to keep the solutions along the other axes for the tensor
UNCERTAINTY_PARTS = ("threshold", "resolution", "sample_size", "solver")
UNCERTAINTY_KEYS = ("low", "high", *UNCERTAINTY_PARTS)
UNCERTAINTY_SOLVES = 6  # measuring the uncertainty takes at most as long as this many solves of the whole image


class StokesSettings(Settings):
    """Settings of the Stokes solver."""

    boundary: Boundary = Field(
        default="pressure",
        description=(
            "Boundary condition. 'pressure' fixes the pressure on the inlet and outlet faces, and seals the sides."
            " 'periodic' joins each face to the opposite one, and needs the Stokes method."
        ),
    )
    tolerance: Number = Field(
        default=0.01,
        ge=SMALLEST_TOLERANCE,
        lt=1,
        description="Estimated relative error in permeability at which the Stokes solver stops.",
    )
    max_iterations: IterationLimit = Field(
        default=MAX_ITERATIONS,
        ge=1,
        description="Iteration limit of the Stokes solver. A result that needs more is marked as not converged.",
    )
    refine: Integer = Field(
        default=1,
        ge=1,
        le=16,
        description=(
            "Split each voxel this many times along each axis before solving for Stokes flow. The result then tends to"
            " the permeability of the literal staircase of cubes, as some other codes give it, and away from that of"
            " the smooth rock."
        ),
    )


def solution_bytes(pore_voxels: float, tolerance: float, fields: bool = False) -> float:
    """Return the extra bytes that the Stokes solver needs to keep its velocity and pressure, or 0 if it keeps neither.

    The solver keeps them if `fields` are wanted, or to check the residual at a tight `tolerance`.
    """
    if fields or tolerance < KEEP_SOLUTION_BELOW:
        return SOLUTION_BYTES * pore_voxels
    return 0


def working_bytes(voxels: float, pore_voxels: float, tolerance: float = 1) -> float:
    """Estimate the peak memory in bytes of a Stokes solve, including the search for percolating clusters."""
    in_solver = METHODS["stokes"].cost.working_bytes(voxels, pore_voxels) + solution_bytes(pore_voxels, tolerance)
    return max(in_solver, FLOW_PATHS_COST.working_bytes(voxels))


def brinkman_bytes(voxels: float, flowing: float, open_voxels: float) -> float:
    """Estimate the peak memory in bytes of a Brinkman solve, for an image with porous phases.

    Of the image's `voxels`, `flowing` carry flow, and `open_voxels` of those are open pore.
    """
    return 4 * voxels + 205 * flowing + 140 * open_voxels
