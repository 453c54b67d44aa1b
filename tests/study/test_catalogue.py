"""What follows from the declarations: layers, fingerprints and costs."""

import ast
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from helpers import rock

import liets
from liets import catalogue
from liets.catalogue import DESCRIPTORS_COST, ENGINES, METHODS, SATURATION_COST, SEGMENTATIONS
from liets.formats import FORMATS
from liets.io.previews import write_preview
from liets.measurements.descriptors import DescribeRock
from liets.measurements.permeability import SolveStokes
from liets.measurements.relperm import SolveSaturations
from liets.measurements.sizes import MeasureSizes
from liets.study import fingerprint, steps
from liets.study.config import Study
from liets.study.fingerprint import PACKAGE, reach, version_of
from liets.study.plan import Plan
from liets.study.work import Work

LAYERS = (
    "errors progress catalogue files cells settings showing palette warning_codes optional shells",
    "compute",
    "formats",
    "volume",
    "scans materials",
    "morphology",
    "generation flow",
    "twophase elastic relaxation",
    "fitting",
    "io viewer",
    "fits",
    "commands",
    "measurements",
    "study reading",
    "report",
    "benchmark notebook",
    "cli",
    "__main__ __init__ launch",
)
# A command's plot and a measurement's figure are imported only when they are drawn.
DRAWING = {("commands", "report"), ("measurements", "report")}
STAGES = [stage for group in (ENGINES, METHODS, SEGMENTATIONS) for stage in group.values()]


def test_imports_run_one_way():
    height = {name: index for index, layer in enumerate(LAYERS) for name in layer.split()}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        imported = fingerprint._imported(ast.parse(path.read_bytes()).body)
        for other in {name.split(".")[1] for name, _ in imported if name.startswith("liets.")} - {own}:
            is_lower = height[other] < height[own] or height[own] == 0 == height[other]
            assert is_lower or (own, other) in DRAWING, f"{path} imports {other}"


def test_declarations_name_real_code_and_packages():
    for stage in STAGES:
        assert callable(catalogue.resolve(stage.run)), stage.name
    packages = reach(*STAGES, *(step.command.run for step in steps.STEPS), *(kind.module for kind in FORMATS))[1]
    assert {name for name in packages if version_of(name) == "not installed"} <= {"pypne", "openpnm"}


def test_the_stokes_solver_and_the_figures_are_behind_nothing_else():
    behind = {step.rule: {module for module, _ in reach(step.command.run)[0]} for step in steps.STEPS}
    solving = {rule for rule, modules in behind.items() if "liets.flow.stokes.solver" in modules}
    assert solving - {"fit_recipe", "fit_family"} <= {
        "drain_rock",
        "solve_saturations",
        "join_saturations",
        "vary_floods",
        "solve_nmr",
    }
    assert ("liets.flow.stokes.solver", "") in reach(METHODS["stokes"])[0]
    assert not [name for modules in behind.values() for name in modules if name.startswith("liets.report")]


def modules_after(code):
    return subprocess.check_output(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], text=True
    ).split()


def test_generation_needs_no_unix_module():
    blocked = "import sys; sys.modules.update(dict.fromkeys(['resource', 'fcntl', 'pwd', 'grp', 'termios']))\n"
    grow = "import liets, liets.cli.main; liets.generate(shape=(20, 20, 20), porosity=0.3, seed_probability=0.01)"
    assert "liets.generation.grow" in modules_after(blocked + grow)


def test_a_job_asks_the_scheduler_for_more_than_it_checks_for(monkeypatch):
    asked, recipe = [], rock().provenance["recipe"]
    monkeypatch.setattr("liets.compute.memory.available_bytes", lambda: asked[-1])
    plan = Plan(Study.parse({"recipes": {"a": recipe}, "sweeps": {"s": {"recipe": "a"}}}))
    for step, wildcards, cost, job in (
        (steps.GrowRock, {}, ENGINES["tuned"].cost, lambda: liets.generate(**recipe)),
        (MeasureSizes, {}, SEGMENTATIONS["fast"].cost, lambda: liets.sizes(rock())),
        (DescribeRock, {}, DESCRIPTORS_COST, lambda: liets.describe(rock())),
        (SolveStokes, {"method": "stokes", "axis": "x"}, METHODS["stokes"].cost, lambda: liets.permeability(rock())),
    ):
        asked.append(
            1 + 1e6 * (Work(plan).task(step, *plan.samples.values(), **wildcards).resources().megabytes - cost.base_mb)
        )
        job()
        asked[-1] *= 0.7
        with pytest.raises(liets.LietsError, match="GB of memory"):
            job()


@pytest.mark.parametrize(("edge", "solves"), [(100, 4), (400, 1)])
def test_relperm_asks_for_memory_for_each_solve_that_runs_at_once(edge, solves):
    recipe = {"preset": "fontainebleau-2", "porosity": 0.2, "shape": [edge] * 3}
    study = {"recipes": {"a": recipe}, "sweeps": {"s": {"recipe": "a"}}}
    plans = [Plan(Study.parse(study | {"threads": threads})) for threads in (1, 4)]
    alone, together = (
        Work(plan).task(SolveSaturations, *plan.samples.values()).resources().megabytes for plan in plans
    )
    assert 1e6 * (together - alone) == pytest.approx(
        (solves - 1) * SATURATION_COST.bytes_per_pore_voxel * 0.2 * edge**3
    )


def test_a_scans_jobs_are_sized_by_the_scan(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((50, 60, 70), np.uint16))
    scans = {"a": {"path": str(tmp_path / "a.tif"), "crop": "10:,:20,:"}}
    plan = Plan(Study.parse({"scans": scans, "output": str(tmp_path)}))
    (sample,) = plan.samples.values()
    assert Work(plan).size_of(sample) == (60 * 20 * 50, 0.3, 2)
    write_preview(rock(), plan.path("preview", sample))
    assert Work(plan).size_of(sample)[:2] == (rock().voxels.size, rock().porosity)
    assert Work(plan).planned_size_of(sample).voxels == 60 * 20 * 50
