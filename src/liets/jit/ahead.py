"""Compile kernels ahead of their first use, in helper processes on idle cores.

Numba compiles one kernel at a time, so a first run would wait for each in turn. `ahead.json` lists the kernels of each
common task ("growth", "flow") in their order of use, with the types of their arguments; `make kernels` writes it. The
main process compiles from the start of a list, and its helpers compile from the end. A helper only fills the cache, so
a helper that fails, or a list that is out of date, costs nothing but time.

This is the one module that imports by name from strings. A helper is a new process, which can be told its kernels only
by name, and `liets.jit` may not import the packages that define them. No result depends on these imports, and a test
checks that the names in `ahead.json` are current.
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
MAX_HELPERS = 3
FREE_BYTES_PER_HELPER = 2e9  # several times what a helper takes, so that the main process is never short of memory


def start_helpers_for(kernel: str) -> None:
    """Start processes that compile the other kernels of each task that uses `kernel`, given as 'module:name'."""
    for task, kernels in _lists().items():
        if kernel in dict(kernels):
            _start_helpers(task)


@functools.cache
def _lists() -> dict[str, list[tuple[str, Any]]]:
    """Read `ahead.json`: for each task, the name of each kernel and a description of its arguments."""
    return dict(json.loads(LISTS.read_text(encoding="utf-8")))


@functools.cache
def _start_helpers(task: str) -> None:
    """Start as many compiling processes for a task as the spare cores and free memory allow, once in each run."""
    if not cache.folders().writable:
        return
    count = min(thread_count(None) - 1, MAX_HELPERS, int(available_bytes() / FREE_BYTES_PER_HELPER))
    # The launcher makes a helper import this very copy of liets. With one thread, a helper starts no further helpers.
    launcher = Path(__file__).parents[1] / "launch.py"
    command = [sys.executable, "-P", str(launcher), __name__, task]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    silent = subprocess.DEVNULL
    for _ in range(count):
        with contextlib.suppress(OSError):
            helper = subprocess.Popen(command, env=environment, stdin=silent, stdout=silent, stderr=silent)
            atexit.register(_stop, helper)


def _stop(helper: "subprocess.Popen[bytes]") -> None:
    helper.kill()
    helper.wait()


def described(argument: Any) -> Any:
    """Describe the type of a kernel's argument in values that JSON can store.

    An array becomes [dtype, ndim, writeable], a scalar becomes 'module:class', and a tuple becomes a dict from its
    'module:class' to the descriptions of its members.
    """
    if isinstance(argument, np.ndarray):
        return [argument.dtype.name, argument.ndim, bool(argument.flags.writeable)]
    name = f"{type(argument).__module__}:{type(argument).__qualname__}"
    if isinstance(argument, tuple):
        return {name: [described(member) for member in argument]}
    return name


def example(description: Any) -> Any:
    """Make a dummy argument for compiling a kernel, from the description of its type that `described` returned."""
    if isinstance(description, list):
        dtype, ndim, writeable = description
        array = np.zeros((2,) * ndim, dtype)
        array.flags.writeable = writeable
        return array
    if isinstance(description, dict):
        ((name, members),) = description.items()
        return tuple.__new__(pkgutil.resolve_name(name), map(example, members))
    return pkgutil.resolve_name(description)()


def _compile(task: str) -> None:
    """Compile a task's kernels into the cache, last first. Skip any that another process is compiling."""
    for name, description in reversed(_lists()[task]):
        with contextlib.suppress(locks.Busy):
            pkgutil.resolve_name(name).store_code(example(description), wait=False)


if __name__ == "__main__":
    gc.disable()  # Numba makes many objects, and this process is short-lived
    _compile(sys.argv[1])
