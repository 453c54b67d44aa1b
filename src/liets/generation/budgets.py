"""Growth budgets: the arithmetic of the tuned engine, shared by the CPU and the GPU.

Each voxel draws one budget B from a gamma distribution with shape `hits` and mean 1. In each step, every solid
neighbour i with growth probability G_i takes from it

    B <- B + ln(1 - G_i),

and at B <= 0 the voxel turns solid. With `hits` = 1, B is exponential and so has no memory, and the voxel survives a
step with probability Π(1 - G_i). That is exactly the law of QSGS. A larger `hits` is the noise reduction of Eden
growth. For uneven cement, a smooth random field multiplies the budgets.

Budgets, rates and the field are integers, so the rock cannot depend on the threads, the device or the processor.
"""

import functools
from typing import NamedTuple

import numpy as np

from liets.generation.grains import portable
from liets.generation.tiles import Tiling
from liets.jit.cache import Entry
from liets.jit.ingredients import of_kernel
from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek
from liets.jit.threads import in_parallel

UNITS = 4096  # integer units in a budget of 1
LARGEST = 65535  # the largest budget that fits in a uint16

# The unevenness field is the sum of two random lattices. Each has a node spacing, in grain diameters, and a share of
# the field's range.
COARSE = (0.55, 0.65)
FINE = (0.16, 0.35)
STRENGTH = 7.0  # the field's amplitude in ln(budget), at an unevenness of 1
FASTEST = 0.1  # the smallest factor on a budget
SLOWEST = 15.0  # the largest factor on a budget
ONE = 256  # 1 in the fixed-point numbers of interpolation weights and factors
LEVELS = 1024  # the number of values that the field can take


@functools.cache
def quantiles(hits: int) -> np.ndarray:
    """Return the uint16 table that maps each 16-bit random number to a voxel's growth budget.

    The budgets follow a gamma distribution with shape `hits` and a mean of `UNITS`.
    """
    # The table is cached on disk, because importing SciPy takes longer than growing a small rock.
    entry = Entry("budgets", of_kernel(_quantiles, (hits,)))
    stored = entry.read()
    if stored is None:
        stored = _quantiles(hits).tobytes()
        entry.write(stored)
    return np.frombuffer(stored, np.uint16)


def _quantiles(hits: int) -> np.ndarray:
    levels = (np.arange(65536) + 0.5) / 65536
    if hits == 1:
        values = -np.log1p(-levels)
    else:
        from scipy.special import gammaincinv

        values = gammaincinv(hits, levels) / hits
    return np.clip(np.rint(values * UNITS), 1, LARGEST).astype(np.uint16)


