"""The arithmetic of the tuned engine, shared by the CPU and the GPU.

Each voxel draws one budget, from Gamma(hits) with mean 1. A step takes -ln(1 - G) from it for every solid
neighbour, and at zero the voxel turns solid. With `hits` 1 that is exactly the law of QSGS. Budgets are
integers, so the result cannot depend on threads or device.
"""

import functools

import numpy as np

from liets.jit.cache import Entry
from liets.jit.ingredients import of_kernel
from liets.jit.kernels import kernel

UNITS = 4096  # in a budget of 1
LARGEST = 65535


@functools.cache
def quantiles(hits: int) -> np.ndarray:
    """Return the budget for each 16-bit random number."""
    entry = Entry("budgets", of_kernel(_quantiles, (hits,)))  # SciPy takes longer to load than a small rock to grow
    if (stored := entry.read()) is None:
        entry.write(stored := _quantiles(hits).tobytes())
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
    """This turns probabilities into whole units of budget, carrying each step's rounding into the next."""

    def __init__(self, ways: int) -> None:
        self.carried = np.zeros(ways)

    def next(self, probabilities: np.ndarray) -> np.ndarray:
        """Return what each way costs in this step."""
        with np.errstate(divide="ignore"):
            exact = np.minimum(-np.log1p(-probabilities) * UNITS, LARGEST) + self.carried
        whole = np.floor(exact + 0.5)
        self.carried = exact - whole
        return whole.astype(np.int64)


@kernel
def draw_budgets(start: int, stop: int, groups: np.ndarray, key: np.uint64, table: np.ndarray) -> None:
    """Fill groups of four budgets from the SplitMix64 hash of the key and the group's index."""
    for group in range(start, stop):
        mixed = key + np.uint64(group) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        mixed ^= mixed >> np.uint64(31)
        four = np.uint64(0)
        for place in range(0, 64, 16):
            four |= np.uint64(table[(mixed >> np.uint64(place)) & np.uint64(0xFFFF)]) << np.uint64(place)
        groups[np.uint64(group)] = four
