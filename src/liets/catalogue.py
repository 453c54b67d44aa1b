"""The engines, watersheds and flow methods that can be chosen, and what the solvers cost.

A choice names its code as 'module:function', so that a study loads only what it uses, and reruns only for that.
Rates are rounded up from the jobs in docs/cluster.md; the rest are estimates. Times are for one slow core.
"""

import importlib
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar


class Cost(NamedTuple):
    """A job's memory and time.

    The job checks that `working_bytes` are free; a scheduler adds `base_mb` and the image.
    """

    base_mb: float
    bytes_per_voxel: float
    ns_per_voxel: float
    bytes_per_pore_voxel: float = 0
    ns_per_pore_voxel: float = 0

    def working_bytes(self, voxels: float, pore_voxels: float = 0) -> float:
        """Return the memory in use at the peak."""
        return self.bytes_per_voxel * voxels + self.bytes_per_pore_voxel * pore_voxels

    def seconds(self, voxels: float, pore_voxels: float = 0) -> float:
        """Return the time that the job takes on one core."""
        return (self.ns_per_voxel * voxels + self.ns_per_pore_voxel * pore_voxels) / 1e9


@dataclass(frozen=True, eq=False)
class Stage:
    """One of several ways to do a piece of work. Its fingerprint follows the imports from `run`."""

    name: str
    run: str
    cost: Cost
    package: str | None = None  # that it needs, where that is not always installed


@dataclass(frozen=True, eq=False, kw_only=True)
class Engine(Stage):
    """A way to grow a phase: a class that takes a `Job`."""

    run_on_gpu: str | None = None  # where that is another class


@dataclass(frozen=True, eq=False, kw_only=True)
class Method(Stage):
    """A way to a permeability. It runs a solver in the voxels, or extracts a `network`."""

    label: str
    marker: str
    resolved_from: float = 0  # voxels of critical diameter, below which resolution can cost over 10%
    network: bool = False
    shares_regions: bool = False  # starts from the pores' watershed


def resolve(reference: str) -> Any:
    """Import what 'module:name' names."""
    module, _, name = reference.partition(":")
    return getattr(importlib.import_module(module), name)


Declared = TypeVar("Declared", bound=Stage)


def _by_name(*stages: Declared) -> dict[str, Declared]:
    return {stage.name: stage for stage in stages}


ENGINES = _by_name(
    Engine(
        "tuned",
        "liets.generation.engines.tuned:Tuned",
        Cost(500, 3.2, 100),
        run_on_gpu="liets.generation.engines.cuda:TunedCuda",
    ),
    Engine("serial", "liets.generation.engines.paper:Serial", Cost(500, 7, 15_000)),
    Engine("vectorized", "liets.generation.engines.paper:Vectorized", Cost(500, 18, 20_000)),
    Engine("liets", "liets.generation.engines.paper:ListIndexed", Cost(500, 40, 20_000)),
)
SEGMENTATIONS = _by_name(
    Stage("fast", "liets.morphology.regions:segment", Cost(500, 10, 200)),
    Stage("porespy", "liets.morphology.regions:segment", Cost(800, 80, 5_000), "porespy"),
)
METHODS = _by_name(
    Method(
        "snow",
        "liets.properties.networks.snow:run",
        Cost(700, 12, 130),
        label="SNOW network",
        marker="s",
        resolved_from=6,
        network=True,
        shares_regions=True,
    ),
    Method(
        "maxball",
        "liets.properties.networks.maxball:run",
        Cost(900, 9, 100, 35, 13_000),
        label="pnextract's maximal balls",
        marker="d",
        resolved_from=6,
        network=True,
        package="pypne",
    ),
    Method(
        "ball",
        "liets.properties.networks.ball:run",
        Cost(500, 13, 80),
        label="maximal-ball network",
        marker="H",
        resolved_from=6,
        network=True,
    ),
    Method(
        "stokes",
        "liets.properties.permeability.in_voxels:run",
        Cost(600, 1, 50, 140, 5_000),
        label="Stokes",
        marker="o",
        resolved_from=3.5,
    ),
)
NETWORK_SOLVERS = _by_name(
    Stage("liets", "liets.properties.networks.pressures:flow_rate", Cost(400, 0, 10)),
    Stage("openpnm", "liets.properties.networks.to_openpnm:flow_rate", Cost(900, 5, 200), "openpnm"),
)
# The same names, for editors and type checkers.
EngineName = Literal["tuned", "serial", "vectorized", "liets"]
SegmentationName = Literal["fast", "porespy"]
NetworkSolverName = Literal["liets", "openpnm"]
NetworkName = Literal["snow", "maxball", "ball"]
MethodName = Literal[NetworkName, "stokes"]
MESH_WRITER = "liets.images.meshes:write_mesh"
NETWORK_FLOW = "liets.properties.permeability.on_network:run"

# Each of these is checked against the free memory by the code that spends it.
IMPORT_COST = Cost(500, 1, 100)
FIT_COST = Cost(1500, 4, 0)
DESCRIPTORS_COST = Cost(500, 9, 400)
FLOW_PATHS_COST = Cost(500, 8, 0)  # the first step of every method
CONDUCTION_COST = Cost(500, 2, 30, 105, 600)  # every voxel that conducts counts as a pore
CAPILLARY_COST = Cost(700, 8, 400)
SATURATION_COST = Cost(700, 14, 100, 140, 7_000)  # the time is for each saturation
VIEW_COST = Cost(1200, 14, 200)
