"""Kernels: Python functions that Numba compiles once, and that later run without it.

Importing Numba takes longer than most jobs. So a kernel's machine code is kept in a cache and called directly. For
that, a kernel takes arrays, numbers and tuples of them, returns one number or none, and allocates nothing.
Where that cannot be done, it runs through Numba as usual.
"""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from liets.jit import cache, ingredients, locks, native
from liets.jit.standins import Inline

_compiling = threading.RLock()


class Kernel:
    """A function with machine code for each combination of argument types that it has met."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, f"{function.__module__}.{function.__name__}"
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
        native.require_executable_memory()
        code = self.store_code(args) if native.can_call(kinds) else b""
        if not code:
            from liets.jit.compiler import dispatcher

            key = ingredients.of_kernel(self.function, kinds)
            self.through_numba[kinds] = dispatcher(self.function, cache.Entry(self.name, f"numba {key}"))
        self.loaded[kinds] = native.Function(code, kinds) if code else None

    def store_code(self, args: tuple[Any, ...], wait: bool = True) -> bytes:
        """Return the machine code for such `args`, which is compiled unless the cache has it."""
        entry = cache.Entry(self.name, ingredients.of_kernel(self.function, native.flatten(args, [])))
        if (code := entry.read()) is None:
            from liets.jit.ahead import help_with

            help_with(f"{self.function.__module__}:{self.function.__name__}")
            with locks.if_possible(entry.lock, wait):  # jobs that start together compile once
                if (code := entry.read()) is None:
                    from liets.jit.compiler import machine_code

                    entry.write(code := machine_code(self.function, args))
        return code


class _WideIntegers(np.ndarray):
    """An array whose integers widen when read and wrap when written, as in compiled code."""

    def __getitem__(self, index: Any) -> Any:
        return _widened(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, np.asarray(value).astype(self.dtype))


def _widened(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.view(_WideIntegers) if value.dtype.kind in "iu" else value
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_widened, value))
    return np.int64(value) if isinstance(value, np.integer) and not isinstance(value, np.uint64) else value


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*args: Any) -> Any:
        with np.errstate(all="ignore"):
            result = function(*_widened(args))
        return result.item() if isinstance(result, np.generic) else result

    return call


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It runs without the interpreter lock, or under NUMBA_DISABLE_JIT as Python."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return _interpreted(function)
    return Kernel(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it."""
    return Inline(function)
