"""Kernels: Python functions that Numba compiles once, and that later run without it.

Importing Numba takes longer than most jobs. So a kernel's machine code is kept in a cache and called directly. For
that, a kernel takes arrays, numbers and tuples of them, returns one number or none, and neither allocates nor raises.
Where that cannot be done, it runs through Numba as usual.
"""

import functools
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from liets.compute import cache, locks, native

_compiling = threading.RLock()


@dataclass(frozen=True)
class Intrinsic:
    """Stands for one of `intrinsics`, until a kernel that uses it is compiled."""

    name: str


@dataclass(frozen=True)
class Inline:
    """Stands for a helper in the same way."""

    function: Callable[..., Any]


class Kernel:
    """A function with machine code for each combination of argument types that it has met."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, f"{function.__module__}.{function.__name__}"
        self.loaded: dict[tuple[Any, ...], native.Function | None] = {}
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        values: list[Any] = []
        kinds = native.flatten(args, values)
        if (direct := self.loaded.get(kinds)) is None:
            with _compiling:
                if kinds not in self.loaded:
                    self.loaded[kinds] = self._load(kinds, args)
            direct = self.loaded[kinds]
        return direct(values) if direct else self._through_numba(*args)

    def _load(self, kinds: tuple[Any, ...], args: tuple[Any, ...]) -> native.Function | None:
        if not native.can_call(kinds):
            return None
        entry = cache.Entry(self.name, sources(self.function.__module__), repr(kinds))
        if (code := entry.read()) is None:
            with locks.if_possible(entry.lock):  # jobs that start together compile once
                if (code := entry.read()) is None:
                    from liets.compute.compiler import machine_code

                    entry.write(code := machine_code(self.function, args))
        return native.Function(code, kinds) if code else None

    @functools.cached_property
    def _through_numba(self) -> Any:
        from liets.compute.compiler import dispatcher

        return dispatcher(self.function, cache.Entry(self.name, sources(self.function.__module__), "numba"))


@functools.cache
def sources(module: str) -> tuple[str, ...]:
    """A module, and all those whose helpers its kernels can compile in."""
    found = {module, "liets.compute.compiler", "liets.compute.intrinsics", "liets.compute.native"}
    for value in list(vars(sys.modules[module]).values()):
        if isinstance(value, Inline) and value.function.__module__ != module:
            found.update(sources(value.function.__module__))
    return tuple(sorted(found))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It runs without the interpreter lock."""
    cache.source(function.__module__)  # now, in case it is edited or upgraded while we run
    return Kernel(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it."""
    cache.source(function.__module__)
    return Inline(function)
