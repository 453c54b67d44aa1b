"""What a kernel's module holds in place of compiled helpers, so that importing it does not load Numba."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Inline:
    """A helper, until a kernel that uses it is compiled. Under NUMBA_DISABLE_JIT it is called as it stands."""

    function: Callable[..., Any]

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.function(*args, **keywords)


class Intrinsic(Inline):
    """A helper whose compiled form is the one of the same name in `intrinsics`."""

    @property
    def name(self) -> str:
        return self.function.__name__
