"""What the solvers can be asked, and what they cost. Planning a study reads this, so it imports nothing heavy."""

from typing import Literal

from pydantic import Field

from liets.jit.costs import Cost
from liets.morphology.settings import FLOW_PATHS_COST
from liets.properties.networks.settings import NETWORK_METHODS, Method, NetworkName
from liets.settings import Integer, Number, Settings
from liets.solvers.settings import KEEP_SOLUTION_BELOW, MAX_ITERATIONS, Boundary

STOKES_TOLERANCE = 0.01
SMALLEST_TOLERANCE = 1e-6  # of Stokes flow, which single precision reaches
MOST_REFINED = 16
SOLUTION_BYTES = 48  # more, for each pore voxel
TENSOR_BYTES = 64  # and for the solutions along the other axes
UNCERTAINTY_PARTS = ("threshold", "resolution", "sample_size", "solver")
UNCERTAINTY_KEYS = ("low", "high", *UNCERTAINTY_PARTS)
UNCERTAINTY_SOLVES = 6  # at most, in solves of the whole image


def solution_bytes(pore_voxels: float, tolerance: float, fields: bool = False) -> float:
    """Return what keeping the solution takes, where it is kept."""
    return SOLUTION_BYTES * pore_voxels if fields or tolerance < KEEP_SOLUTION_BELOW else 0


def working_bytes(voxels: float, pore_voxels: float, tolerance: float = 1) -> float:
    """Return the memory at the peak of a whole solve, from finding the paths on."""
    in_solver = METHODS["stokes"].cost.working_bytes(voxels, pore_voxels) + solution_bytes(pore_voxels, tolerance)
    return max(in_solver, FLOW_PATHS_COST.working_bytes(voxels))


def brinkman_bytes(voxels: float, flowing: float, open_voxels: float) -> float:
    """Return the same with porous phases, where that many voxels are `flowing`, some of which are open."""
    return 4 * voxels + 205 * flowing + 140 * open_voxels


METHODS = NETWORK_METHODS | {"stokes": Method("stokes", Cost(600, 1, 50, 140, 5_000), "Stokes", "o")}
MethodName = Literal[NetworkName, "stokes"]


class StokesSettings(Settings):
    """Settings of the Stokes solver."""

    boundary: Boundary = Field(
        default="pressure",
        description=(
            "Boundary condition. 'pressure' fixes the pressure on the inlet and outlet faces, and seals the sides."
        ),
    )
    tolerance: Number = Field(
        default=STOKES_TOLERANCE,
        ge=SMALLEST_TOLERANCE,
        lt=1,
        description="Relative error in permeability at which the solver stops.",
    )
    max_iterations: Integer = Field(
        default=MAX_ITERATIONS,
        ge=1,
        description="Most iterations of the solver. A result that needs more is marked as not converged.",
    )
    refine: Integer = Field(
        default=1,
        ge=1,
        le=MOST_REFINED,
        description=(
            "Split each voxel this many times along each axis, to compare with codes that take the staircase of voxels"
            " literally."
        ),
    )
