import errno
import fcntl
import importlib
import os
import pkgutil
import subprocess
import sys
import time

import numpy as np
import pytest

import liets
from liets.generation import tiles
from liets.jit import cache, ingredients, locks, native
from liets.jit.kernels import Kernel, kernel
from liets.jit.standins import Inline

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


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("llvmlite.binding.get_host_cpu_name", lambda: "other"),
        ("liets.jit.cache.TOOLCHAIN_AT_START", b"other"),
        ("numpy.__version__", "other"),
    ],
)
def test_another_processor_or_compiler_has_another_cache(name, other, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    before = cache.folders.__wrapped__().writable
    monkeypatch.setattr(name, other)
    assert cache.folders.__wrapped__().writable != before


def test_after_an_upgrade_a_running_process_stores_nothing(monkeypatch):
    assert cache.Entry("a", "b").place_to_write()
    monkeypatch.setattr(cache, "toolchain", lambda: b"newer")
    assert cache.Entry("a", "b").place_to_write() is None


CONSTANTS = """
from typing import NamedTuple
import numpy as np
from liets.jit.kernels import inline
SCALE, TABLE, SHIFT, HIDDEN = 2, np.array([10, 20]), 300, 4000
class Pair(NamedTuple):
    first: int
    second: int
@inline
def helper():
    return HIDDEN
"""
KERNEL = """
import numpy as np
import constants
from constants import SCALE, TABLE, Pair, helper
from liets.jit.kernels import kernel
@kernel
def total(pair):
    return SCALE + TABLE[1] + constants.SHIFT + helper() + pair.first{allocation}
print(total(Pair(first=10_000, second=50_000)))
"""


def output(folder, code):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    (folder / "use.py").write_text(code)
    return subprocess.check_output([sys.executable, "use.py"], cwd=folder, env=environment, text=True)


def test_editing_what_a_kernel_imports_never_meets_stale_code(tmp_path):
    edits = (
        ("2,", "3,"),
        ("20]", "30]"),
        ("300", "400"),
        ("4000", "5000"),
        ("first: int\n    second", "second: int\n    first"),
    )
    text, found = CONSTANTS, []
    for old, new in ("", ""), *edits:
        (tmp_path / "constants.py").write_text(text := text.replace(old, new, 1))
        found.append(int(output(tmp_path, KERNEL.format(allocation=""))))
    assert found == [14322, 14323, 14333, 14433, 15433, 15433]


def test_numbas_own_cache_is_keyed_alike_and_survives_an_empty_index(tmp_path):
    code = KERNEL.format(allocation=" + np.arange(1).sum()")
    (tmp_path / "constants.py").write_text(CONSTANTS)
    assert int(output(tmp_path, code)) == 14322
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert int(output(tmp_path, code)) == 14322 and index.stat().st_size
    (tmp_path / "constants.py").write_text(CONSTANTS.replace("2,", "3,", 1))
    assert int(output(tmp_path, code)) == 14323


def test_no_kernel_of_ours_has_a_key_that_changes_between_runs():
    modules = [
        importlib.import_module(each.name)
        for each in pkgutil.walk_packages(liets.__path__, "liets.")
        if "__main__" not in each.name
    ]
    values = [value for module in modules for value in vars(module).values()]
    functions = {value.function for value in values if type(value) in (Kernel, Inline)}  # intrinsics go by name
    assert len(functions) > 80
    for function in functions:
        read = [function.__globals__.get(name) for name in function.__code__.co_names]
        assert " at 0x" not in ingredients._of_value(tuple(read), function.__code__.co_names), function


def test_a_warm_cache_serves_when_it_is_read_only_and_says_so_when_code_may_not_run(tmp_path):
    assert output(tmp_path, USE) == COMPILED
    assert output(tmp_path, f"import os; os.access = lambda *_: False{USE}") == LOADED
    forbidden = (
        "import ctypes, liets, numpy, llvmlite.binding\nfrom liets.generation.tiles import set_bits\n"
        "if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0): raise SystemExit(print('no PR_SET_MDWE'))\n"
        "try: set_bits(numpy.array([5], 'u4'))\nexcept liets.LietsError as error: print(error)"
    )
    if "no PR_SET_MDWE" in (said := output(tmp_path, forbidden)):
        pytest.skip("this system cannot forbid executable memory")
    assert "may not make memory executable" in said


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


RENAME = """
import numba
def njit(function, njit=numba.njit, **options):
    return njit(function, **{{name.replace("{option}", "renamed"): value for name, value in options.items()}})
numba.njit = njit
"""
HELPERS_AND_VECTORS = """
import numpy as np
from liets.morphology import distance
print(distance.squared_distance(np.arange(4).reshape(1, 1, 4) > 0, 1).ravel(), *distance._within_planes.loaded.values())
"""


@pytest.mark.parametrize(
    "change",
    [RENAME.format(option="_nrt"), RENAME.format(option="no_c")],
    ids=["_nrt", "wrappers"],
)
def test_kernels_still_run_when_numba_renames_a_private_option(change, tmp_path):
    assert output(tmp_path, change + HELPERS_AND_VECTORS) == "[0 1 4 9] None\n"


def test_any_failure_of_the_private_route_falls_back(tmp_path):
    broken = "from liets.jit import compiler\ncompiler._entry = lambda *_: [][0]"
    assert output(tmp_path, broken + HELPERS_AND_VECTORS) == "[0 1 4 9] None\n"


TWO_KERNELS = """
from liets.jit import native
from liets.jit.kernels import kernel
native.can_call = lambda kinds: False
@kernel
def double(number):
    return 2 * number
@kernel
def triple(number):
    return 3 * number
"""


def test_fallback_kernels_that_separate_runs_cached_stay_apart(tmp_path):
    for calls, printed in ("double(1)", "2\n"), ("triple(1)", "3\n"), ("double(1), triple(1)", "2 3\n"):
        assert output(tmp_path, f"{TWO_KERNELS}print({calls})") == printed


def test_a_lock_that_is_never_freed_is_waited_for_once(tmp_path, monkeypatch):
    clock = [0.0]

    def sleep(seconds):
        clock[0] += seconds

    monkeypatch.setattr(locks, "_waited_s", 0.0)
    with (tmp_path / "lock").open("ab") as held, monkeypatch.context() as patch:
        fcntl.flock(held, fcntl.LOCK_EX)
        patch.setattr(time, "sleep", sleep)
        patch.setattr(time, "monotonic", lambda: clock[0])
        patch.setattr(time, "perf_counter", lambda: clock[0])
        with locks.if_possible(tmp_path / "lock"), locks.if_possible(tmp_path / "lock"):
            assert clock[0] == pytest.approx(locks.PATIENCE_S, abs=0.1)


def test_a_run_with_a_warm_cache_imports_no_lock_library(tmp_path):
    code = USE + "print('filelock' in sys.modules)"
    assert output(tmp_path, code) == COMPILED + "True\n"
    assert output(tmp_path, code) == LOADED + "False\n"


def test_where_nothing_can_be_locked_a_killed_jobs_file_holds_up_nobody(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    naps = []
    monkeypatch.setattr("fcntl.flock", unsupported)
    monkeypatch.setattr(locks.time, "sleep", naps.append)
    (tmp_path / "lock").touch()
    with locks.if_possible(tmp_path / "lock"):
        assert naps == []


def test_the_fallback_keeps_the_reference_count_of_an_argument_that_is_no_array():
    @kernel
    def draw(values, rng):
        values[0] = rng.random()

    values = np.zeros(1)
    rng = np.random.default_rng(0)
    draw(values, rng)
    references = sys.getrefcount(rng)
    for _ in range(100):
        draw(values, rng)
    assert sys.getrefcount(rng) == references and values[0] == np.random.default_rng(0).random(101)[-1]
