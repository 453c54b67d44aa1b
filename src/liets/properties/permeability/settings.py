"""What the solvers can be asked, and what they cost. Planning a study reads this, so it imports nothing heavy."""

from liets.catalogue import FLOW_PATHS_COST, METHODS

STOKES_TOLERANCE = 0.01
CONDUCTION_TOLERANCE = 0.001
MAX_ITERATIONS = 1000
SMALLEST_TOLERANCE = 1e-6  # of Stokes flow, which single precision reaches
SMALLEST_CONDUCTION_TOLERANCE = 1e-12
MOST_REFINED = 16
KEEP_SOLUTION_BELOW = 1e-3  # the tolerance at which rounding could matter, so that the solution is kept for a check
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
