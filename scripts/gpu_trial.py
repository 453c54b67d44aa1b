"""Check and time rock generation on a GPU, in one run of under five minutes.

Run it from the root of the source tree, which need not be installed:

    PYTHONPATH=src python -m scripts.gpu_trial FOLDER

It needs NumPy, SciPy, Numba, CuPy and Matplotlib, and the small packages pydantic (with pydantic-core,
annotated-types, typing-inspection and typing-extensions), lazy-loader, psutil, PyYAML and charset-normalizer.

The trial has three parts.

1. Each kind of recipe, and each preset, must give the same voxels on the GPU as on the CPU.
2. The two engines of Wang and Al Kobaisi draw other random numbers, so on the GPU they must give the tuned engine's
   surface area within the scatter of several random seeds.
3. The paper's case is timed at each size, with the share of each stage, beside the CPU.

FOLDER receives trial.json, engines.png and throughput.png. The JSON file is rewritten after every result, so a run that
is cut off keeps what it has measured, with `finished` false. A timing that would end too late is not started, and the
file lists it under `left_out`. The exit status is 1 if a check fails.
"""

import argparse
import contextlib
import functools
import itertools
import json
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy import stats

import liets
from liets.benchmark.figures import figures_of
from liets.benchmark.timing import PAPER_CASE, PAPER_SPACING, Case, hardware_names, time_case
from liets.errors import LacksMemory
from liets.generation import sequence
from liets.generation.engines.base import Device, array_module
from liets.generation.engines.cuda import TunedCuda
from liets.generation.presets import PRESETS
from liets.generation.tiles import Tiling
from liets.jit.threads import thread_count
from liets.plotting import style
from liets.plotting.settings import Plots
from liets.storage.files import atomic
from scripts import host_cupy

# One small recipe of each kind. No edge is a whole number of tiles, so that a fault at a face shows.
BASE = {"shape": (37, 30, 21), "porosity": 0.2, "seed_probability": 2e-3}
RECIPES = [
    {},
    {"shape": (32, 28, 9), "boundary": "open"},
    {"shape": (62, 14, 8), "hits": 8, "smooth": "median"},
    {"shape": (70, 55)},
    {"growth_probability": (0.02, 1e-3, 1e-5), "weights": (8, 4, 1)},
    {"growth_probability": (4e-3, 4e-3, 1e-3), "boundary": "open"},
    {"growth_probability": {"+x": 0.02, "+y": 0.02, "-y": 0.02, "+z": 0.02, "-x+z": 0.02, "-z": 5e-3}},
    {"directions": 18},
    {"packing": 0.5, "size_spread": 0.2, "elongation": 1.5, "angularity": 0.5, "hits": 4, "smooth": "median"},
    {"growth_probability": (1e-3, 4e-3, 4e-3)},
    {"growth_probability": (1e-3, 4e-3, 1e-3), "directions": 18},
    {"growth_probability": 0.9},
    {"packing": 0.6, "compaction": 0.5, "angularity": 0.7, "unevenness": 0.8, "hits": 8},
    {"unevenness": 1, "boundary": "open"},
    {"extra_phases": [{"fraction": 0.05, "grain_diameter_um": 10, "cluster_diameter_um": 40}]},
    {"extra_phases": [{"fraction": 0.1, "seed_probability": 1e-3, "interaction": {1: 1e-3}}]},
    {"shape": (45, 38), "smooth": "median", "boundary": "open", "unevenness": 0.5},
    {"shape": (30, 22, 17), "smooth": "median", "boundary": "open"},
    {"smooth": "median", "extra_phases": [{"fraction": 0.004, "seed_probability": 1e-4}]},
    {"porosity": 0.5, "extra_phases": [{"fraction": 0.05, "seed_probability": 1e-3, "avoid": [1]}]},
    {"matrix": "solid", "extra_phases": [{"fraction": 0.1, "interaction": {0: 0.01}}]},
    {"porosity": 0, "smooth": "median", "extra_phases": [{"fraction": 0.3}]},
    {"extra_phases": [{"saturation": 0.4, "interaction": {1: 0.01}}]},
    {"porosity": 0.3, "porosity_profile": {"axis": "z", "values": [0.2, 0.4]}},
    {"porosity": 0.3, "porosity_profile": {"axis": "x", "values": [0.2, 0.4], "steps": True}, "smooth": "median"},
]
PORE_FILLING = {"extra_phases": [{"saturation": 0.4, "interaction": {1: 0.01}}]}  # grown into a given image
PAPER_ENGINES = [(engine, precision) for engine in ("vectorized", "liets") for precision in ("fp32", "fp64")]
SIZES = (200, 400, 600, 800, 1000)
PAPER_SIZE = 400  # of the paper's Fig. 2
REHEARSAL_SIZES = (24, 32)
REHEARSAL_DEVICE = "stand-in for a GPU"
RANDOM_SEEDS = 8  # in the statistical check
SIGNIFICANCE = 1e-3  # a right engine fails the statistical check in this fraction of trials
MARGIN = 1.5  # on the predicted seconds of a timing, since large images can be slower for each voxel
REPEATS = 5  # of each timing of the tuned engine
# The functions whose times make up a run on the GPU. The time of `stopping` includes that of `steps`.
STAGES = {
    "seeds": (sequence, "first_phase"),
    "upload and budgets": (TunedCuda, "__init__"),
    "steps": (TunedCuda, "step"),
    "stopping": (sequence, "grow_exactly"),
    "unpacking": (Tiling, "paint"),
}


