"""One study with everything in it: what it makes, and what reruns."""

import copy
import html
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import studies
import tifffile
from helpers import ROOT
from studies import AGGREGATES, RECIPE, jobs, sample_jobs, site, tables

import liets
from liets.study import fingerprint
from liets.study.config import Study
from liets.study.plan import Plan
from liets.study.work import Work

pytestmark = pytest.mark.xdist_group("study")
NAME = "=<b>Grès</b> $\\x$ 'a' \"b\"; $(touch pwned) {c}"
SCAN = "my scans/-it's é.tif"
CONFIG = {
    "title": "<script>alert(1)</script>",
    "recipes": {"a": RECIPE | {"preset": "fontainebleau"}},
    "sweeps": {"s": {"recipe": "a", "vary": {"spacing": [0]}, "methods": ["snow", "stokes"]}},
    "scans": {
        NAME: {
            "path": SCAN,
            "pore_value": 9,
            "voxel_size_um": 2,
            "measure": [],
            "methods": ["stokes"],
            "uncertainty": False,
        }
    },
    "laboratory": {"points": [{"path": "plugs é.csv", "label": "_$plugs"}]},
    "plots": {"dpi": 50},
}
GROWN = "a_porosity0.3_spacing0_r1"
RECORD_MODULES = """
import os, sys

if "job" in sys.orig_argv:
    import multiprocessing.util

    def record(finish=multiprocessing.util._exit_function):
        ours = [n for n, module in sys.modules.items() if n.startswith("liets.") and not hasattr(module, "__path__")]
        with open(f"modules/{os.getpid()}", "w") as file:
            file.write("\\n".join([sys.argv[-1], *ours]))
        finish()

    multiprocessing.util._exit_function = record
"""


def run(folder, config, *arguments, code="", source=""):
    path = os.pathsep.join(filter(None, [site(folder, code)["PYTHONPATH"], source]))
    return studies.run(folder, config, *arguments, PYTHONPATH=path)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's a stüdy")
    (folder / SCAN).parent.mkdir()
    tifffile.imwrite(folder / SCAN, np.pad(np.full((8, 8, 8), 9, np.uint8), 3))  # a sealed pore
    (folder / "plugs é.csv").write_text("Porosity (%);k (mD)\n12,5;400\n")
    (folder / "modules").mkdir()
    run(folder, CONFIG, code=RECORD_MODULES)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def changed(**sweep):
    config = copy.deepcopy(CONFIG)
    config["sweeps"]["s"] |= sweep
    return config


def test_tables_hold_what_the_library_gives(finished):
    samples, flows, sizes = (
        pd.read_csv(finished / f"results/tables/{n}.csv") for n in ("samples", "permeability", "sizes")
    )
    rock = liets.generate(seed=int(samples["seed"][0]), **RECIPE)
    assert np.array_equal(liets.load(finished / f"results/volumes/{GROWN}.tif").voxels, rock.voxels)
    expected = [liets.permeability(rock, method=method).permeability_mD for method in ("snow", "stokes")]
    assert flows["permeability_mD"].tolist() == pytest.approx([*expected, 0], rel=1e-4)
    assert flows["formation_factor"][1] > flows["formation_factor_smooth"][1] > 1
    assert flows["ratio_to_stokes"][0] == pytest.approx(expected[0] / expected[1], rel=1e-4)
    assert pd.read_csv(finished / "results/tables/groups.csv")["mean"][:2].tolist() == pytest.approx(expected, rel=1e-4)
    assert flows["percolates"].tolist() == [True, True, False]
    grains = sizes.query("phase == 'grain' and cut_by_face")["diameter_um"]
    assert grains.tolist() == pytest.approx(liets.sizes(rock).grains.cut_diameter_um, rel=1e-4)
    assert samples["name"].tolist() == ["a", "'" + NAME]


