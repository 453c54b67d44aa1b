"""Find which axis of a stored array is x, y or z, from the names that its file gives to the axes."""

import re
from collections.abc import Sequence
from pathlib import Path

from liets.errors import LietsError

# The words that name each axis. "-" stands for channels and time, which are not axes of space.
SYNONYMS = {
    "x": "x col cols column columns width",
    "y": "y row rows height",
    "z": "z depth slice slices layer layers level plane planes section",
    "-": "c ch channel channels band bands rgb t time times timestep",
}
LETTERS = {word: letter for letter, words in SYNONYMS.items() for word in words.split()}


def axis_letters(names: Sequence[str], shape: Sequence[int], path: Path) -> str:
    """Return a letter for each axis of an array whose axes have these `names`, as in "zyx" or "?xyz".

    A "?" marks an extra axis of length 1. The result is empty if the names do not tell the order. Raises `LietsError`
    if the array has several channels or times.
    """
    if len(names) != len(shape):
        return ""
    letters = [_letter(name) for name in names]
    for name, letter, size in zip(names, letters, shape, strict=True):
        if letter == "-" and size > 1:
            raise LietsError(
                f"{path} has {size} values along '{name}', which is not an axis of space. Export a single channel or "
                "time step."
            )
    named = [letter for letter in letters if letter in "xyz"]
    spatial = [axis for axis, letter in enumerate(letters) if letter in "xyz" or shape[axis] > 1 or len(shape) <= 3]
    if not named or len(set(named)) < len(named) or len(spatial) > 3:
        return ""
    # The spatial axes without a known name take the letters that are left, in the order z, y, x.
    unnamed = [axis for axis in spatial if letters[axis] not in "xyz"]
    free = [letter for letter in "zyx" if letter not in named]
    for axis, letter in zip(reversed(unnamed), reversed(free), strict=False):
        letters[axis] = letter
    return "".join(letters).replace("-", "?")


def _letter(name: str) -> str:
    """Return x, y or z for an axis name such as X, nx or 'depth (um)', "-" for a channel or time, and otherwise "?"."""
    words = re.findall(r"[a-z]+", name.lower().replace("dim", " "))
    found = {LETTERS.get(word) or LETTERS.get(word.removeprefix("n")) for word in words} - {None}
    return str(found.pop()) if len(found) == 1 else "?"


def order_step(axes: str) -> str:
    """Return the sentence, for the log of an import, that says in which order the array's `axes` were read."""
    if axes:
        return f"The array's axes are labelled ({', '.join(axes)})."
    return "The array's axes have no labels, and are taken as (z, y, x)."