def has_same_voxels(recipe: dict[str, Any]) -> bool:
    """Tell whether a recipe gives the same voxels on the GPU as on the CPU."""
    on_cpu = liets.generate(recipe, seed=2, device="cpu")
    on_gpu = liets.generate(recipe, seed=2, device="cuda")
    return on_gpu.provenance["device"] == "cuda" and np.array_equal(on_cpu.voxels, on_gpu.voxels)


def compare_voxels(small: bool) -> list[dict[str, Any]]:
    """Grow each kind of recipe and each preset on both devices. With `small`, the presets get coarse voxels."""
    recipes = [BASE | keys for keys in RECIPES]
    for name, preset in PRESETS.items():
        recipe = {"preset": name, "porosity": preset.get("porosity", 0.15)}
        if small:
            recipe |= {"shape": (44, 40, 36), "voxel_size_um": 3 * preset["voxel_size_um"], "spacing": 0}
        recipes.append(recipe)
    rows = [{"recipe": recipe, "passed": has_same_voxels(recipe)} for recipe in recipes]
    skeleton = liets.generate(BASE, seed=1)
    passed = has_same_voxels(PORE_FILLING | {"into": skeleton})
    return [*rows, {"recipe": PORE_FILLING | {"into": BASE}, "passed": passed}]


def surface_areas(edge: int, device: Device, **keys: Any) -> np.ndarray:
    """Grow a cube for each of several random seeds, and count the voxel faces between its pores and its solid."""
    areas = []
    for seed in range(RANDOM_SEEDS):
        rock = liets.generate(BASE | {"shape": (edge,) * 3} | keys, seed=seed, device=device)
        areas.append(sum(np.count_nonzero(np.diff(rock.voxels, axis=axis)) for axis in range(3)))
    return np.array(areas)


def compare_statistics(edge: int, device: Device) -> list[dict[str, Any]]:
    """Compare the paper's engines on `device` with the tuned engine on the CPU, by a paired t-test of surface area.

    The last row is a control with another growth law, which passes only if the test tells it from the right one.
    """
    reference = surface_areas(edge, "cpu")
    cases: list[dict[str, Any]] = [{"engine": engine, "precision": precision} for engine, precision in PAPER_ENGINES]
    rows = []
    for keys in [*cases, {"hits": 2}]:
        areas = surface_areas(edge, device, **keys)
        p_value = float(stats.ttest_rel(areas, reference).pvalue)
        passed = p_value > SIGNIFICANCE if keys in cases else p_value < SIGNIFICANCE
        rows.append(keys | {"area_ratio": areas.mean() / reference.mean(), "p_value": p_value, "passed": passed})
    return rows


