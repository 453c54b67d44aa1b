"""What the models of two fluids can be asked. Planning a study reads this, so it imports nothing slow."""

from typing import Literal, get_args

from liets.jit.costs import Cost
from liets.materials.fluids import PROCESSES

CLASSES_PER_DECADE = 12  # of throat sizes
SATURATIONS = 12
FEWEST_SATURATIONS = 3
MOST_SATURATIONS = 100
TOLERANCE = 0.02  # of each Stokes flow
# A small rock's saturations are solved on a thread each, which is faster, while they hold no more pores than this.
SIDE_BY_SIDE_VOXELS = 8_000_000
ModelName = Literal["image", "network"]
MODELS: tuple[ModelName, ...] = get_args(ModelName)
FITTED = (*PROCESSES, "imbibition_of_gas")
Units = Literal["metric", "field"]
PRESSURE_UNITS = {"metric": ("bar", 1e5), "field": ("psi", 6894.757293168)}  # each with its pascals
CASES = ("low", "base", "high")
KEYWORDS = ("SWOF", "SGOF")
CUTS = {"remaining_oil_at_95_percent_cut": 0.95, "remaining_oil_at_99_percent_cut": 0.99}
VISCOSITY_RATIO = 1.0
VISCOSITY_RATIOS = (1e-4, 1e6)


def simulator_file(keyword: str, case: str) -> str:
    """Return the name of the file with that case's smooth tables."""
    return f"{keyword.lower()}_{case}.inc"


SIMULATOR_FILES = tuple(simulator_file(keyword, case) for case in CASES for keyword in KEYWORDS)


CAPILLARY_COST = Cost(700, 8, 400)
SATURATION_COST = Cost(700, 14, 100, 140, 7_000)  # the time is for each saturation
