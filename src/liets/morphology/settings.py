"""The watersheds that can be chosen, and what the measurements of morphology cost."""

from typing import Literal, NamedTuple

from liets.jit.costs import Cost


class Watershed(NamedTuple):
    """An implementation of the watershed that divides pores and grains."""

    name: str
    cost: Cost
    package: str | None = None  # an optional package that the watershed needs


SEGMENTATIONS = {
    "fast": Watershed("fast", Cost(500, 10, 200)),
    "porespy": Watershed("porespy", Cost(800, 80, 5_000), package="porespy"),
}
SegmentationName = Literal["fast", "porespy"]
DESCRIPTORS_COST = Cost(500, 9, 400)
FLOW_PATHS_COST = Cost(500, 8, 0)  # the first step of every method