@contextlib.contextmanager
def stage_timers() -> Iterator[dict[str, float]]:
    """Add up the seconds spent in each of `STAGES` inside a `with` block, in the dict that is yielded."""
    seconds = dict.fromkeys(STAGES, 0.0)

    def with_timer(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def timed(*args: Any) -> Any:
            started = time.perf_counter()
            result = function(*args)
            seconds[stage] += time.perf_counter() - started
            return result

        return timed

    with contextlib.ExitStack() as patches:
        for stage, (owner, name) in STAGES.items():
            patches.enter_context(mock.patch.object(owner, name, with_timer(stage, getattr(owner, name))))
        yield seconds


def time_tuned(case: Case) -> list[dict[str, Any]]:
    """Time the tuned engine on the GPU and on the CPU, and return a row for each.

    The GPU's row also has the seconds of each stage in the median run, the memory that the card needed, and whether
    its voxels were the CPU's.
    """
    threads = thread_count(None)
    # CuPy's pool keeps what it has allocated, so emptying it first shows what this rock needs.
    pool = array_module("cuda", "tuned").get_default_memory_pool()
    pool.free_all_blocks()
    passed = has_same_voxels(PAPER_CASE | {"shape": (case.size,) * 3, "spacing": case.spacing})  # also a warm-up
    runs = []
    for seed in range(REPEATS):
        with stage_timers() as stages:
            seconds = time_case(case, seed, threads)
        stages["stopping"] -= stages["steps"]
        stages["other"] = seconds - sum(stages.values())
        runs.append((seconds, stages))
    runs.sort(key=lambda run: run[0])
    seconds, stages = runs[REPEATS // 2]
    on_gpu = case.row(threads, seconds) | {"range": [runs[0][0], runs[-1][0]], "stages": stages, "passed": passed}
    on_gpu["gpu_bytes_per_voxel"] = pool.total_bytes() / case.size**3

    case = case._replace(device="cpu")
    return [on_gpu, case.row(threads, statistics.median(time_case(case, seed, threads) for seed in range(3)))]


class Trial:
    """The results so far, which are printed and saved as they come, and the time that is left for more.

    `results` holds the contents of trial.json.
    """

    def __init__(self, folder: Path, is_rehearsal: bool, seconds: float) -> None:
        self.folder = folder
        self.is_rehearsal = is_rehearsal
        self.started = time.monotonic()
        self.deadline = self.started + seconds
        self.seconds_per_voxel: dict[Case, float] = {}  # of the last timing of each case, whose size is set to 0
        self.results: dict[str, Any] = {"rehearsal": is_rehearsal, "finished": False}
        self.results |= {part: [] for part in ("voxels", "statistics", "timings", "left_out")}
        for name in "engines", "throughput":  # an earlier run's figures would pass for this run's
            (folder / f"{name}.png").unlink(missing_ok=True)
        self.save()

    def record(self, part: str, row: dict[str, Any]) -> None:
        """Add a row to one part of the results, print it, and save all the results."""
        if self.is_rehearsal and row.get("device") == "cuda":
            row["device"] = REHEARSAL_DEVICE
        self.results[part].append(row)
        self.results["seconds"] = time.monotonic() - self.started
        print(f"{self.results['seconds']:4.0f} s  {part}: {json.dumps(row)}", flush=True)
        self.save()

    def save(self) -> None:
        """Write the results so far to trial.json."""
        with atomic(self.folder / "trial.json") as partial:
            partial.write_text(json.dumps(self.results, indent=1), encoding="utf-8")

    def time(self, case: Case, measure: Callable[[Case], list[dict[str, Any]]]) -> None:
        """Record the rows of `measure(case)`, unless at the speed of the size before it would end past the deadline."""
        series = case._replace(size=0)
        started = time.monotonic()
        if started + MARGIN * self.seconds_per_voxel.get(series, 0) * case.size**3 > self.deadline:
            self.record("left_out", case._asdict() | {"reason": "It would have ended too late."})
            return
        try:
            rows = measure(case)
        except (LacksMemory, MemoryError):
            self.record("left_out", case._asdict() | {"reason": "It needs more memory."})
            return
        self.seconds_per_voxel[series] = (time.monotonic() - started) / case.size**3
        for row in rows:
            self.record("timings", row)

    def draw(self, case_size: int) -> None:
        """Draw the paper's two figures from the timings so far, if there are any."""
        if not self.results["timings"]:
            return
        with style.styled(Plots()):
            for name, figure in figures_of(self.results["timings"], case_size, self.results["hardware"]).items():
                style.save(figure, [self.folder / f"{name}.png"])


def time_paper_engine(case: Case) -> list[dict[str, Any]]:
    """Time one of the paper's engines once. The statistical check has already compiled it in both precisions."""
    return [case.row(1, time_case(case, 0, 1))]


def time_sizes(trial: Trial, sizes: list[int], array_device: Device, case_size: int) -> None:
    """Time the tuned engine at each of the `sizes`, and then the paper's engines on the `array_device`."""
    for size, spacing in itertools.product(sizes, (PAPER_SPACING, 0)):
        trial.time(Case("tuned", "cuda", "integer", spacing, size), time_tuned)
    trial.draw(case_size)
    for size in sizes:
        if size <= case_size:  # the paper gives its vectorized engine at no larger size
            trial.time(Case("vectorized", array_device, "fp32", PAPER_SPACING, size), time_paper_engine)
        for precision, spacing in itertools.product(("fp32", "fp64"), (PAPER_SPACING, 0)):
            trial.time(Case("liets", array_device, precision, spacing, size), time_paper_engine)
    trial.draw(case_size)


def run_trial(trial: Trial, arguments: argparse.Namespace) -> None:
    """Run the three parts of the trial."""
    cupy = array_module("cuda", "tuned")
    results = trial.results
    results["versions"] = {name: metadata.version(name) for name in ("numpy", "numba")}
    if arguments.rehearse:
        results["hardware"] = "the CPU alone, as a rehearsal: these are not a GPU's times"
    else:
        names = hardware_names()
        results["hardware"] = f"{names['cuda']} and {names['cpu']}"
        results["versions"] |= {"cupy": cupy.__version__, "cuda": cupy.cuda.runtime.runtimeGetVersion()}

    if arguments.voxels_only and not arguments.rehearse:
        cupy.cuda.set_allocator(None)  # CuPy's pool would hide an access beyond an array from compute-sanitizer
    for row in compare_voxels(small=arguments.rehearse or arguments.voxels_only):
        trial.record("voxels", row)
    if arguments.voxels_only:
        return

    # The stand-in runs only raw kernels, so a rehearsal runs the paper's engines on NumPy's arrays.
    array_device: Device = "cpu" if arguments.rehearse else "cuda"
    for row in compare_statistics(16 if arguments.rehearse else 64, array_device):
        trial.record("statistics", row)
    sizes = sorted(arguments.sizes or (REHEARSAL_SIZES if arguments.rehearse else SIZES))
    case_size = max(REHEARSAL_SIZES) if arguments.rehearse else PAPER_SIZE
    # Every engine is timed at the paper's own size before a larger image can use up the time.
    time_sizes(trial, [size for size in sizes if size <= case_size], array_device, case_size)
    time_sizes(trial, [size for size in sizes if size > case_size], array_device, case_size)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="where to write the results")
    parser.add_argument("--rehearse", action="store_true", help="use no GPU: build the kernels for the CPU with g++")
    parser.add_argument("--voxels-only", action="store_true", help="run only part 1, small, as for compute-sanitizer")
    parser.add_argument("--sizes", type=int, nargs="+", help="the edges of the timed cubes, in voxels")
    parser.add_argument("--seconds", type=float, default=270, help="start no timing that would end later than this")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", liets.LietsWarning)
    arguments.folder.mkdir(parents=True, exist_ok=True)

    trial = Trial(arguments.folder, arguments.rehearse, arguments.seconds)
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.rehearse:
            sys.modules["cupy"] = host_cupy.make(Path(scratch))
        try:
            run_trial(trial, arguments)
        except liets.LietsError as error:
            sys.exit(str(error))
        except KeyboardInterrupt:
            sys.exit("The trial was interrupted. trial.json has the results so far.")

    results = trial.results
    results["finished"] = True
    trial.save()
    checks = [row["passed"] for part in ("voxels", "statistics", "timings") for row in results[part] if "passed" in row]
    print(f"{sum(checks)} of {len(checks)} checks passed on {results['hardware']}.")
    if results["left_out"]:
        print(f"{len(results['left_out'])} timings were left out. trial.json lists them.")
    return 0 if all(checks) else 1


if __name__ == "__main__":
    sys.exit(main())
