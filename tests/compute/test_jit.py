import errno
import os
import subprocess
import sys

import numpy as np
import pytest

from liets.compute import cache, locks, native
from liets.compute.jit import kernel
from liets.generation import tiles

USE = """
import sys
import numpy as np
from liets.generation.tiles import set_bits
print(set_bits(np.array([5], np.uint32)), "numba" in sys.modules)
"""
COMPILED, LOADED = "[0 2] True\n", "[0 2] False\n"


def start(**environment):
    return subprocess.Popen(
        [sys.executable, "-c", USE], env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )


def test_jobs_that_start_together_compile_once_and_damaged_code_is_not_run(tmp_path):
    jobs = [start(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(3)]
    assert sorted(job.communicate()[0] for job in jobs) == [LOADED, LOADED, COMPILED]
    (stored,) = (path for path in tmp_path.rglob("*_list_bits*") if path.suffix != ".lock")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert start(NUMBA_CACHE_DIR=str(tmp_path)).communicate()[0] == COMPILED


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    job = start(NUMBA_CACHE_DIR=str(tmp_path / "file"), XDG_CACHE_HOME=str(tmp_path / "file"))
    assert job.communicate()[0] == COMPILED


@pytest.mark.parametrize("change", ["llvmlite.binding.get_host_cpu_name", "liets.compute.cache.source"])
def test_another_processor_or_numba_has_another_cache(change, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    before = cache.folder.__wrapped__()
    monkeypatch.setattr(change, lambda *_: b"other")
    assert cache.folder.__wrapped__() != before


def weigh(array, pair, flag, small, large):
    return array[1, 2] * pair[0][3] + pair[1] + flag + small + (large >> np.uint64(60)) + array.size


def allocate(count):
    return np.arange(count).sum()


def test_direct_calls_pass_what_python_does():
    direct, grid = kernel(weigh), np.arange(24.0).reshape(4, 6)
    for array in grid, grid.T, grid[::-1, ::2].astype(np.int16)[:, ::-1]:
        args = array, (np.arange(4, dtype=np.uint8), np.float32(0.5)), True, np.int32(-3), np.uint64(2**63)
        assert direct(*args) == weigh(array.astype(float), *args[1:])
    assert len(direct.loaded) == 3 and all(direct.loaded.values())


def test_what_cannot_be_called_directly_runs_through_numba(monkeypatch):
    assert (ordinary := kernel(allocate))(5) == 10 and not any(ordinary.loaded.values())
    monkeypatch.setattr(native, "can_call", lambda kinds: False)
    monkeypatch.setattr(tiles._list_bits, "loaded", {})
    assert tiles.set_bits(np.array([5], np.uint32)).tolist() == [0, 2]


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