class Rates:
    """Converts growth probabilities into the whole units that one solid neighbour takes from a voxel's budget.

    Each step's rounding error is carried into the next step, so even tiny probabilities are right on average.
    """

    def __init__(self, directions: int) -> None:
        self.carried = np.zeros(directions)

    def next(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the integer rate ``-ln(1 - G) * UNITS`` for each growth probability G of this step."""
        with np.errstate(divide="ignore"):
            exact = np.minimum(-np.log1p(-probabilities) * UNITS, LARGEST) + self.carried
        whole = np.floor(exact + 0.5)
        self.carried = exact - whole
        return whole.astype(np.int64)


@kernel
def draw_budgets(start: int, stop: int, groups: np.ndarray, key: np.uint64, table: np.ndarray) -> None:
    """Draw random growth budgets into ``groups[start:stop]``. Each uint64 group holds four uint16 budgets.

    The SplitMix64 hash of `key` and the group's index gives four 16-bit numbers, which index the `table` of quantiles.
    """
    for group in range(start, stop):
        mixed = key + np.uint64(group) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        mixed ^= mixed >> np.uint64(31)
        four = np.uint64(0)
        for place in range(0, 64, 16):
            four |= np.uint64(table[(mixed >> np.uint64(place)) & np.uint64(0xFFFF)]) << np.uint64(place)
        groups[np.uint64(group)] = four


class _Lattice(NamedTuple):
    """Random values on a coarse periodic lattice, with the indices and weights that interpolate them at each voxel."""

    values: np.ndarray  # at the nodes, with the first nodes repeated at the far ends, so the field is periodic
    before: tuple[np.ndarray, ...]  # for z, y and x: the index of the node before each voxel
    weights: tuple[np.ndarray, ...]  # for z, y and x: each voxel's interpolation weight on the next node, out of ONE


class Unevenness(NamedTuple):
    """A smooth random field that makes cement grow faster in some places, by scaling the voxels' growth budgets."""

    lattices: tuple[_Lattice, _Lattice]
    factors: np.ndarray  # the factor on a budget at each level of the field, out of ONE

    @classmethod
    def of(cls, amount: float, grain_voxels: float, shape: tuple[int, ...], rng: np.random.Generator) -> "Unevenness":
        """Draw the unevenness field for an image of `shape` (nz, ny, nx), with a strength `amount` from 0 to 1.

        `grain_voxels` is the grain diameter in voxels, which sets the field's correlation length.
        """
        coarse = _lattice(shape, max(COARSE[0] * grain_voxels, 2), COARSE[1], rng)
        fine = _lattice(shape, max(FINE[0] * grain_voxels, 2), FINE[1], rng)
        factors = portable(np.exp(amount * STRENGTH * np.linspace(-1, 1, LEVELS))).clip(FASTEST, SLOWEST)
        return cls((coarse, fine), np.rint(ONE * factors).astype(np.int32))

    def scale(self, budgets: np.ndarray, tiling: Tiling) -> None:
        """Multiply the tuned engine's growth `budgets` by this field, in place."""

        def planes(start: int, stop: int) -> None:
            rows = np.empty((2, max(lattice.values.shape[2] for lattice in self.lattices)), np.int32)
            _scale(start, stop, self, budgets, tiling.pitch, rows)

        in_parallel(planes, tiling.shape[0], tiling.threads)


def _lattice(shape: tuple[int, ...], spacing: float, share: float, rng: np.random.Generator) -> _Lattice:
    """Draw a random lattice over an image of `shape`, with a random offset and nodes about `spacing` voxels apart.

    The nodes' values span the fraction `share` of the unevenness field's levels.
    """
    counts = [max(1, round(size / spacing)) for size in shape]
    values = np.pad(rng.integers(round(share * (LEVELS - 1)), size=counts, dtype=np.int32), (0, 1), "wrap")
    places = [
        (np.arange(size) * count * ONE // size + rng.integers(count * ONE)) % (count * ONE)
        for size, count in zip(shape, counts, strict=True)
    ]
    steps = [place % ONE for place in places]
    # Smoothstep, 3t² - 2t³, keeps the field's gradient continuous across the nodes.
    eased = tuple((step * step * (3 * ONE - 2 * step) // ONE**2).astype(np.int32) for step in steps)
    return _Lattice(values, tuple((place // ONE).astype(np.int32) for place in places), eased)


@inline
def _between(low: int, high: int, weight: int) -> int:
    """Interpolate linearly between the integers `low` and `high`. `weight` runs from 0 at `low` to 256 at `high`."""
    return low + ((high - low) * weight >> 8)


@inline
def _fill_row(lattice: _Lattice, z: int, y: int, row: np.ndarray) -> None:
    """Interpolate the lattice in z and y at the voxel row (z, y), and write one value per x node into `row`."""
    values = lattice.values
    k = lattice.before[0][z]
    j = lattice.before[1][y]
    for node in range(values.shape[2]):
        near = _between(values[k, j, node], values[k, j + 1, node], lattice.weights[1][y])
        far = _between(values[k + 1, j, node], values[k + 1, j + 1, node], lattice.weights[1][y])
        row[node] = _between(near, far, lattice.weights[0][z])


@inline
def _along_row(lattice: _Lattice, row: np.ndarray, x: int) -> int:
    """Interpolate a `row` of lattice nodes, as `_fill_row` wrote it, at the voxel `x`."""
    node = peek(lattice.before[2], x)
    return _between(peek(row, node), peek(row, node + 1), peek(lattice.weights[2], x))


@kernel
def _scale(start: int, stop: int, field: Unevenness, budgets: np.ndarray, pitch: int, rows: np.ndarray) -> None:
    """Multiply the growth budgets of z planes `start` to `stop` by the unevenness `field`. `rows` is scratch."""
    coarse, fine = field.lattices
    flat = flattened(budgets)
    for z in range(start, stop):
        for y in range(len(coarse.before[1])):
            _fill_row(coarse, z, y, rows[0])
            _fill_row(fine, z, y, rows[1])
            first = 32 * (z * budgets.shape[1] + (y + 1) // 4) + 8 * ((y + 1) % 4)  # + 1 for the ghost row
            for x in range(len(coarse.before[2])):
                factor = peek(field.factors, _along_row(coarse, rows[0], x) + _along_row(fine, rows[1], x))
                at = np.uint64(first + 32 * pitch * ((x + 1) >> 3) + ((x + 1) & 7))
                flat[at] = min(max(flat[at] * factor >> 8, 1), LARGEST)
