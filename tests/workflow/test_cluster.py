"""The cluster path, as far as it can be seen without one. The script slurm_trial.sh uses a real Slurm."""

import json
import os
import re
import socket
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from helpers import ROOT
from studies import RECIPE, jobs, run

from liets import LietsError
from liets.jit.locks import turn_on_gpu
from liets.study import recovery

CONFIG = {"recipes": {"a": RECIPE}, "sweeps": {"s": {"recipe": "a", "realizations": 3}}}


def write_note(host, pid, started):
    Path("results/.running").write_text(json.dumps({"host": host, "pid": pid, "started": started}))


@pytest.fixture
def killed(tmp_path, monkeypatch):
    """A folder whose run died, and a way to say what squeue answers."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("atexit.register", lambda *_, **__: None)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("os.environ", dict(os.environ))
    Path("results").mkdir()
    Path("results/.partial-0.tif").touch()
    write_note(socket.gethostname(), os.getpid(), 0)

    def squeue(*jobs, status=0):
        Path("queue").write_text("".join("\t".join(map(str, job)) + "\n" for job in jobs))
        Path("squeue").write_text(f"#!/bin/sh\ncat queue\nexit {status}\n")
        Path("squeue").chmod(0o755)

    return squeue


def test_a_rerun_names_the_jobs_that_outlived_the_last_run(killed, tmp_path):
    others = (7, uuid.uuid4(), "/elsewhere"), (8, "controller.sh", tmp_path)
    killed((5, uuid.uuid4(), tmp_path), (6, f"mine_{uuid.uuid4()}", tmp_path), *others)
    with pytest.raises(LietsError, match=r"scancel 5 6$"):
        recovery.begin_run(Path("results"), {})
    killed(status=1)
    with pytest.raises(LietsError, match="squeue does not say"):
        recovery.begin_run(Path("results"), {})
    assert Path("results/.partial-0.tif").exists()

    killed(*others)
    recovery.begin_run(Path("results"), {})
    assert not Path("results/.partial-0.tif").exists()


def test_a_run_that_lives_is_left_alone(killed):
    killed()
    write_note(socket.gethostname(), os.getppid(), psutil.Process(os.getppid()).create_time())
    with pytest.raises(LietsError, match=f"Process {os.getppid()} is at work"):
        recovery.begin_run(Path("results"), {})
    write_note("elsewhere", 1, 0)
    with pytest.raises(LietsError, match="A run on elsewhere is at work"):
        recovery.begin_run(Path("results"), {})
    assert Path("results/.partial-0.tif").exists()
    os.utime("results/.running", (0, 0))
    recovery.begin_run(Path("results"), {})
    assert not Path("results/.partial-0.tif").exists()


def test_a_dry_run_deletes_nothing_and_queues_dozens_of_jobs(killed, tmp_path):
    killed()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    recipe = {"preset": "fontainebleau-2", "porosity": 0.2}
    sweeps = {
        "small": {"recipe": "a", "realizations": 2000, "measure": [], "methods": ["stokes"]},
        "large": {"recipe": "b"},
    }
    config = {"recipes": {"a": recipe | {"shape": [128] * 3}, "b": recipe}, "sweeps": sweeps}
    slurm = ["--profile", ROOT / "workflow/profiles/slurm", "--set-resources", "grow_batch:slurm_partition=cards"]
    output = run(tmp_path, config, "-n", *slurm)
    assert before == {path: path.read_bytes() for path in before}
    batches = len([45, 50, 100, *[200] * 9])
    assert jobs(output)["measure_batch"] == batches and int(re.search(r"total +(\d+)", output)[1]) < 80
    assert output.count(", slurm_partition=cards") == jobs(output)["grow_batch"] == batches


def test_a_queued_job_has_the_config_that_its_run_began_with(killed):
    killed()
    recovery.begin_run(Path("results"), CONFIG | {"seed": 7})
    code = "from liets.study.loading import load_study; print(load_study({'broken': 1}, [], [])[0].seed)"
    assert subprocess.check_output([sys.executable, "-c", code], env=os.environ, text=True) == "7\n"


def test_planning_loads_nothing_heavy(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"include: {str(ROOT / 'Snakefile')!r}\n"
        "print('loaded', {'numba', 'openpnm', 'porespy', 'scipy', 'matplotlib'} & set(sys.modules))\n"
    )
    command = [sys.executable, "-m", "snakemake", "-n", "--cores", "2"]
    assert "loaded set()" in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_growth_jobs_take_turns_on_the_one_card(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name == "cupy")
    events = []

    def job(name):
        with turn_on_gpu(True):
            events.append(name)
            time.sleep(0.05)
            events.append(name)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(job, "abc"))
    assert events[::2] == events[1::2]
