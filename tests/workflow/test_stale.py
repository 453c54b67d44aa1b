"""After any run that exits 0, every file in the results is what a fresh run of that config gives."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import script
from studies import SMALL, TWO_ROCKS, command, run, sample_jobs, site, tables

import liets

pytestmark = [pytest.mark.xdist_group("two_rocks"), pytest.mark.usefixtures("empty_queue")]
walking = script("walk_study")
CONFIG = TWO_ROCKS
FIRST = "a_porosity0.3_spacing0_r1"
SECOND = "a_porosity0.3_spacing0_r2"
FLOW = f"results/samples/{FIRST}/permeability_stokes_x.json"
TABLES = "results/tables/samples.csv"


def with_sweep(config=CONFIG, **keys):
    return config | {"sweeps": {"s": config["sweeps"]["s"] | keys}}


@pytest.fixture(scope="module")
def with_seed_2(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seed")
    run(folder, CONFIG | {"seed": 2})
    return folder


@pytest.fixture
def study(two_rocks, tmp_path):
    return shutil.copytree(two_rocks, tmp_path / "copy")


def differences(folder, fresh):
    return list(walking.differences(walking.contents(folder / "results"), walking.contents(fresh / "results"), set()))


def assert_rocks_are_those_measured(folder):
    flows = pd.read_csv(folder / "results/tables/permeability.csv")
    for name, permeability_mD in zip(flows["sample"], flows["permeability_mD"], strict=True):
        rock = liets.load(folder / f"results/volumes/{name}.tif")
        assert liets.permeability(rock).permeability_mD == pytest.approx(permeability_mD, rel=1e-4)


@pytest.mark.parametrize("log", ["tables", "dataset"])
@pytest.mark.slow
def test_a_summary_whose_job_died_is_made_again(study, with_seed_2, tmp_path, log):
    run(study, CONFIG | {"seed": 2}, fails=True, WALK_FAULT=log, **site(tmp_path, walking.FAULT))
    run(study, CONFIG | {"seed": 2})
    assert differences(study, with_seed_2) == differences(with_seed_2, study) == []


@pytest.mark.slow
def test_a_data_set_pairs_each_permeability_with_its_own_voxels(tmp_path):
    config = with_sweep(realizations=8, measure=[]) | {"dataset": False}
    run(tmp_path, config, TABLES)
    run(tmp_path, config | {"keep_volumes": False, "seed": 2}, TABLES)
    assert not list(tmp_path.glob("results/volumes/*"))
    run(tmp_path, config | {"seed": 2, "dataset": True}, "results/dataset.h5")
    with h5py.File(tmp_path / "results/dataset.h5") as file:
        for voxels, expected in zip(file["voxels"], file["results/stokes_x/permeability_mD"], strict=True):
            assert liets.permeability(liets.Volume(voxels, 4, 0)).permeability_mD == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("batch_sizes", [(4, 1), (1, 4)])
@pytest.mark.slow
def test_a_volume_is_the_rock_that_was_measured_after_another_config(tmp_path, batch_sizes):
    first = with_sweep(realizations=3, measure=[], batch_size=batch_sizes[0])
    other = with_sweep(first, realizations=2, batch_size=batch_sizes[1])
    other["recipes"] = {"a": SMALL | {"grain_diameter_um": 44}}
    run(tmp_path, first, TABLES)
    before = tables(tmp_path)
    run(tmp_path, other, TABLES)
    run(tmp_path, first, TABLES)
    assert tables(tmp_path) == before
    assert_rocks_are_those_measured(tmp_path)


@pytest.mark.slow
def test_a_scan_or_table_that_is_replaced_by_an_older_file_is_read_again(tmp_path):
    def replace(porosity, permeability_mD):
        liets.generate(seed=1, **SMALL | {"porosity": porosity}).voxels.tofile(tmp_path / "rock {1}.raw")
        (tmp_path / "plugs.csv").write_text(f"Porosity (%),k (mD)\n30,{permeability_mD}\n")
        for name in "rock {1}.raw", "plugs.csv":  # with the size and date of the files that they replace
            os.utime(tmp_path / name, (1e9, 1e9))

    scan = {"path": "rock {1}.raw", "shape": SMALL["shape"], "pore_value": 0, "voxel_size_um": 4}
    config = {"scans": {"a": scan | {"measure": [], "methods": []}}, "laboratory": {"points": [{"path": "plugs.csv"}]}}
    for porosity, permeability_mD in (0.3, 400), (0.4, 400), (0.4, 500):
        replace(porosity, permeability_mD)
        run(tmp_path, config, TABLES)
        assert pd.read_csv(tmp_path / TABLES)["porosity"].item() == pytest.approx(porosity, abs=1e-3)
        assert pd.read_csv(tmp_path / "results/tables/laboratory.csv")["permeability_mD"].item() == permeability_mD


PAUSED_BEFORE_WRITING = """
import os, signal, sys

