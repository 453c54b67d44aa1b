"""The exceptions and the warning class of liets, and helpers for checking options and issuing warnings."""

import inspect
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from warnings import warn

from liets.warning_codes import WarningCode, code_of, warning


class LietsError(ValueError):
    """The error that liets raises for an invalid input, or a request that it cannot meet.

    The message names the cause and the fix.

    Examples
    --------
    >>> liets.Volume(np.zeros((2, 2), int), voxel_size_um=-1, pore_value=0)
    Traceback (most recent call last):
    liets.errors.LietsError: ...voxel_size_um...
    """


class CannotGrow(LietsError):
    """The recipe cannot produce a rock, whatever the machine, so retrying the job would not help."""


class LacksMemory(LietsError):
    """The computation needs more memory than is available. It would succeed on a larger machine, or in a larger job."""


class CannotWrite(LietsError):
    """The operating system refused to write a file, as when the disk is full or the folder is read-only."""


class LietsWarning(UserWarning):
    """A reason to doubt a result, or a note that part of a request had no effect.

    Attributes
    ----------
    code
        The kind of warning, such as ``"few_grains"``. A code never changes, while the sentence may be reworded.

    Examples
    --------
    To stop a script at the first doubtful result, turn the warnings into errors.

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


def warn_caller(sentence: str) -> None:
    """Issue a `LietsWarning`, attributed to the line that called liets, however deep within liets it arises."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())]
    # A warning from a validator has Pydantic's frames between those of liets, so find the outermost frame of liets.
    outermost = max(depth for depth, module in enumerate(modules) if module.partition(".")[0] == "liets")
    warn(sentence, LietsWarning, stacklevel=outermost + 2)


def check_choice(name: str, value: object, allowed: Iterable[str]) -> None:
    """Raise `LietsError` unless `value`, given for the setting `name`, is one of the `allowed` strings."""
    words = list(allowed)
    if value not in words:
        raise LietsError(f"`{name}` must be one of {', '.join(words)}, not {value!r}.")


def without_effect(given: Mapping[str, Any], why: str, misleads: bool = False) -> None:
    """Warn that some options have no effect on this input.

    `given` maps the options' names to their values, where None means not given. `why` is a clause that gives the
    reason. If ignoring the options `misleads` about the result, raise `LietsError` instead of warning.
    """
    names = [f"`{name}`" for name, value in given.items() if value is not None]
    if not names:
        return
    text = f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no effect: {why}."
    if misleads:
        raise LietsError(f"{text} Leave {'it' if len(names) == 1 else 'them'} out.")
    warn_caller(warning("option_without_effect", text))


def unless_default(function: Callable[..., Any], **arguments: Any) -> dict[str, Any]:
    """Return the keyword `arguments` whose values differ from their defaults in the signature of `function`."""
    parameters = inspect.signature(function).parameters
    return {name: value for name, value in arguments.items() if value != parameters[name].default}


def kind_of(sentence: str) -> str:
    """Strip the numbers and axis letters from a warning, so that warnings that differ only in those compare equal."""
    return re.sub(r"\d[\d.,:e+-]*|\b[xyz]\b", "", sentence)


def announce(warnings: list[str], known: list[str]) -> None:
    """Issue each of a result's `warnings` as a `LietsWarning`, attributed to the caller of the public function.

    Warnings in `known` are skipped. Pass the image's own warnings there, since they were issued when it was read.
    """
    for sentence in warnings:
        if sentence not in known:
            warn_caller(sentence)
