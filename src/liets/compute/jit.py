"""Numba compilation, with a cache that a cluster can share.

The cache is outside the package, so a read-only install works. Its folder is named after the processor,
and a lock guards each kernel's files, so jobs that start together neither mix nor repeat their work.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from liets.compute import locks

# Numba notices edits to a kernel's own file only.
INLINED_ELSEWHERE = ("compute/jit.py", "compute/simd.py", "flow/stokes/coarsening.py")


@functools.cache
def cache_folder() -> Path | None:
    """The first cache folder that can be written, if there is one."""
    identity = hashlib.sha256(b"".join((Path(__file__).parents[1] / name).read_bytes() for name in INLINED_ELSEWHERE))
    identity.update(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), user_cache]):
        folder = Path(root, "liets", identity.hexdigest()[:16])
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It runs without the interpreter lock."""
    folder = cache_folder()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = numba.njit(function, nogil=True, cache=folder is not None, error_model="numpy")
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder is not None and hasattr(dispatcher, "compile"):
        lock = folder / f"{function.__module__}.{function.__name__}.lock"
        dispatcher.compile = functools.partial(_compile_locked, dispatcher.compile, lock)
    return dispatcher


def _compile_locked(compile_: Callable[[Any], Any], lock: Path, signature: Any) -> Any:
    with locks.if_possible(lock):
        try:
            return compile_(signature)
        except OSError:  # compiled, but a full disk kept it out of the cache
            return compile_(signature)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it: those of its own file, or see `INLINED_ELSEWHERE`.

    It cannot allocate. In return it does not count references to its arrays, which costs more than its work.
    """
    return numba.njit(function, forceinline=True, error_model="numpy", no_cpython_wrapper=True, _nrt=False)
