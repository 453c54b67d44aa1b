"""What liets raises and warns with."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from warnings import warn

from liets.warning_codes import WarningCode, code_of, warning


class LietsError(ValueError):
    """A request that cannot be met. The message names the cause and the fix.

    Examples
    --------
    >>> liets.Volume(np.zeros((2, 2), int), voxel_size_um=-1, pore_value=0)
    Traceback (most recent call last):
    liets.errors.LietsError: voxel_size_um must be a positive number (1e-6 to 1e9), not -1.
    """


class CannotGrow(LietsError):
    """A recipe that gives no rock, on any machine."""


class LacksMemory(LietsError):
    """The work would succeed on a machine, or in a job, with more memory."""


class CannotWrite(LietsError):
    """A file that the system refused, as on a full disk."""


class LietsWarning(UserWarning):
    """A reason to doubt a result, or a note that part of a request had no effect.

    Attributes
    ----------
    code
        The kind of warning, such as ``"few_grains"``. A code never changes, while the sentence may be reworded.

    Examples
    --------
    A script can stop at any number that is in doubt.

    >>> import warnings
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> with warnings.catch_warnings(action="error", category=liets.LietsWarning):
    ...     liets.sizes(rock)
    Traceback (most recent call last):
    liets.errors.LietsWarning: The image is only ... grains across...
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.code: WarningCode = code_of(str(self))


def check_choice(name: str, value: object, allowed: Iterable[str]) -> None:
    """Raise unless `value` is one of the `allowed` words."""
    if value not in (words := list(allowed)):
        raise LietsError(f"{name} must be one of {', '.join(words)}, not {value!r}.")


def without_effect(given: Mapping[str, Any], why: str, misleads: bool = False) -> None:
    """Warn that these options do nothing for this input, or refuse them where the result would mislead.

    An option whose value is None was not given.
    """
    names = [f"`{name}`" for name, value in given.items() if value is not None]
    if not names:
        return
    text = f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no effect: {why}."
    if misleads:
        raise LietsError(f"{text} Leave {'it' if len(names) == 1 else 'them'} out.")
    warn(warning("option_without_effect", text), LietsWarning, stacklevel=3)


def unless_default(function: Callable[..., Any], **arguments: Any) -> dict[str, Any]:
    """Return those arguments of a function that differ from its defaults."""
    parameters = inspect.signature(function).parameters
    return {name: value for name, value in arguments.items() if value != parameters[name].default}


def kind_of(sentence: str) -> str:
    """Return what warnings share that differ only in their figures."""
    return re.sub(r"\d[\d.,:e+-]*|\b[xyz]\b", "", sentence)


def announce(warnings: list[str], known: list[str]) -> None:
    """Issue a result's `warnings` to whoever called the caller, but for those `known` since its image was read."""
    for sentence in warnings:
        if sentence not in known:
            warn(sentence, LietsWarning, stacklevel=3)
