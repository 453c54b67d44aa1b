"""The methods that extract a pore network, and the solvers for its flow."""

from typing import Literal, NamedTuple

from pydantic import Field

from liets.jit.costs import Cost
from liets.settings import Settings


class Method(NamedTuple):
    """A method of computing permeability: a solver in the voxels, or a pore network."""

    name: str
    cost: Cost  # the estimated memory and time, from which a study sizes its jobs
    label: str  # the method's name in figures and tables
    marker: str  # the Matplotlib marker of its results
    network: bool = False  # whether the method extracts a pore network
    shares_regions: bool = False  # whether the method starts from the watershed of the pores
    package: str | None = None  # an optional package that the method needs


class NetworkSolver(NamedTuple):
    """A solver for the flow through a pore network."""

    name: str
    cost: Cost
    package: str | None = None  # an optional package that the solver needs


# A new method needs its name in NetworkName, an entry in NETWORK_METHODS, and a case in `extraction._extractor_for`.
NetworkName = Literal["snow", "maxball", "ball"]
NETWORK_METHODS = {
    "snow": Method("snow", Cost(700, 12, 130), "SNOW network", "s", network=True, shares_regions=True),
    "maxball": Method(
        "maxball", Cost(900, 9, 100, 35, 13_000), "pnextract's maximal balls", "d", network=True, package="pypne"
    ),
    "ball": Method("ball", Cost(500, 13, 80), "maximal-ball network", "H", network=True),
}
NetworkSolverName = Literal["liets", "openpnm"]
NETWORK_SOLVERS = {
    "liets": NetworkSolver("liets", Cost(400, 0, 10)),
    "openpnm": NetworkSolver("openpnm", Cost(900, 5, 200), package="openpnm"),
}


class NetworkFlowSettings(Settings):
    """The choice of solver for the flow through a pore network."""

    network_solver: NetworkSolverName = Field(
        default="liets",
        description=(
            "The solver for the flow through a pore network: liets's own, or OpenPNM's. Both give the same answer."
        ),
    )
