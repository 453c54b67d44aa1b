"""Memory and run time of each kind of job, from the size of its sample.

The rates are rounded up from the jobs in docs/cluster.md; the rest are estimates. Times are for one slow core.
A job's memory must also cover what its own `require_memory` asks for, or it refuses to start under Slurm.
"""

import math
from pathlib import Path
from typing import NamedTuple

from liets.study.config import Benchmark
from liets.study.plan import Plan, Sample

UNKNOWN_VOXELS = 500**3  # of a scan that has not been imported yet
SCAN_POROSITY = 0.3  # retries cover a scan that is more porous
TIME_MARGIN = 3


class Cost(NamedTuple):
    """Of one job."""

    base_mb: float
    bytes_per_voxel: float
    ns_per_voxel: float
    bytes_per_pore_voxel: float = 0
    ns_per_pore_voxel: float = 0


COSTS = {
    "seeds": Cost(400, 0.3, 5),
    "tuned": Cost(500, 3.6, 100),
    "serial": Cost(500, 7, 15_000),
    "vectorized": Cost(500, 18, 20_000),
    "liets": Cost(500, 40, 20_000),
    "scan": Cost(700, 12, 600),
    "preview": Cost(400, 2.5, 20),
    "fast": Cost(500, 12, 200),
    "porespy": Cost(800, 80, 5_000),
    "descriptors": Cost(500, 10, 400),
    "snow": Cost(500, 14, 110),
    "maxball": Cost(500, 11, 100, 35, 13_000),
    "network_flow": Cost(700, 1, 20),
    "stokes": Cost(600, 3, 50, 270, 9_000),
    "flow_preview": Cost(900, 2.5, 50, 300, 15_000),
}


def _size(sample: Sample, volume: str) -> tuple[int, float]:
    """Voxels and porosity."""
    if sample.recipe:
        return math.prod(sample.recipe.shape), sample.recipe.porosity
    if Path(volume).exists():
        import tifffile

        with tifffile.TiffFile(volume) as tiff:
            return tiff.pages.first.size * len(tiff.pages), SCAN_POROSITY
    return math.prod(sample.scan.shape) if sample.scan and sample.scan.shape else UNKNOWN_VOXELS, SCAN_POROSITY


def memory_mb(job: str, sample: Sample, volume: str, attempt: int) -> int:
    """Each retry asks for twice as much."""
    cost, (voxels, porosity) = COSTS[job], _size(sample, volume)
    if job == "flow_preview":  # it reads the whole rock, and solves in the central part
        porosity *= min(1, 4000**2 / voxels)
    per_voxel = cost.bytes_per_voxel + porosity * cost.bytes_per_pore_voxel
    if sample.recipe and job in ("seeds", sample.recipe.engine):
        per_voxel += 0.3 * len(sample.recipe.extra_phases) + 80 * sample.recipe.seeds_wanted(1) / voxels
    return math.ceil(cost.base_mb + per_voxel * voxels / 1e6) * 2 ** (attempt - 1)


def runtime_minutes(job: str, sample: Sample, volume: str, attempt: int) -> int:
    """With five minutes for start-up and compilation. Each retry asks for twice as long."""
    cost, (voxels, porosity) = COSTS[job], _size(sample, volume)
    seconds = (cost.ns_per_voxel + porosity * cost.ns_per_pore_voxel) * voxels / 1e9
    if sample.recipe and job == sample.recipe.engine:
        seconds *= (voxels / sample.recipe.seeds_wanted(1) / 4e4) ** (1 / 3) + 1  # larger grains take more steps
    return math.ceil(5 + TIME_MARGIN * seconds / 60) * 2 ** (attempt - 1)


def aggregate_memory_mb(plan: Plan) -> int:
    """For the tables, figures and page, which grow with the number of grains."""
    grains = sum(s.recipe.seeds_wanted(1) if s.recipe else 10**4 for s in plan.samples.values() if "sizes" in s.measure)
    return math.ceil(800 + grains * 1200 / 1e6)


def benchmark_memory_mb(settings: Benchmark) -> int:
    """For the largest rock, or for PoreSpy's blobs."""
    return math.ceil(
        800 + max(COSTS["tuned"].bytes_per_voxel * max(settings.sizes) ** 3, 50 * settings.case_size**3) / 1e6
    )
