"""Sums of vectors. A vector is a tuple of arrays, each of whose sizes is a multiple of four.

One with fewer arrays than another takes part with those that it has.
"""

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.simd import lane, load4, store
from liets.solvers.slabs import Slabs

Vector = tuple[np.ndarray, ...]


def padded(rows: int) -> int:
    """Count an array's rows for that many cells, and one for all else, with room to read four lanes there."""
    return (rows + 5) // 4 * 4


def zeros_like(vector: Vector) -> Vector:
    """Return a vector of zeros whose pages are not touched yet."""
    return tuple(np.zeros(part.shape, part.dtype) for part in vector)


def dot(slabs: Slabs, one: Vector, two: Vector) -> float:
    """Return the dot product, summed in double precision."""
    return float(sum(sum(slabs.evenly(_dot, a.size // 4, a, b)) for a, b in zip(one, two, strict=False)))


def add(slabs: Slabs, factor: float, vector: Vector, keep: float, out: Vector) -> None:
    """Set `out` to factor vector + keep out."""
    for given, own in zip(vector, out, strict=False):
        slabs.evenly(_add, own.size // 4, factor, given, keep, own)


def combine(slabs: Slabs, factors: tuple[float, float, float], out: Vector, second: Vector, third: Vector) -> None:
    """Overwrite `out` with the weighted sum of the three."""
    for parts in zip(out, second, third, strict=False):
        slabs.evenly(_combine, parts[0].size // 4, factors, *parts)


def scale_and_move(slabs: Slabs, scale: float, direction: Vector, step: float, x: Vector) -> None:
    """Scale `direction`, and then add `step` times it to `x`."""
    for along, own in zip(direction, x, strict=True):
        slabs.evenly(_scale_and_move, own.size // 4, scale, along, step, own)


@kernel
def _dot(start: int, stop: int, one: np.ndarray, two: np.ndarray) -> float:
    found = 0.0
    for at in range(4 * start, 4 * stop, 4):
        products = load4(one, at) * load4(two, at)
        found += (lane(products, 0) + lane(products, 1)) + (lane(products, 2) + lane(products, 3))
    return found


@kernel
def _add(start: int, stop: int, factor: float, vector: np.ndarray, keep: float, out: np.ndarray) -> None:
    for at in range(4 * start, 4 * stop, 4):
        store(out, at, keep * load4(out, at) + factor * load4(vector, at))


@kernel
def _combine(
    start: int, stop: int, factors: tuple[float, ...], first: np.ndarray, second: np.ndarray, third: np.ndarray
) -> None:
    a, b, c = factors
    for at in range(4 * start, 4 * stop, 4):
        store(first, at, a * load4(first, at) + b * load4(second, at) + c * load4(third, at))


@kernel
def _scale_and_move(start: int, stop: int, scale: float, direction: np.ndarray, step: float, x: np.ndarray) -> None:
    for at in range(4 * start, 4 * stop, 4):
        store(direction, at, scale * load4(direction, at))
        store(x, at, load4(x, at) + step * load4(direction, at))
