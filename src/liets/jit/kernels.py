"""The decorators `@kernel` and `@inline`, for functions that Numba compiles once and that later run without Numba.

Importing Numba takes longer than most jobs. So a kernel's machine code is kept in a cache, and is called directly. For
a direct call, a kernel must take only arrays, numbers and tuples of them, return one number or nothing, and allocate no
arrays. Any other kernel, and every kernel on a system other than 64-bit Linux, runs through Numba as usual.
"""

import functools
import logging
import os
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from liets.jit import cache, ingredients, locks, native
from liets.jit.standins import Inline

_compiling = threading.RLock()
logger = logging.getLogger("liets")


@functools.cache
def _say_compiling() -> None:
    """Explain the wait, once in each process."""
    if cache.folders().writable:
        logger.info("Compiling for this processor, which takes several seconds. This happens once: the code is kept.")
    else:
        logger.info("Compiling for this processor. This happens in every run, because no cache folder is writable.")


class Kernel:
    """A function that is compiled, or loaded from the cache, when first called with each set of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__}.{function.__name__}"
        # Both tables are keyed by argument types. Types that have None in `loaded` run through Numba.
        self.loaded: dict[tuple[Any, ...], native.Function | None] = {}
        self.through_numba: dict[tuple[Any, ...], Any] = {}
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        values: list[Any] = []
        kinds = native.flatten(args, values)
        if kinds not in self.loaded:
            with _compiling:
                if kinds not in self.loaded:
                    self._prepare(kinds, args)
        direct = self.loaded[kinds]
        return direct(values) if direct else self.through_numba[kinds](*args)

    def _prepare(self, kinds: tuple[Any, ...], args: tuple[Any, ...]) -> None:
        """Load the kernel's machine code for the argument types `kinds`, or else fall back on a Numba function."""
        native.require_executable_memory()
        code = self.store_code(args) if native.can_call(kinds) else b""
        if not code:
            from liets.jit.compiler import dispatcher

            key = ingredients.of_kernel(self.function, kinds)
            self.through_numba[kinds] = dispatcher(self.function, cache.Entry(self.name, f"numba {key}"))
        self.loaded[kinds] = native.Function(code, kinds) if code else None

    def store_code(self, args: tuple[Any, ...], wait: bool = True) -> bytes:
        """Return the kernel's machine code for the types of `args`, compiling and caching it if the cache lacks it.

        Empty bytes mean that the kernel cannot be called without Numba. With ``wait=False``, raise `locks.Busy` if
        another process is compiling the kernel.
        """
        entry = cache.Entry(self.name, ingredients.of_kernel(self.function, native.flatten(args, [])))
        code = entry.read()
        if code is not None:
            return code

        from liets.jit.ahead import start_helpers_for

        _say_compiling()
        start_helpers_for(f"{self.function.__module__}:{self.function.__name__}")
        with locks.if_possible(entry.lock, wait):
            code = entry.read()  # another job may have compiled the kernel while this one waited
            if code is None:
                from liets.jit.compiler import machine_code

                code = machine_code(self.function, args)
                entry.write(code)
        return code


class _WideIntegers(np.ndarray):
    """An array for interpreted kernels, whose integers widen to int64 when read and wrap when written, as in Numba."""

    def __getitem__(self, index: Any) -> Any:
        return _widened(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, np.asarray(value).astype(self.dtype))


def _widened(value: Any) -> Any:
    """Convert a kernel's argument so that its integer arithmetic in Python matches that of compiled code."""
    if isinstance(value, np.ndarray):
        return value.view(_WideIntegers) if value.dtype.kind in "iu" else value
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_widened, value))
    return np.int64(value) if isinstance(value, np.integer) and not isinstance(value, np.uint64) else value


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a kernel to run as plain Python, for debugging under NUMBA_DISABLE_JIT."""

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        with np.errstate(all="ignore"):
            result = function(*_widened(args))
        return result.item() if isinstance(result, np.generic) else result

    return call


def kernel(function: Callable[..., Any]) -> Any:
    """Decorate a function to be compiled on first use, and to run without the global interpreter lock.

    Under NUMBA_DISABLE_JIT the function runs as plain Python.
    """
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return _interpreted(function)
    return Kernel(function)


def inline(function: Callable[..., Any]) -> Any:
    """Decorate a helper function to be compiled into each kernel that calls it."""
    return Inline(function)
