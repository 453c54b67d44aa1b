"""The memory and time of the jobs that serve a whole study."""

import math

from liets.catalogue import ENGINES
from liets.measurements.permeability import SolveStokes
from liets.measurements.task import Resources
from liets.study.config import Benchmark
from liets.study.plan import Plan
from liets.study.work import Work

GROWTH = ENGINES["tuned"].cost


def aggregate_memory_mb(plan: Plan) -> int:
    """Estimate the memory of the tables, figures and page, which grow with the number of rocks and grains."""
    grains = sum(s.recipe.seeds_wanted(1) if s.recipe else 10**4 for s in plan.samples.values() if "sizes" in s.measure)
    return math.ceil(800 + (grains * 1200 + len(plan.samples) * 3e4) / 1e6)


def dataset_needs_gpu(plan: Plan) -> bool:
    """Tell whether it may regrow a rock whose engine gives other voxels on the CPU. The tuned one does not."""
    return any(sample.recipe and sample.recipe.engine != "tuned" for sample in plan.samples.values())


def dataset_resources(work: Work) -> Resources:
    """Estimate those of the data set, for which at worst each rock is grown and solved again."""
    sizes = [work.size_of(sample).voxels for sample in work.plan.samples.values() if sample.recipe] or [0]
    regrowing = Resources(aggregate_memory_mb(work.plan), 3 * GROWTH.seconds(sum(sizes)))
    solving = [
        work.task(SolveStokes, sample, method=method, axis=axis).resources()
        for sample in (work.plan.samples.values() if work.plan.study.has_fields else ())
        for method, axis in sample.flows
        if sample.recipe and method == "stokes"
    ]
    fields = 2e6 * max((each.megabytes for each in solving), default=0)
    return regrowing.plus(2 * GROWTH.working_bytes(max(sizes)) + fields, 2 * sum(each.seconds for each in solving))


def benchmark_memory_mb(settings: Benchmark) -> int:
    """Estimate the memory of the largest rock, or of PoreSpy's blobs."""
    rock = 1.1 * GROWTH.working_bytes(max(settings.sizes) ** 3)
    return math.ceil(800 + max(rock, 50 * settings.case_size**3) / 1e6)
