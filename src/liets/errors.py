"""What liets raises and warns with."""

from collections.abc import Iterable


class LietsError(ValueError):
    """A request that cannot be met. The message names the cause and the fix."""


class LietsWarning(UserWarning):
    """A result that was delivered, but is not quite what was asked for."""


def check_choice(name: str, value: object, allowed: Iterable[str]) -> None:
    """Raise unless `value` is one of the `allowed` words."""
    if value not in (words := list(allowed)):
        raise LietsError(f"{name} must be one of {', '.join(words)}, not {value!r}.")
