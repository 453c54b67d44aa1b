"""Time the engines on the paper's case: porosity 0.2, seed probability 2e-4, unsmoothed."""

import contextlib
import functools
import logging
import platform
import re
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from liets.errors import LietsError, LietsWarning
from liets.generation.device import Device, array_module
from liets.generation.grow import generate
from liets.jit.threads import thread_count
from liets.optional import is_installed
from liets.study.config import Benchmark

PAPER_CASE: dict[str, Any] = {"porosity": 0.2, "seed_probability": 2e-4}
PAPER_SPACING = 15
logger = logging.getLogger("liets")


class Case(NamedTuple):
    """One thing to time."""

    engine: str
    device: Device
    precision: str
    spacing: int
    size: int


def seconds_of(job: Callable[[], object]) -> float:
    """Return how long one call takes."""
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def fill_seconds() -> float:
    """Return the yardstick that makes machines comparable: NumPy's time to draw 400³ random numbers."""
    return seconds_of(lambda: np.random.default_rng().random(400**3, dtype="float32"))


def time_engines(settings: Benchmark, threads: int | None) -> pd.DataFrame:
    """Return a row for each case that fits in memory."""
    threads, hardware = thread_count(threads), _hardware()
    rows = []
    for case in dict.fromkeys(_cases(settings, [*hardware])):
        repeats = settings.repeats if case.engine == "tuned" else 1
        try:
            seconds = statistics.median(_run(case, seed, threads) for seed in range(repeats))
        except (LietsError, MemoryError) as error:
            logger.warning("Left out %s: %s", case, error)
            continue
        used = threads if case.engine == "tuned" else 1
        measured = {"threads": used, "seconds": seconds, "voxels_per_second": case.size**3 / seconds}
        rows.append(case._asdict() | measured | {"fill_seconds": fill_seconds(), "hardware": hardware[case.device]})
    return pd.DataFrame(rows)


def _cases(settings: Benchmark, devices: list[Device]) -> Iterator[Case]:
    slow = max(settings.slow_sizes)
    yield Case("serial", "cpu", "fp32", PAPER_SPACING, slow)
    if is_installed("porespy"):
        yield Case("blobs", "cpu", "fp64", PAPER_SPACING, settings.case_size)
    for device in devices:
        for engine in "vectorized", "liets", "tuned":
            size = slow if device == "cpu" and engine != "tuned" else settings.case_size
            yield Case(engine, device, "integer" if engine == "tuned" else "fp32", PAPER_SPACING, size)
        for spacing in PAPER_SPACING, 0:
            yield from (Case("tuned", device, "integer", spacing, size) for size in settings.sizes)
            for size in settings.slow_sizes if device == "cpu" else settings.sizes:
                yield from (Case("liets", device, precision, spacing, size) for precision in ("fp32", "fp64"))


def _run(case: Case, seed: int, threads: int) -> float:
    shape = (case.size,) * 3
    if case.engine == "blobs":
        import porespy

        porespy.settings.ncores = threads
        porespy.generators.blobs([20] * 3, porosity=0.2, seed=seed)  # compiles
        return seconds_of(functools.partial(porespy.generators.blobs, shape, porosity=0.2, seed=seed))
    recipe: dict[str, Any] = PAPER_CASE | {"shape": shape, "spacing": case.spacing, "engine": case.engine}
    recipe |= {} if case.engine == "tuned" else {"precision": case.precision}
    with warnings.catch_warnings(action="ignore", category=LietsWarning):
        return generate(seed=seed, device=case.device, threads=threads, **recipe).provenance["generation_seconds"]


def _hardware() -> dict[Device, str]:
    """Return the name of each device that can be used."""
    names: dict[Device, str] = {"cpu": platform.processor() or platform.machine()}
    with contextlib.suppress(OSError, IndexError):
        names["cpu"] = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    with contextlib.suppress(LietsError):
        runtime = array_module("cuda", "tuned").cuda.runtime
        names["cuda"] = runtime.getDeviceProperties(runtime.getDevice())["name"].decode()
    return names
