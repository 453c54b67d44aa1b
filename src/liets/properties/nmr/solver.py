"""The decay as a sum of exponentials, by Lanczos's steps from a uniform magnetization.

They give Gauss's quadrature of the decay, which is a lower bound, and Radau's, which is an upper one (Golub and
Meurant 2010, Matrices, Moments and Quadrature). So the iteration stops on a proof, and no plateau can fool it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from liets import progress
from liets.jit.kernels import kernel
from liets.jit.threads import in_parallel
from liets.properties.nmr.cells import Cells
from liets.solvers.outcome import Stopping, report_progress

CHECK_EVERY = 1.1  # times as many steps
EXHAUSTED = 1e-7  # of the fastest rate, for what a step leaves over


class Modes(NamedTuple):
    """Rates in 1/s, each with its share of the magnetization."""

    rates: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, diagonal: list[float], beside: list[float], slowest: float) -> "Modes":
        """Return those of a Lanczos matrix. Rounding must not make any slower than the `slowest` that can be."""
        rates, vectors = eigh_tridiagonal(diagonal, beside)
        return cls(rates.clip(slowest), vectors[0] ** 2)

    def decay(self, time_s: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-np.outer(time_s, self.rates)) @ self.shares)

    @property
    def log_mean_s(self) -> float:
        return math.exp(-self.shares @ np.log(self.rates))


class Relaxed(NamedTuple):
    """The error bounds both that of the decay, which starts at 1, and the relative one of the log mean."""

    modes: Modes
    error: float
    diagonal: list[float]
    beside: list[float]


class Diffusion:
    """Each kind of cell has a porosity, a conductance to its like and a rate of its own. Kind 0 is the solid's."""

    def __init__(self, cells: Cells, porosities: np.ndarray, conductances: np.ndarray, rates: np.ndarray) -> None:
        self.cells = cells
        self.porosities = porosities.astype(np.float32)
        self.own_rates = rates.astype(np.float32)
        self.slowest = float(rates[1:].min())
        self.diffusivity = float(conductances[1])
        in_series = 2 / np.add.outer(*[1 / conductances[1:]] * 2)
        self.exchange = np.pad(in_series / porosities[1:, None], (1, 0)).astype(np.float32)

    def relax(self, relaxivity: float, stopping: Stopping) -> Relaxed:
        """Find the modes, with the relaxivity in voxels a second."""
        diagonal: list[float] = []
        beside: list[float] = []
        due = 4.0
        for _, _, rate, left in self._steps(relaxivity):
            diagonal.append(rate)
            is_exhausted = left <= EXHAUSTED * max(diagonal)
            if is_exhausted or len(diagonal) >= min(due, stopping.max_iterations):
                due = CHECK_EVERY * len(diagonal)
                modes = Modes.of(diagonal, beside, self.slowest)
                error = 0.0 if is_exhausted else self._gap(modes, diagonal, [*beside, left])
                report_progress("NMR", error, min(stopping.tolerance, 0.5))
                if stopping.is_due(error, len(diagonal)):
                    break
            beside.append(left)
        return Relaxed(modes, error, diagonal, beside)

    def magnetization(self, relaxivity: float, relaxed: Relaxed, time_s: float) -> np.ndarray:
        """Return each cell's at that time, by taking the same steps again."""
        rates, vectors = eigh_tridiagonal(relaxed.diagonal, relaxed.beside)
        amounts = vectors @ (np.exp(-time_s * rates.clip(self.slowest)) * vectors[0])
        total = np.zeros(len(self.cells.kinds), np.float32)
        for number, (amount, (vector, scale, _, _)) in enumerate(zip(amounts, self._steps(relaxivity), strict=False)):
            progress.report("Magnetization", number / len(amounts))
            total += np.float32(amount * scale) * vector
        return np.asarray(total * np.float32(math.sqrt(self._volume())))

    def _volume(self) -> float:
        counts = [np.count_nonzero(self.cells.kinds == kind) for kind in range(len(self.porosities))]
        return float(np.dot(counts, self.porosities))

    def _steps(self, relaxivity: float) -> Iterator[tuple[np.ndarray, float, float, float]]:
        """Yield each vector with the scale that makes it a unit one, its rate, and the size of what it leaves over."""
        cells = self.cells
        rates = cells.wall_rates(relaxivity, self.diffusivity) + self.own_rates[cells.kinds]
        vector, other = np.ones(len(rates), np.float32), np.zeros(len(rates), np.float32)
        scale, back = self._volume() ** -0.5, 0.0

        def summed(function: object, *args: object) -> float:
            return float(sum(in_parallel(function, len(rates), cells.threads, *args)))  # type: ignore[arg-type]

        while True:
            graph = cells.neighbours, cells.kinds, self.exchange, self.porosities, rates
            rate = scale * summed(_apply, *graph, scale, vector, back, other)
            left = math.sqrt(summed(_subtract, cells.kinds, self.porosities, rate * scale, vector, other))
            yield vector, scale, rate, left
            vector, other, scale, back = other, vector, 1 / left, left * scale

    def _gap(self, gauss: Modes, diagonal: list[float], beside: list[float]) -> float:
        """Return how far Radau's quadrature, with a mode at the slowest rate that can be, lies from Gauss's."""
        lowest = 0.99 * self.slowest
        pivot = diagonal[0] - lowest
        for rate, left in zip(diagonal[1:], beside, strict=False):
            pivot = rate - lowest - left**2 / pivot
        radau = Modes.of([*diagonal, lowest + beside[-1] ** 2 / pivot], beside, lowest)
        times = np.geomspace(1 / gauss.rates.max(), 10 / gauss.rates.min(), 100)
        in_decay = np.abs(radau.decay(times) - gauss.decay(times)).max()
        return max(float(in_decay), abs(math.log(radau.log_mean_s / gauss.log_mean_s)))


@kernel
def _apply(
    start: int,
    stop: int,
    neighbours: np.ndarray,
    kinds: np.ndarray,
    exchange: np.ndarray,
    porosities: np.ndarray,
    rates: np.ndarray,
    scale: float,
    vector: np.ndarray,
    back: float,
    out: np.ndarray,
) -> float:
    """Set `out` to the scaled vector's rate of loss, less `back` times itself, and return its product with the vector.

    Exchange is summed as differences, so that a slow mode is not lost in the rounding of fast ones.
    """
    product = 0.0
    is_one_kind = len(porosities) == 2
    for cell in range(start, stop):
        own, kind = vector[cell], kinds[cell]
        lost = np.float32(0)
        if is_one_kind:
            for face in range(6):
                lost += own - vector[np.uint32(neighbours[cell, face])]
            lost *= exchange[1, 1]
        else:
            for face in range(6):
                other = np.uint32(neighbours[cell, face])
                lost += exchange[kind, kinds[other]] * (own - vector[other])
        value = scale * (lost + rates[cell] * own) - back * out[cell]
        out[cell] = value
        product += porosities[kind] * own * value
    return product


@kernel
def _subtract(
    start: int, stop: int, kinds: np.ndarray, porosities: np.ndarray, factor: float, vector: np.ndarray, out: np.ndarray
) -> float:
    """Take that much of the vector from `out`, and return the square of what is left."""
    squared = 0.0
    for cell in range(start, stop):
        value = out[cell] - factor * vector[cell]
        out[cell] = value
        squared += porosities[kinds[cell]] * value * value
    return squared
