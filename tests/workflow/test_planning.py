import os
import re
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from helpers import ROOT, needs_pypne
from studies import RECIPE, jobs, run

from liets.storage.text import read_yaml

CONFIG = {"recipes": {"a": RECIPE}, "sweeps": {"s": {"recipe": "a", "measure": [], "methods": []}}}


def test_a_bad_config_stops_before_any_job(tmp_path):
    output = run(tmp_path, CONFIG, "--config", "sead=3", fails=True)
    assert "unknown key 'sead' (did you mean 'seed'?)" in output
    assert "Traceback" not in output
    assert "setup.smk" not in output
    assert not (tmp_path / "results").exists()


@needs_pypne
def test_the_papers_study_plans_with_gpus_and_memory(tmp_path):
    output = run(tmp_path, read_yaml(ROOT / "config" / "paper.yaml"), "-n", "--config", "device=cuda")
    assert (jobs(output)["grow_rock"], jobs(output)["measure_sizes"], jobs(output)["extract_network"]) == (60, 45, 15)
    assert len(re.findall(r"resources: .*gpu=1, mem_mb=\d+", output)) == 60


def test_the_catalogue_finds_the_same_workflow(tmp_path):
    assert read_yaml(ROOT / ".snakemake-workflow-catalog.yml")["usage"]["report"] is True
    command = [sys.executable, "-m", "snakemake", "-n", "--snakefile", ROOT / "workflow/Snakefile"]
    planned = jobs(subprocess.check_output(command, cwd=tmp_path, text=True, stderr=subprocess.STDOUT))
    assert (planned["grow_rock"], planned["write_report"]) == (10, 1)


@pytest.mark.slow
def test_the_benchmark_takes_every_core_and_draws_both_figures(tmp_path):
    settings = {"sizes": [30, 100_000], "slow_sizes": [20], "case_size": 30, "repeats": 1}
    output = run(tmp_path, CONFIG | {"benchmark": settings}, "benchmark")
    assert "threads: 2" in output
    assert "Left out" in output
    timings = pd.read_csv(tmp_path / "results/benchmark/timings.csv")
    assert set(timings["engine"]) == {"serial", "vectorized", "liets", "tuned", "blobs"}
    assert len(list(tmp_path.glob("results/benchmark/*.p??"))) == 4


def test_a_wheel_runs_a_study_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    options = {"env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}, "text": True, "stderr": subprocess.STDOUT}
    subprocess.check_output([sys.executable, "-m", "liets", "init", tmp_path / "my study"], **options)
    command = [sys.executable, "-m", "liets", "run", "results/study.json", "--verbose"]
    output = subprocess.check_output(command, cwd=tmp_path / "my study", **options)
    assert str(tmp_path / "site/liets/bundled") in output
    assert "fontainebleau" in (tmp_path / "my study/results/study.json").read_text()
