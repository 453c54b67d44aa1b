"""The cluster path, as far as it can be seen without one. scripts/slurm_trial.sh checks the same on a real Slurm."""

import json
import os
import re
import socket
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from helpers import ROOT
from studies import RECIPE, run

from liets import LietsError
from liets.io.text import read_yaml
from liets.study import loading, recovery
from liets.study.config import Study

CONFIG = {"recipes": {"a": RECIPE}, "sweeps": {"s": {"recipe": "a", "realizations": 3}}}


@pytest.fixture
def killed(tmp_path, monkeypatch):
    """A folder whose run died, and a way to say what squeue answers."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("atexit.register", lambda *_, **__: None)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    for name in "results/.partial-0.tif", ".snakemake/locks/0.output.lock":
        Path(name).parent.mkdir(parents=True)
        Path(name).touch()
    note = {"host": socket.gethostname(), "pid": os.getpid(), "started": 0, "uses_queue": True}
    Path(".snakemake/liets.running").write_text(json.dumps(note))

    def squeue(*jobs, status=0):
        Path("queue").write_text("".join("\t".join(map(str, job)) + "\n" for job in jobs))
        Path("squeue").write_text(f"#!/bin/sh\ncat queue\nexit {status}\n")
        Path("squeue").chmod(0o755)

    return squeue


def test_a_rerun_names_the_jobs_that_outlived_the_last_run(killed, tmp_path):
    others = (7, uuid.uuid4(), "/elsewhere"), (8, "controller.sh", tmp_path)
    killed((5, uuid.uuid4(), tmp_path), (6, f"mine_{uuid.uuid4()}", tmp_path), *others)
    with pytest.raises(LietsError, match=r"scancel 5 6$"):
        recovery.begin_run(Path("results"), uses_queue=False)
    killed(status=1)
    with pytest.raises(LietsError, match="squeue does not say"):
        recovery.begin_run(Path("results"), uses_queue=True)
    assert Path("results/.partial-0.tif").exists()

    killed(*others)
    recovery.begin_run(Path("results"), uses_queue=True)
    assert not [*Path("results").iterdir(), *Path(".snakemake").glob("locks")]
    Path("results/.partial-1.tif").touch()
    recovery.begin_run(Path("results"), uses_queue=True)  # this run is alive
    assert Path("results/.partial-1.tif").exists()


def test_a_dry_run_deletes_nothing_groups_small_rocks_and_counts_local_jobs(killed, tmp_path):
    killed()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    output = run(tmp_path, CONFIG, "-n", "--profile", ROOT / "workflow/profiles/slurm")
    assert before == {path: path.read_bytes() for path in before}
    assert output.count("Group job small_rock") == 3
    assert len(re.findall(r"rule place_seeds:(?:\n .*)+local_jobs=1", output)) == 3


def test_a_frozen_config_is_the_study_whatever_happens_to_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    Path("config/config.yaml").write_text(json.dumps(CONFIG))
    config = loading.full_config({"seed": 7}, [], ["seed"])
    frozen = loading.freeze(config)
    Path("config/config.yaml").write_text("[")
    assert Study.parse(loading.full_config(read_yaml(frozen), [frozen], [])) == Study.parse(config)


def test_growth_jobs_take_turns_on_the_one_card(tmp_path):
    """Planning loads nothing heavy, either."""
    (tmp_path / "Snakefile").write_text(
        f"include: {str(ROOT / 'Snakefile')!r}\n"
        "print('cards', workflow.global_resources['gpu'].value, {'numba', 'openpnm', 'porespy'} & set(sys.modules))\n"
    )
    command = [sys.executable, "-m", "snakemake", "-n", "--cores", "2", "--config", "device=cuda"]
    for more, cards in ([], 1), (["--resources", "gpu=2"], 2):
        assert f"cards {cards} set()" in subprocess.check_output([*command, *more], cwd=tmp_path, text=True)