if "--refine=2" in sys.orig_argv:
    os.fsync = lambda descriptor: (open("paused", "w").write(str(os.getpid())), os.kill(os.getpid(), signal.SIGSTOP))
"""


def test_a_job_that_outlives_snakemake_writes_nothing(study, tmp_path):
    expected = (study / FLOW).read_bytes()
    environment = os.environ | site(tmp_path, PAUSED_BEFORE_WRITING)
    # A stopped job gets SIGHUP when its process group is orphaned, so this one stays in the group of the tests.
    snakemake = subprocess.Popen(
        command(study, CONFIG | {"flow": {"refine": 2}}, FLOW), env=environment, stderr=subprocess.DEVNULL
    )
    while not ((study / "paused").exists() and (study / "paused").read_text()):
        assert snakemake.poll() is None
        time.sleep(0.05)
    orphan = psutil.Process(int((study / "paused").read_text()))
    snakemake.kill()
    snakemake.wait()
    try:
        run(study, CONFIG, FLOW)
    finally:
        orphan.send_signal(signal.SIGCONT)
    while orphan.is_running() and orphan.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.05)
    assert (study / FLOW).read_bytes() == expected


def test_what_is_no_longer_measured_is_set_aside_and_departed_samples_wait_for_clean(study, cli):
    own = [study / "results/figures/mine.png", study / f"results/samples/{SECOND}/mine.json"]
    own += [study / "results/volumes/plug_scan.tif", study / "results/figures/capillary.png"]  # with names like ours
    for path in own:
        path.touch()
    departed = [path for path in study.glob("results/**/*") if SECOND in str(path) and path.is_file()]
    output = run(study, with_sweep(measure=[], realizations=1) | {"dataset": False})
    for name in "figures/sizes.png", f"samples/{FIRST}/sizes.json", "dataset.h5":
        assert not (study / "results" / name).exists() and list(study.glob(f".snakemake/liets/*/outdated/{name}"))
    count = f"{len(departed) - 1} file(s) of 1 sample(s)"
    assert count in output and count in run(study, with_sweep(measure=[], realizations=1) | {"dataset": False})

    where = ["--directory", study, "--configfile", study / "study.yaml"]
    assert f"Would delete {count}" in cli("clean --dry-run", where) and all(map(Path.exists, departed))
    assert f"Deleted {count}" in cli("clean", where)
    assert [path for path in (*own, *departed) if path.exists()] == [*own, own[1]]
    assert not list(study.glob(".snakemake/liets/*/outdated"))
    assert "Deleted 0 file(s)" in cli("clean --results results -d", [study])
    assert "liets:" not in run(study, with_sweep(measure=[], realizations=1) | {"dataset": False})


def test_a_run_with_nothing_to_do_clears_up_after_a_kill(study):
    leftovers = [study / "results/.running", study / "results/volumes/.partial-0a.tif"]
    for path in leftovers:
        path.touch()
    assert "Nothing to be done" in run(study, CONFIG)
    assert not any(map(Path.exists, leftovers))


def test_clean_spares_the_samples_of_the_last_run(study, cli):
    (study / "other.yaml").write_text("sweeps: {s: {recipe: a}}\nrecipes: {a: {preset: fontainebleau, porosity: 0.1}}")
    said = cli("clean -d", [study], "--configfile", [study / "other.yaml"])
    assert "Deleted 0 file(s)" in said and "Kept 2 sample(s)" in said
    assert "There is no config/config.yaml" in cli("clean -d", [study], fails=True)
    assert "has a record of absent" in cli("clean --results absent", fails=True)


def test_a_run_for_one_file_leaves_no_other_file_stale(study, with_seed_2):
    extra = f"results/samples/{FIRST}/descriptors.json"
    run(study, CONFIG, extra)
    assert "Nothing to be done" in run(study, CONFIG) and (study / extra).exists()
    assert "were not made with this config" in run(study, CONFIG | {"seed": 2}, FLOW)
    assert differences(study, with_seed_2) == [] and (study / FLOW).exists()

    subprocess.run("cp -an .snakemake/liets/*/outdated/. results", shell=True, cwd=study)  # as the manual says
    output = run(study, CONFIG, TABLES, "-n")
    assert sample_jobs(output)["solve_stokes"] == 1 and f"sample={SECOND}" not in output


def test_a_result_that_was_overwritten_by_hand_is_made_again(study, cli):
    before = tables(study)
    cli("permeability --boundary periodic", [study / f"results/volumes/{FIRST}.tif", "-o", study / FLOW])
    output = run(study, CONFIG, TABLES)
    assert "written outside the workflow" in output and sample_jobs(output)["solve_stokes"] == 1
    assert tables(study) == before
    assert "liets:" not in run(study, CONFIG, TABLES)


def test_without_records_a_run_for_one_file_vouches_for_no_other(study):
    shutil.rmtree(study / ".snakemake")
    (own := study / "results/volumes/plug_scan.tif").touch()
    assert "no longer has" not in run(study, CONFIG, f"results/samples/{FIRST}/seeds.npz")
    assert not (study / FLOW).exists() and not (study / TABLES).exists() and own.exists()


@pytest.mark.slow
def test_results_of_which_snakemake_has_no_record_are_not_accepted(study, with_seed_2):
    shutil.rmtree(study / ".snakemake")
    run(study, CONFIG | {"seed": 2})
    assert differences(study, with_seed_2) == []
    shutil.rmtree(study / ".snakemake")
    run(study, CONFIG | {"seed": 2}, "--touch")
    assert "Nothing to be done" in run(study, CONFIG | {"seed": 2})


def test_results_that_are_put_back_from_another_config_are_not_accepted(study, with_seed_2):
    assert "Nothing to be done" in run(study, CONFIG, "-n")
    shutil.rmtree(study / "results")
    shutil.copytree(with_seed_2 / "results", study / "results")
    assert sample_jobs(run(study, CONFIG, "-n"))["solve_stokes"] == 2


@pytest.mark.slow
def test_a_corrupt_scan_fails_its_job_and_the_others_are_reported(study):
    (study / "bad.tif").write_bytes(b"II*\0 and no more")
    before = tables(study)
    config = CONFIG | {"scans": {"bad": {"path": "bad.tif"}}}
    assert "Traceback" not in run(study, config, "results/volumes/bad_scan.tif", fails=True)
    assert not list(study.glob("results/volumes/bad*"))
    assert "bad_scan, in import_scan: " in run(study, config, fails=True).partition("1 step(s) failed")[2]
    assert tables(study)["permeability.csv"] == before["permeability.csv"]
    assert "Could not be grown, or failed: 1" in (study / "results/report.html").read_text()
    with h5py.File(study / "results/dataset.h5") as file:
        assert np.shape(file["seed"]) == (2,)
    assert sample_jobs(run(study, CONFIG, TABLES)) == {} and tables(study) == before


def test_a_file_in_the_place_of_the_results_gets_a_clear_error(tmp_path):
    (tmp_path / "file").touch()
    output = run(tmp_path, CONFIG | {"output": "file/results"}, fails=True)
    assert "output: file is a file" in output and "Traceback" not in output


def test_a_read_only_folder_gets_a_clear_error(tmp_path, cli):
    locked = tmp_path / "locked"
    locked.mkdir(0o555)
    # Permissions do not bind root, but a read-only mount does.
    is_root = os.access(locked, os.W_OK)
    if is_root and subprocess.run(["mount", "-t", "tmpfs", "-o", "ro", "tmpfs", locked]).returncode:
        pytest.skip("a read-only folder needs another user than root, or the right to mount one")
    try:
        output = run(tmp_path, CONFIG | {"output": "locked/results"}, fails=True)
        assert "locked is not a folder that you may write in" in output and "Traceback" not in output
        assert "is not a folder that you may write in" in cli("run -d locked --configfile study.yaml", fails=True)
    finally:
        if is_root:
            subprocess.run(["umount", "--lazy", locked], check=True)


@pytest.mark.slow
def test_a_short_random_walk(tmp_path):
    walk = walking.Walk(tmp_path, seed=0)
    for action in "run", "edit", "edit", "kill", "edit", "fail", "edit", "run in part", "edit", "orphan", "edit", "run":
        walk.step(action)
    assert walk.counts["comparisons"] >= 2 and walk.problems == []
