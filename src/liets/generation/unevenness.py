"""Cement that grows faster in some places than in others.

A smooth random field scales each voxel's budget. It is all in whole numbers, so any processor gives the same rock.
"""

from typing import NamedTuple

import numpy as np

from liets.generation.budgets import LARGEST
from liets.generation.grains import portable
from liets.generation.tiles import Tiling
from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek
from liets.jit.threads import in_parallel

# The spacing in grain diameters of each random lattice, and its share of the field's range.
COARSE, FINE = (0.55, 0.65), (0.16, 0.35)
STRENGTH = 7.0  # of the field in ln(budget), at an unevenness of 1
SLOWEST, FASTEST = 15.0, 0.1  # budgets, over those of even cement
ONE = 256  # of a weight, or a factor
LEVELS = 1024  # of the field


class _Lattice(NamedTuple):
    """Along each axis, a voxel lies between the nodes `before` and the next, with that `weight` on the next."""

    values: np.ndarray  # with the first nodes again at the ends
    before: tuple[np.ndarray, ...]
    weights: tuple[np.ndarray, ...]


class Unevenness(NamedTuple):
    """The field that makes one rock's cement uneven."""

    lattices: tuple[_Lattice, _Lattice]
    factors: np.ndarray  # for each level of the field

    @classmethod
    def of(cls, amount: float, grain_voxels: float, shape: tuple[int, ...], rng: np.random.Generator) -> "Unevenness":
        """Draw the field for an `amount` from 0 to 1."""
        coarse, fine = (
            _lattice(shape, max(spacing * grain_voxels, 2), share, rng) for spacing, share in (COARSE, FINE)
        )
        factors = portable(np.exp(amount * STRENGTH * np.linspace(-1, 1, LEVELS))).clip(FASTEST, SLOWEST)
        return cls((coarse, fine), np.rint(ONE * factors).astype(np.int32))

    def scale(self, budgets: np.ndarray, tiling: Tiling) -> None:
        """Scale the tuned engine's budgets, in place."""

        def planes(start: int, stop: int) -> None:
            rows = np.empty((2, max(lattice.values.shape[2] for lattice in self.lattices)), np.int32)
            _scale(start, stop, self, budgets, tiling.pitch, rows)

        in_parallel(planes, tiling.shape[0], tiling.threads)


def _lattice(shape: tuple[int, ...], spacing: float, share: float, rng: np.random.Generator) -> _Lattice:
    counts = [max(1, round(size / spacing)) for size in shape]
    values = np.pad(rng.integers(round(share * (LEVELS - 1)), size=counts, dtype=np.int32), (0, 1), "wrap")
    places = [
        (np.arange(size) * count * ONE // size + rng.integers(count * ONE)) % (count * ONE)
        for size, count in zip(shape, counts, strict=True)
    ]
    steps = [place % ONE for place in places]
    eased = tuple((step * step * (3 * ONE - 2 * step) // ONE**2).astype(np.int32) for step in steps)
    return _Lattice(values, tuple((place // ONE).astype(np.int32) for place in places), eased)


@inline
def _between(low: int, high: int, weight: int) -> int:
    return low + ((high - low) * weight >> 8)


@inline
def _fill_row(lattice: _Lattice, z: int, y: int, row: np.ndarray) -> None:
    values, k, j = lattice.values, lattice.before[0][z], lattice.before[1][y]
    for node in range(values.shape[2]):
        near = _between(values[k, j, node], values[k, j + 1, node], lattice.weights[1][y])
        far = _between(values[k + 1, j, node], values[k + 1, j + 1, node], lattice.weights[1][y])
        row[node] = _between(near, far, lattice.weights[0][z])


@inline
def _along_row(lattice: _Lattice, row: np.ndarray, x: int) -> int:
    node = peek(lattice.before[2], x)
    return _between(peek(row, node), peek(row, node + 1), peek(lattice.weights[2], x))


@kernel
def _scale(start: int, stop: int, field: Unevenness, budgets: np.ndarray, pitch: int, rows: np.ndarray) -> None:
    (coarse, fine), flat = field.lattices, flattened(budgets)
    for z in range(start, stop):
        for y in range(len(coarse.before[1])):
            _fill_row(coarse, z, y, rows[0])
            _fill_row(fine, z, y, rows[1])
            first = 32 * (z * budgets.shape[1] + (y + 1) // 4) + 8 * ((y + 1) % 4)  # the ghosts shift voxels by one
            for x in range(len(coarse.before[2])):
                factor = peek(field.factors, _along_row(coarse, rows[0], x) + _along_row(fine, rows[1], x))
                at = np.uint64(first + 32 * pitch * ((x + 1) >> 3) + ((x + 1) & 7))
                flat[at] = min(max(flat[at] * factor >> 8, 1), LARGEST)
