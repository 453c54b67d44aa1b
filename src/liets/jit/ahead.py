"""Compile on idle cores the kernels that a first run is about to ask for.

Numba compiles one kernel at a time. `ahead.json` lists those of each usual piece of work in their order of use, with
the kinds of their arguments; `make kernels` writes it. The run takes them from the first, and its helpers from the
last. A helper only fills the cache, so one that fails, or a list that is out of date, costs nothing but time.
"""

import atexit
import contextlib
import functools
import gc
import json
import os
import pkgutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from liets.jit import cache, locks
from liets.jit.memory import available_bytes
from liets.jit.threads import thread_count

LISTS = Path(__file__).with_suffix(".json")
MOST_HELPERS = 3
FREE_BYTES_A_HELPER = 2e9  # several times what it takes, so that the work itself is never short


def help_with(kernel: str) -> None:
    """Start compiling the other kernels of the work that `kernel`, as 'module:name', belongs to."""
    for work, kernels in _lists().items():
        if kernel in dict(kernels):
            _start_helpers(work)


@functools.cache
def _lists() -> dict[str, list[tuple[str, Any]]]:
    return dict(json.loads(LISTS.read_text(encoding="utf-8")))


@functools.cache
def _start_helpers(work: str) -> None:
    count = min(thread_count(None) - 1, MOST_HELPERS, int(available_bytes() / FREE_BYTES_A_HELPER))
    # They run this very package, and on one thread, so they start no helpers themselves.
    environment, launcher = os.environ | {"OMP_NUM_THREADS": "1"}, Path(__file__).parents[1] / "launch.py"
    command, silent = [sys.executable, "-P", str(launcher), __name__, work], subprocess.DEVNULL
    for _ in range(count if cache.folders().writable else 0):
        with contextlib.suppress(OSError):
            helper = subprocess.Popen(command, env=environment, stdin=silent, stdout=silent, stderr=silent)
            atexit.register(_stop, helper)


def _stop(helper: "subprocess.Popen[bytes]") -> None:
    helper.kill()
    helper.wait()


def described(argument: Any) -> Any:
    """Return its kind, as plain values."""
    if isinstance(argument, np.ndarray):
        return [argument.dtype.name, argument.ndim, bool(argument.flags.writeable)]
    name = f"{type(argument).__module__}:{type(argument).__qualname__}"
    return {name: [described(member) for member in argument]} if isinstance(argument, tuple) else name


def example(kind: Any) -> Any:
    """Return an argument of a kind that was `described`."""
    if isinstance(kind, list):
        array = np.zeros((2,) * kind[1], kind[0])
        array.flags.writeable = kind[2]
        return array
    if isinstance(kind, dict):
        ((name, members),) = kind.items()
        return tuple.__new__(pkgutil.resolve_name(name), map(example, members))
    return pkgutil.resolve_name(kind)()


def _compile(work: str) -> None:
    for name, kinds in reversed(_lists()[work]):
        with contextlib.suppress(locks.Busy):
            pkgutil.resolve_name(name).store_code(example(kinds), wait=False)


if __name__ == "__main__":
    gc.disable()  # Numba makes many objects, and this process is short-lived
    _compile(sys.argv[1])
