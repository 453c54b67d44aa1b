"""Everything that Numba would compile into a kernel, as text. It is the key of the kernel's machine code.

Numba freezes each global that a function reads, wherever that was defined. So the text is made from the live function
and the values that it sees, and not from source files.
"""

import hashlib
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from liets.jit.standins import Inline, Intrinsic

VERSIONED = ("builtins", "math", "numpy")  # the cache's folder is named after their versions


def of_kernel(function: Callable[..., Any], kinds: tuple[Any, ...]) -> str:
    """Hash the function's code, constants and helpers, and the `kinds` of its arguments."""
    return f"{_of_function(function)} {_of_value(kinds, ())}"


def _of_function(function: Callable[..., Any]) -> str:
    names = tuple(sorted(set(_names(function.__code__))))
    seen = {name: function.__globals__[name] for name in names if name in function.__globals__}
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    text = _of_value((function.__code__, function.__defaults__, enclosed, tuple(seen.items())), names)
    return hashlib.sha256(text.encode()).hexdigest()


def _names(code: types.CodeType) -> Iterator[str]:
    """Yield the names of the globals and attributes that the code reads."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _of_value(value: Any, attributes: tuple[str, ...]) -> str:
    """Describe a value for the hash. Of a module or a class, only those `attributes` count that the function reads."""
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
