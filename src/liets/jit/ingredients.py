"""Compute the cache key of a kernel, from everything that Numba would compile into its machine code.

Numba freezes each global that a function reads, wherever that global was defined. So the key is made from the live
function and the values that it sees, and not from source files.
"""

import hashlib
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from liets.jit.standins import Inline, Intrinsic

VERSIONED = ("builtins", "math", "numpy")  # the name of the cache folder already depends on these modules' versions


def of_kernel(function: Callable[..., Any], kinds: tuple[Any, ...]) -> str:
    """Return a kernel's cache key: a hash of its code, constants and helpers, and then its argument types `kinds`."""
    return f"{_of_function(function)} {_of_value(kinds, ())}"


def _of_function(function: Callable[..., Any]) -> str:
    """Hash a function's bytecode, default arguments and closure, and the values of the globals that it reads."""
    names = tuple(sorted(set(_names(function.__code__))))
    seen = {name: function.__globals__[name] for name in names if name in function.__globals__}
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    text = _of_value((function.__code__, function.__defaults__, enclosed, tuple(seen.items())), names)
    return hashlib.sha256(text.encode()).hexdigest()


def _names(code: types.CodeType) -> Iterator[str]:
    """Yield the names of the globals and attributes that a code object reads, including its nested functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _of_value(value: Any, attributes: tuple[str, ...]) -> str:
    """Describe a value as text for a kernel's cache key. Of a module, only the named `attributes` are described."""
    if isinstance(value, Intrinsic):
        return value.name
    if isinstance(value, Inline):
        return _of_function(value.function)
    if isinstance(value, types.CodeType):
        return _of_value((value.co_code, value.co_argcount, value.co_names, value.co_consts), attributes)
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {value.strides} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple):
        return f"{getattr(value, '_fields', '')}({', '.join(_of_value(item, attributes) for item in value)})"
    if isinstance(value, type):
        return f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
    if isinstance(value, types.ModuleType) and value.__name__ not in VERSIONED:
        read = tuple((name, getattr(value, name)) for name in attributes if hasattr(value, name))
        return _of_value(read, attributes)
    return value.__name__ if isinstance(value, types.ModuleType) else repr(value)