def test_the_report_stands_alone_and_text_stays_text(finished):
    page = (finished / "results/report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == len(list(finished.glob("results/figures/*.pdf"))) == 8
    assert not re.search(r'<script|<b>|(src|href)="(?!data:|#)', page)
    assert NAME in html.unescape(page)
    assert "does not percolate" in page
    assert not list(finished.rglob("pwned"))


def test_a_second_run_does_nothing_even_without_the_volumes(study):
    shutil.rmtree(study / "results/volumes")
    assert "Nothing to be done" in run(study, CONFIG | {"benchmark": {"repeats": 1}})


def test_new_samples_run_alone(study):
    shutil.rmtree(study / "results/volumes")
    config = changed(vary={"spacing": [0, 2]}, realizations=2)
    planned = run(study, config, "-n")
    assert set(sample_jobs(planned).values()) == {3}
    assert set(jobs(planned)) > AGGREGATES - {"write_simulator_tables"}
    assert f"sample={GROWN}" not in planned


def test_volumes_can_go_as_soon_as_they_are_measured(study):
    config, before = copy.deepcopy(CONFIG) | {"keep_volumes": False}, tables(study)
    config["sweeps"]["more"] = {"recipe": "a", "vary": {"spacing": [1]}, "measure": [], "methods": []}
    done = run(study, config, "results/tables/samples.csv")
    assert sample_jobs(done) == {"place_seeds": 1, "grow_rock": 1, "preview_rock": 1}
    assert not list(study.glob("results/volumes/*spacing1*"))
    assert tables(study)["permeability.csv"] == before["permeability.csv"]


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        (
            CONFIG | {"flow": {"tolerance": 1e-3}, "device": "auto", "threads": 1},
            {"solve_stokes": 2, "preview_flow": 1},
        ),
        (changed(axes=["x", "z"]), {"solve_stokes": 1, "extract_network": 1, "solve_networks": 1}),
    ],
)
def test_a_setting_reruns_only_what_it_decides(study, config, expected):
    assert sample_jobs(run(study, config, "-n")) == expected


def test_restyling_only_replots(study):
    assert set(jobs(run(study, CONFIG | {"plots": {"font_size": 12}}, "-n"))) == AGGREGATES - {
        "record_study",
        "gather_tables",
        "write_simulator_tables",
    }


def test_an_edited_scan_is_measured_again(study):
    (study / SCAN).write_bytes((study / SCAN).read_bytes() + b"\0")
    assert set(sample_jobs(run(study, CONFIG, "-n"))) == {"import_scan", "preview_rock", "solve_stokes", "preview_flow"}


@pytest.mark.parametrize(
    ("module", "settings", "rerun", "spared"),
    [
        ("flow/networks/pressures.py", {"title": "Edited too"}, "solve_networks", "extract_network"),
        ("generation/neighbours.py", {}, "grow_rock", "import_scan"),
        ("report/figures/sizes.py", {}, "draw_figure", "gather_tables"),
    ],
)
def test_edited_code_reruns_its_stage(study, tmp_path, module, settings, rerun, spared):
    package = shutil.copytree(ROOT / "src" / "liets", tmp_path / "src" / "liets")
    (package / module).write_text((package / module).read_text() + "EDITED = True\n")
    planned = jobs(run(study, CONFIG | settings, "-n", source=str(package.parent)))
    assert rerun in planned
    assert spared not in planned


def test_snakemakes_own_report(study):
    run(study, CONFIG, "--report", "snakemake.html")
    page = (study / "snakemake.html").read_text()
    assert all(word in page for word in ("permeability.png", "grow_rock", "solve_stokes"))


def test_every_module_that_a_job_loads_is_in_its_fingerprint_or_exempt(finished, monkeypatch):
    monkeypatch.chdir(finished)
    work, tasks = Work(Plan(Study.parse(CONFIG))), {}
    waiting = [
        *(each for sample in work.plan.samples.values() for each in work.results_of(sample)),
        *work.pictured_flow(),
    ]
    while waiting:
        task = waiting.pop().maker
        tasks[task.sample.id, task.log_name.format(**task.wildcards)] = task
        waiting += task.inputs()
    to_start = "import sys, liets.cli.main, liets.cli.job; print(*sys.modules)"
    at_start = subprocess.check_output([sys.executable, "-c", to_start], text=True).split()
    records = [path.read_text().split("\n") for path in (finished / "modules").iterdir()]
    assert len(records) == len(tasks) == 13
    for log, *loaded in records:
        task = tasks[Path(log).parent.name, Path(log).stem]
        covered = {module for module, _ in fingerprint.reach(task.command.run, *task.code())[0]}
        covered |= set(at_start)
        exempt = fingerprint.PLUMBING
        exempt += fingerprint.ONLY_FROM_WITHIN[0] if "liets.scans.loading" not in covered else ()
        assert not {name for name in loaded if name not in covered and not fingerprint.is_within(name, exempt)}, log
