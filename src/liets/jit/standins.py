"""Placeholders for the helper functions of kernels, so that importing a kernel's module does not import Numba."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Inline:
    """Placeholder for a function that is compiled into each kernel that calls it.

    Called from Python, as under NUMBA_DISABLE_JIT, the placeholder runs the plain Python function.
    """

    function: Callable[..., Any]

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.function(*args, **keywords)


class Intrinsic(Inline):
    """Placeholder for a vector operation. Compiled kernels use the function of the same name in `jit.intrinsics`."""

    @property
    def name(self) -> str:
        return self.function.__name__
