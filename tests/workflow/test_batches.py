"""The small rocks of a large study go in batches, and the workflow's promises hold for each batch."""

import copy
import html
import itertools
import re
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from studies import RECIPE, jobs, run, sample_jobs, site, tables, times

import liets
from liets.study.batches import deal
from liets.study.config import Study
from liets.study.plan import Plan
from liets.study.work import Work

pytestmark = pytest.mark.xdist_group("batches")
SMALL = RECIPE | {"shape": [24, 20, 16], "grain_diameter_um": 36}
TABLES = "results/tables/samples.csv"
SECOND = "a_porosity0.3_spacing0_r2"
FLOW = f"results/samples/{SECOND}/permeability_stokes_x.json"
STEPS = "place_seeds", "grow_rock", "preview_rock", "solve_stokes"
CRASH = """
import os, sys

if "job" in sys.orig_argv:
    from liets.commands import options

    load = options.load_image
    options.load_image = lambda args, *more: os.kill(os.getpid(), 9) if "_r2." in args.image else load(args, *more)
"""


def of(count, **keys):
    sweep = {"recipe": "a", "realizations": count, "measure": [], "methods": ["stokes"]}
    return {"recipes": {"a": SMALL}, "sweeps": {"s": sweep}, "plots": {"dpi": 50}} | keys


CONFIG = of(60)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batches")
    assert sample_jobs(run(folder, CONFIG)) == dict.fromkeys(STEPS, 2) | {"preview_flow": 1}
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def batches(sweeps):
    dealt = deal(Work(Plan(Study.parse({"recipes": {"a": SMALL}, "sweeps": sweeps}))))
    return {name: [sample.id for sample in samples] for name, samples in dealt.items()}


@pytest.mark.parametrize("more", [{}, {"realizations": 3}, {"vary": {"spacing": [0, 2]}}])
def test_more_draws_change_at_most_one_batch(more):
    def drawn(count):
        return batches({"s": {"recipe": "a", "draw": {"count": count, "linear": {"porosity": [0.1, 0.3]}}} | more})

    for few, many in itertools.pairwise(map(drawn, (51, 100, 130, 450))):
        assert sum(many[name] != rocks for name, rocks in few.items()) <= 1
    assert not batches({"s": {"recipe": "a", "realizations": 50}})


def test_more_rocks_redo_only_the_last_batch(study):
    before = times(study, f"results/samples/{SECOND}/*")
    assert "Nothing to be done" in run(study, CONFIG)
    assert sample_jobs(run(study, of(110), TABLES)) == dict.fromkeys(STEPS, 2)
    assert before == times(study, f"results/samples/{SECOND}/*") and len(before) == 3
    assert len(pd.read_csv(study / TABLES)) == 110


def test_a_rock_has_the_same_numbers_alone_and_no_copy_is_trusted(study):
    flows = pd.read_csv(study / "results/tables/permeability.csv")
    assert sample_jobs(run(study, of(2), TABLES)) == dict.fromkeys(STEPS, 2)
    assert pd.read_csv(study / "results/tables/permeability.csv")["permeability_mD"].equals(
        flows["permeability_mD"][:2]
    )
    run(study, of(2, flow={"boundary": "periodic"}), TABLES)
    assert not sample_jobs(run(study, CONFIG, TABLES))
    assert pd.read_csv(study / "results/tables/permeability.csv").equals(flows)


def test_a_copy_that_is_deleted_or_named_comes_from_its_batch(study):
    content = (study / FLOW).read_bytes()
    (study / FLOW).unlink()
    assert sample_jobs(run(study, CONFIG)) == {"unpack_file": 1}
    assert (study / FLOW).read_bytes() == content
    assert jobs(run(study, of(60, flow={"boundary": "periodic"}), FLOW)) == {"solve_stokes": 1, "unpack_file": 1}
    assert liets.read(study / FLOW).boundary == "periodic"
    assert jobs(run(study, CONFIG, f"results/samples/{SECOND}/descriptors.json")) == {"describe_rock": 1}


@pytest.mark.slow
def test_a_crash_costs_no_other_rock_of_its_batch(study, tmp_path):
    before = tables(study)
    output = run(study, CONFIG, "all", "--forcerun", "solve_stokes", fails=True, **site(tmp_path, CRASH))
    assert f"{SECOND}, in solve_stokes: Its process died with status -9" in output
    assert len(pd.read_csv(study / "results/tables/permeability.csv")) == 59 and not (study / FLOW).exists()
    archive = re.search(r"^  liets run .* --forcerun (\S+)$", output, re.MULTILINE)[1]
    assert sample_jobs(run(study, CONFIG, "all", "--forcerun", archive)) == {"solve_stokes": 1}
    assert tables(study) == before


@pytest.mark.slow
def test_drawn_slices_go_into_a_data_set_that_the_manual_reads(tmp_path, monkeypatch, capsys):
    # Clay that may not touch the grains runs out of room, and past 0.7 there is none for the grains.
    clay = {"fraction": 0.05, "seed_probability": 0.01, "avoid": [1]}
    recipe = {"shape": [60, 40], "porosity": 0.3, "grain_diameter_um": 40, "extra_phases": [clay]}
    draw = {"count": 64, "linear": {"porosity": [0.05, 0.99]}, "logarithmic": {"extra_phases.0.fraction": [0.01, 0.2]}}
    sweep = {"recipe": "a", "draw": draw, "measure": [], "methods": ["stokes"]}
    config = CONFIG | {"recipes": {"a": recipe}, "sweeps": {"s": sweep}, "dataset": True, "keep_volumes": False}
    run(tmp_path, config)
    samples, failures = (pd.read_csv(tmp_path / f"results/tables/{name}.csv") for name in ("samples", "failures"))
    assert len(samples) + len(failures) == 64 and failures["cannot_be_grown"].all()
    assert set(failures["step"]) == {"recipe", "grow_rock"}
    assert "Results against the drawn keys: s" in html.unescape((tmp_path / "results/report.html").read_text())
    assert "Nothing to be done" in run(tmp_path, config)
    assert not list(tmp_path.glob("results/volumes/*"))

    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/ensembles.md").read_text(), re.DOTALL)[1], {})
    assert capsys.readouterr().out.startswith(f"({min(32, len(samples))}, 40, 60) ")
    with h5py.File("results/dataset.h5") as file:
        assert (file["voxels"].chunks, file["voxels"].compression) == ((1, 40, 60), "gzip")
        rock = liets.generate(liets.Recipe.model_validate_json(file["recipe"][-1]), seed=file["seed"][-1])
        assert np.array_equal(file["voxels"][-1], rock.voxels[0])
        assert file["results/stokes_x/permeability_mD"][-1] == pytest.approx(liets.permeability(rock).permeability_mD)
        assert file["recipes/extra_phases.0.fraction"][:] == pytest.approx(samples["extra_phases.0.fraction"])
        assert len(file["warnings"]) == len(file["results/porosity"]) == len(samples)

    more = copy.deepcopy(config)
    more["sweeps"]["s"]["draw"]["count"] = 70
    assert sample_jobs(run(tmp_path, more, "-n"))["place_seeds"] == 1
