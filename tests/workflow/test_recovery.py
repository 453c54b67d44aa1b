"""Runs that are killed, or fill the disk, lose nothing."""

import os
import re
import shutil
import signal
import subprocess
import time

import psutil
import pytest
from studies import RECIPE, command, run, tables

pytestmark = pytest.mark.xdist_group("recovery")
CONFIG = {
    "recipes": {"a": RECIPE},
    "sweeps": {"s": {"recipe": "a", "measure": ["sizes"], "methods": ["stokes"]}},
    "plots": {"dpi": 50},
}
TARGET = "results/tables/samples.csv"
STAGES = {"seeds", "growth", "permeability_stokes_x", "tables"}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run(folder, CONFIG, TARGET)
    return folder


def kill_in_one_of(stages, folder):
    """Start a run, and kill all of it as soon as one of `stages` has begun. Return that stage."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    snakemake = psutil.Popen(command(folder, CONFIG, TARGET), start_new_session=True, **quiet)
    while snakemake.poll() is None:
        begun = [log for log in folder.glob("results/logs/**/*.log") if log.stem in stages]
        if begun:
            os.killpg(snakemake.pid, signal.SIGKILL)
            snakemake.wait()
            assert not re.search("^# ", begun[0].read_text(), re.MULTILINE), "the job had finished"
            return {log.stem for log in begun}
        time.sleep(0.01)
    pytest.fail(f"the run ended before {stages}")


def test_a_run_killed_in_each_stage_finishes_with_the_same_tables(undisturbed, tmp_path):
    waiting = set(STAGES)
    while waiting:
        waiting -= kill_in_one_of(waiting, tmp_path)
    (leftover := tmp_path / "results/volumes/.partial-0.tif").touch()
    assert "grow_rock" not in run(tmp_path, CONFIG, TARGET)
    assert tables(tmp_path) == tables(undisturbed)
    assert not leftover.exists()


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("filling a disk needs the right to mount a small one")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_loses_nothing(undisturbed, small_disk, tmp_path):
    folder = shutil.copytree(undisturbed, tmp_path / "study", ignore=shutil.ignore_patterns("results"))
    (folder / "results").symlink_to(shutil.copytree(undisturbed / "results", small_disk / "results"))
    with pytest.raises(OSError, match="No space"):
        (small_disk / "filler").write_bytes(bytes(2**22))
    for rule in "gather_tables", "grow_rock":
        output = run(folder, CONFIG, TARGET, "--forcerun", rule, fails=True)
        assert "No space left on device" in output
        assert "Traceback" not in output
        assert tables(folder) == tables(undisturbed)
    (small_disk / "filler").unlink()
    run(folder, CONFIG, TARGET)
    assert tables(folder) == tables(undisturbed)
