import errno
import os
import subprocess
import sys

import pytest

from liets.compute import locks

USE = """
import numpy as np
from liets.generation.tiles import set_bits
print(set_bits(np.array([5], np.uint32)), sum(set_bits.stats.cache_hits.values()))
"""


def start(**environment):
    return subprocess.Popen(
        [sys.executable, "-c", USE], env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )


def test_jobs_that_start_together_compile_once(tmp_path):
    jobs = [start(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(4)]
    assert sorted(job.communicate()[0] for job in jobs) == ["[0 2] 0\n", *["[0 2] 1\n"] * 3]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    job = start(NUMBA_CACHE_DIR=str(tmp_path / "file"), XDG_CACHE_HOME=str(tmp_path / "file"))
    assert job.communicate()[0] == "[0 2] 0\n"


def test_a_lock_that_is_never_freed_is_waited_for_once(tmp_path, monkeypatch):
    naps = []
    monkeypatch.setattr(locks.time, "sleep", naps.append)
    monkeypatch.setattr(locks, "_waited_s", 0.0)
    with (
        locks.if_possible(tmp_path / "lock"),
        locks.if_possible(tmp_path / "lock"),
        locks.if_possible(tmp_path / "lock"),
    ):
        assert sum(naps) == pytest.approx(locks.PATIENCE_S, abs=0.1)


def test_where_nothing_can_be_locked_a_killed_jobs_file_holds_up_nobody(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    naps = []
    monkeypatch.setattr("fcntl.flock", unsupported)
    monkeypatch.setattr(locks.time, "sleep", naps.append)
    (tmp_path / "lock").touch()
    with locks.if_possible(tmp_path / "lock"):
        assert naps == []
