"""Helpers compile what a first run will ask for."""

import fcntl
import os
import subprocess
import sys

import pytest
from helpers import script

from liets.jit import ahead, locks

GROW = (
    "import liets, sys; liets.generate(shape=(30, 30, 30), porosity=0.3, seed_probability=0.01, spacing=2);"
    "print('numba' in sys.modules)"
)


def test_the_list_is_of_todays_kernels():
    assert ahead.LISTS.read_text().strip() == script("list_kernels").listing(), "Run make kernels."


def test_what_a_helper_compiles_is_all_that_the_run_needs(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "OMP_NUM_THREADS": "1"}
    subprocess.run([sys.executable, "-m", "liets.jit.ahead", "growth"], env=environment, check=True)
    assert subprocess.check_output([sys.executable, "-c", GROW], env=environment, text=True) == "False\n"


@pytest.mark.parametrize(("threads", "free", "helpers"), [(1, 1e11, 0), (2, 1e11, 1), (64, 1e11, 3), (64, 1e9, 0)])
def test_helpers_keep_within_the_cores_and_memory_of_the_job(threads, free, helpers, monkeypatch):
    started = []
    monkeypatch.setattr(ahead, "thread_count", lambda _: threads)
    monkeypatch.setattr(ahead, "available_bytes", lambda: free)
    monkeypatch.setattr(ahead.subprocess, "Popen", lambda command, **_: started.append(command))
    monkeypatch.setattr(ahead.atexit, "register", lambda *_: None)
    ahead._start_helpers.__wrapped__("flow")
    assert len(started) == helpers


def test_a_helper_passes_over_what_another_is_compiling(tmp_path):
    with (tmp_path / "lock").open("ab") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(locks.Busy), locks.if_possible(tmp_path / "lock", wait=False):
            pass
