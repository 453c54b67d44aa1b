"""Settings, constants and costs of capillary pressure and relative permeability.

Planning a study imports this module, so the module imports nothing slow.
"""

from typing import Literal

from liets.jit.costs import Cost
from liets.materials.fluids import PROCESSES

ModelName = Literal["image", "network"]
Units = Literal["metric", "field"]

CLASSES_PER_DECADE = 12  # logarithmic bins in the throat-size distribution
SATURATIONS = 12  # the default number of points in each relative permeability curve
FEWEST_SATURATIONS = 3
VISCOSITY_RATIO = 1.0  # the default oil viscosity over water viscosity
# In a small rock it is faster to solve several saturations at once, on one thread each, than to share each solve
# among the threads. This is the most pore voxels that all the concurrent solves may hold together.
SIDE_BY_SIDE_VOXELS = 8_000_000

FITTED = (*PROCESSES, "imbibition_of_gas")  # the processes that get LET fits
PRESSURE_UNITS = {"metric": ("bar", 1e5), "field": ("psi", 6894.757293168)}  # each unit's name, and its value in Pa
CASES = ("low", "base", "high")
KEYWORDS = ("SWOF", "SGOF")
# The water cuts at which a result gives the remaining oil saturation, by the result's key.
CUTS = {"remaining_oil_at_95_percent_cut": 0.95, "remaining_oil_at_99_percent_cut": 0.99}

CAPILLARY_COST = Cost(base_mb=700, bytes_per_voxel=8, ns_per_voxel=400)
# The cost of the image model of relative permeability. The times are for one saturation.
SATURATION_COST = Cost(
    base_mb=700, bytes_per_voxel=14, ns_per_voxel=100, bytes_per_pore_voxel=140, ns_per_pore_voxel=7_000
)


def simulator_file(keyword: str, case: str) -> str:
    """Return the name of the include file for one keyword (SWOF or SGOF) and one case, such as 'swof_low.inc'."""
    return f"{keyword.lower()}_{case}.inc"


SIMULATOR_FILES = tuple(simulator_file(keyword, case) for case in CASES for keyword in KEYWORDS)
