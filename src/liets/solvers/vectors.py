"""Threaded arithmetic on the vectors of the iterative solvers.

A vector is a tuple of arrays, such as (velocities, pressures). The size of each array is a multiple of four, so that
the kernels can work on four SIMD lanes. Where two vectors differ in their number of arrays, only the leading arrays
that both have take part.
"""

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.simd import lane, load4, store
from liets.solvers.slabs import Slabs

Vector = tuple[np.ndarray, ...]


def padded(rows: int) -> int:
    """Return the length to allocate for an array over `rows` cells, which is a multiple of four.

    The length allows for one extra row that stands for all other voxels, and for a four-lane SIMD read of that row.
    """
    return (rows + 5) // 4 * 4


def zeros_like(vector: Vector) -> Vector:
    """Return zero arrays shaped like those of `vector`. They take no physical memory until they are written."""
    return tuple(np.zeros(part.shape, part.dtype) for part in vector)


def dot(slabs: Slabs, one: Vector, two: Vector) -> float:
    """Return the dot product of two vectors, summed in double precision on the threads of `slabs`."""
    return float(sum(sum(slabs.map_range(_dot, a.size // 4, a, b)) for a, b in zip(one, two, strict=False)))


def add(slabs: Slabs, factor: float, vector: Vector, keep: float, out: Vector) -> None:
    """Set `out` to `factor * vector + keep * out`, in place."""
    for part, target in zip(vector, out, strict=False):
        slabs.map_range(_add, target.size // 4, factor, part, keep, target)


def combine(slabs: Slabs, factors: tuple[float, float, float], out: Vector, second: Vector, third: Vector) -> None:
    """Set `out` to `factors[0] * out + factors[1] * second + factors[2] * third`, in place."""
    for parts in zip(out, second, third, strict=False):
        slabs.map_range(_combine, parts[0].size // 4, factors, *parts)


def scale_and_move(slabs: Slabs, scale: float, direction: Vector, step: float, x: Vector) -> None:
    """Multiply `direction` by `scale` in place, and then add `step * direction` to `x`."""
    for part, target in zip(direction, x, strict=True):
        slabs.map_range(_scale_and_move, target.size // 4, scale, part, step, target)


@kernel
def _dot(start: int, stop: int, one: np.ndarray, two: np.ndarray) -> float:
    total = 0.0
    for at in range(4 * start, 4 * stop, 4):
        products = load4(one, at) * load4(two, at)
        total += (lane(products, 0) + lane(products, 1)) + (lane(products, 2) + lane(products, 3))
    return total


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
