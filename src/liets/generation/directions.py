"""The directions of growth on the voxel lattice, as offsets ``(dz, dy, dx)``, and the growth probability along each."""

import contextlib
import itertools
import math
import re
from collections.abc import Mapping, Sequence, Sized
from typing import Any

Direction = tuple[int, int, int]
Probability = float | tuple[float, ...] | dict[str, float]

# The most axes that one direction may cross, by the number of dimensions and then the number of directions.
MAX_AXES_CROSSED = {3: {6: 1, 18: 2, 26: 3}, 2: {4: 1, 8: 2}}


def parse_probability(given: float | Sequence[float] | dict[str, float]) -> Probability:
    """Validate a growth probability: one number from 0 to 1, one for each axis, or a mapping by direction name."""

    def number(value: Any) -> float:
        with contextlib.suppress(TypeError, ValueError):
            if not isinstance(value, bool) and 0 <= float(value) <= 1:
                return float(value)
        raise ValueError(f"should be from 0 to 1 (one number, one per axis or one per direction), not {value!r}")

    if isinstance(given, dict):
        return {str(name): number(value) for name, value in given.items()}
    if isinstance(given, str) or not isinstance(given, Sized):
        return number(given)
    return tuple(number(value) for value in given)


def lattice(dimensions: int, count: int) -> list[Direction]:
    """List the offsets ``(dz, dy, dx)`` to a voxel's `count` nearest neighbours: 6, 18 or 26, or in 2D 4 or 8."""
    directions = []
    for dz, dy, dx in itertools.product((-1, 0, 1), repeat=3):
        axes_crossed = abs(dz) + abs(dy) + abs(dx)
        if 0 < axes_crossed <= MAX_AXES_CROSSED[dimensions][count] and (dimensions == 3 or dz == 0):
            directions.append((dz, dy, dx))
    return directions


def parse_direction(name: str) -> Direction:
    """Convert a direction's name, such as '+x' or '-x+z', into an offset ``(dz, dy, dx)``."""
    match = re.fullmatch(r"(?:([+-])x)?(?:([+-])y)?(?:([+-])z)?", name)
    if not name or not match:
        raise ValueError(f"'{name}' is not a growth direction. Write signed axes in the order x, y, z: '+x', '-x+z'")
    dx, dy, dz = ({"+": 1, "-": -1, None: 0}[sign] for sign in match.groups())
    return dz, dy, dx


def probabilities(given: Probability, directions: list[Direction], weights: Sequence[float]) -> dict[Direction, float]:
    """Return the growth probability along each of the `directions`, leaving out those where it is 0.

    `given` is one number, one for each axis (x, y, z), or a mapping by direction name. With a probability for each
    axis, a diagonal takes the geometric mean of the axes that it crosses, so an axis with probability 0 is never
    crossed. The `weights` of face, edge and corner neighbours then scale each value, relative to the weight of a face.
    """
    named = {parse_direction(k): v for k, v in given.items()} if isinstance(given, Mapping) else {}
    if not set(named) <= set(directions):
        raise ValueError(
            f"a growth probability is given for a direction outside the {len(directions)} that are allowed. Remove it,"
            " or raise `directions`"
        )
    result = {}
    for direction in directions:
        crossed = [axis for axis, step in enumerate(reversed(direction)) if step]
        if isinstance(given, Mapping):
            value = named.get(direction, 0.0)
        elif isinstance(given, tuple):
            values = [given[axis] for axis in crossed]
            value = values[0] if len(set(values)) == 1 else math.prod(values) ** (1 / len(values))
        else:
            value = given
        value = value * weights[len(crossed) - 1] / weights[0]
        if value:
            result[direction] = min(value, 1.0)
    return result
