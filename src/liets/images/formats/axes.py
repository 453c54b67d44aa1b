"""Which axis of an array is which, by their names."""

import re
from collections.abc import Sequence
from pathlib import Path

from liets.errors import LietsError

SYNONYMS = {
    "x": "x col cols column columns width",
    "y": "y row rows height",
    "z": "z depth slice slices layer layers level plane planes section",
    "-": "c ch channel channels band bands rgb t time times timestep",
}
LETTERS = {word: letter for letter, words in SYNONYMS.items() for word in words.split()}


def axis_letters(names: Sequence[str], shape: Sequence[int], path: Path) -> str:
    """Return x, y or z for each axis, and ? for one of length 1 that is none of them, or nothing if the names tell no
    order.
    """
    if len(names) != len(shape):
        return ""
    letters = [_letter(name) for name in names]
    for name, letter, size in zip(names, letters, shape, strict=True):
        if letter == "-" and size > 1:
            raise LietsError(f"{path} has {size} values along '{name}', which is no axis of space. Export one of them.")
    named = [letter for letter in letters if letter in "xyz"]
    spatial = [n for n, letter in enumerate(letters) if letter in "xyz" or shape[n] > 1 or len(shape) <= 3]
    if not named or len(set(named)) < len(named) or len(spatial) > 3:
        return ""
    unnamed, free = [n for n in spatial if letters[n] not in "xyz"], [each for each in "zyx" if each not in named]
    for axis, letter in zip(reversed(unnamed), reversed(free), strict=False):
        letters[axis] = letter
    return "".join(letters).replace("-", "?")


def _letter(name: str) -> str:
    """Return the axis of a name such as X, nx, tomo_xdim or 'depth (um)'."""
    words = re.findall(r"[a-z]+", name.lower().replace("dim", " "))
    found = {LETTERS.get(word) or LETTERS.get(word.removeprefix("n")) for word in words} - {None}
    return str(found.pop()) if len(found) == 1 else "?"


def order_step(axes: str) -> str:
    """Say how the axes were taken."""
    return f"Its axes are labelled ({', '.join(axes)})." if axes else "Its axes have no labels: taken as (z, y, x)."
