"""The code behind each step of a study, and the resources that a step asks for."""

import subprocess
import sys

import numpy as np
import pytest
import tifffile
from helpers import rock

import liets
from liets.generation.settings import ENGINES
from liets.morphology.preview import write_preview
from liets.morphology.settings import DESCRIPTORS_COST, SEGMENTATIONS
from liets.properties.permeability.settings import METHODS
from liets.properties.twophase.settings import SATURATION_COST
from liets.study import resources
from liets.study.config import Study
from liets.study.image_sizes import known_size, planned_size
from liets.study.plan import Plan
from liets.study.source_hash import covered_files, version_of
from liets.study.steps import STEPS


def test_the_hash_knows_the_version_of_every_library():
    imported = {name for source in covered_files("fitting", "viewer", "report").values() for name in source.imports}
    libraries = {name for name in imported if "." not in name} - {*sys.stdlib_module_names}
    optional = {"pypne", "openpnm", "cupy", "vtkmodules"}
    assert {name for name in libraries if version_of(name) == "not installed"} <= optional


def test_the_stokes_solver_and_the_figures_are_behind_nothing_else():
    behind = {rule: covered_files(*step.code) for rule, step in STEPS.items()}
    spared = {rule for rule, files in behind.items() if "properties/permeability/stokes/solver.py" not in files}
    assert spared == {"place_seeds", "grow_rock", "import_scan", "cut_part", "preview_rock"} | {
        *("segment_pores", "measure_sizes", "describe_rock", "mesh_rock"),
        *("extract_network", "solve_conduction", "solve_elasticity"),
    }
    assert not [name for files in behind.values() for name in files if name.startswith("report/") or "/plot" in name]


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
    monkeypatch.setattr("liets.jit.memory.available_bytes", lambda: asked[-1])
    plan = Plan(Study.parse({"recipes": {"a": recipe}, "sweeps": {"s": {"recipe": "a"}}}))
    for estimate, wildcards, cost, job in (
        (resources.growth, {}, ENGINES["tuned"].cost, lambda: liets.generate(**recipe)),
        (resources.watershed, {}, SEGMENTATIONS["fast"].cost, lambda: liets.sizes(rock())),
        (resources.descriptors, {}, DESCRIPTORS_COST, lambda: liets.describe(rock())),
        (resources.stokes, {"axis": "x"}, METHODS["stokes"].cost, lambda: liets.permeability(rock())),
    ):
        asked.append(1 + 1e6 * (estimate(plan, *plan.samples.values(), **wildcards).megabytes - cost.base_mb))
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
        resources.saturations(plan, *plan.samples.values(), job="1", jobs="1").megabytes for plan in plans
    )
    assert 1e6 * (together - alone) == pytest.approx(
        (solves - 1) * SATURATION_COST.bytes_per_pore_voxel * 0.2 * edge**3
    )


def test_a_scans_jobs_are_sized_by_the_scan(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((50, 60, 70), np.uint16))
    scans = {"a": {"path": str(tmp_path / "a.tif"), "crop": "10:,:20,:"}}
    plan = Plan(Study.parse({"scans": scans, "output": str(tmp_path)}))
    (sample,) = plan.samples.values()
    assert known_size(plan, sample) == (60 * 20 * 50, 0.3, 2)
    write_preview(rock(), plan.path("preview", sample))
    assert known_size(plan, sample)[:2] == (rock().voxels.size, rock().porosity)
    assert planned_size(sample).voxels == 60 * 20 * 50
