"""The NMR T2 decay of the fluid in a voxel image, as a sum of exponentials.

Equations
    ∂m/∂t = ∇·(D ∇m) - m / T2 for the magnetization m, from m = 1 everywhere. T2 is the fluid's bulk value in open pore.
    A porous phase has its own T2 and a reduced diffusivity, and is weighted by its porosity. The magnetic field has
    no gradient.
Boundary conditions
    -D ∂m/∂n is the surface relaxivity times m, at the walls of the open pores. No flux crosses the image's outer faces.
Discretization
    Finite volumes on the voxels (see `cells`) give dm/dt = -A m, so the signal is a quadratic form in exp(-A t). Time
    is not discretized.
Solution
    The Lanczos iteration from the uniform magnetization gives the Gauss quadrature of that form, which is a lower bound
    on the decay, and the Gauss-Radau quadrature, which is an upper bound. The iteration stops when the bounds agree, so
    a plateau cannot pass for convergence.
References
    Brownstein and Tarr (1979), Phys. Rev. A 19, 2446. Golub and Meurant (2010), Matrices, Moments and Quadrature.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from liets import progress
from liets.jit.kernels import kernel
from liets.jit.threads import in_parallel
from liets.properties.nmr.cells import Cells
from liets.solvers.outcome import Stopping, report_progress

CHECK_EVERY = 1.1  # The bounds are evaluated each time that the number of steps has grown by this factor.
# The Krylov space is exhausted, and the result exact, when an off-diagonal entry is this fraction of the fastest rate.
EXHAUSTED = 1e-7


class Modes(NamedTuple):
    """An NMR decay as a sum of exponentials: the relaxation rates in 1/s, and each rate's fraction of the signal."""

    rates: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, diagonal: list[float], off_diagonal: list[float], slowest: float) -> "Modes":
        """Return the decay modes of the tridiagonal Lanczos matrix with this `diagonal` and `off_diagonal`.

        Rates that rounding has pushed below `slowest`, the lowest rate that is physically possible, are raised to it.
        """
        rates, vectors = eigh_tridiagonal(diagonal, off_diagonal)
        return cls(rates.clip(slowest), vectors[0] ** 2)

    def decay(self, time_s: np.ndarray) -> np.ndarray:
        """Return the total magnetization at each time in seconds, as a fraction of its initial value."""
        return np.asarray(np.exp(-np.outer(time_s, self.rates)) @ self.shares)

    @property
    def log_mean_s(self) -> float:
        """The logarithmic mean of T2 in seconds, weighted by each mode's fraction of the signal."""
        return math.exp(-self.shares @ np.log(self.rates))


class Relaxed(NamedTuple):
    """The result of an NMR solve: the decay's modes, an error bound, and the tridiagonal Lanczos matrix.

    `error` bounds both the absolute error of the decay, which starts at 1, and the relative error of the T2 log mean.
    """

    modes: Modes
    error: float
    diagonal: list[float]
    off_diagonal: list[float]


class Diffusion:
    """A solver for the diffusion and T2 relaxation of magnetization in the fluid voxels `cells`.

    The three arrays are indexed by kind of voxel: 0 is solid, 1 is open pore, and the rest are porous phases.
    `conductances` holds the diffusive conductance between two voxels of the same kind, in voxels²/s. `rates` holds each
    kind's own relaxation rate 1 / T2 in 1/s, without the surface relaxation at resolved walls.
    """

    def __init__(self, cells: Cells, porosities: np.ndarray, conductances: np.ndarray, rates: np.ndarray) -> None:
        self.cells = cells
        self.porosities = porosities.astype(np.float32)
        self.own_rates = rates.astype(np.float32)
        self.slowest = float(rates[1:].min())
        self.diffusivity = float(conductances[1])
        resistances = 1 / conductances[1:]
        in_series = 2 / np.add.outer(resistances, resistances)
        # `exchange[a, b]` is the rate at which a voxel of kind a loses magnetization to a neighbour of kind b.
        self.exchange = np.pad(in_series / porosities[1:, None], (1, 0)).astype(np.float32)

    def relax(self, relaxivity: float, stopping: Stopping) -> Relaxed:
        """Compute the T2 decay as a sum of exponentials, for a surface `relaxivity` in voxels per second."""
        diagonal: list[float] = []
        off_diagonal: list[float] = []
        next_check = 4.0
        for _, _, rate, coupling in self._steps(relaxivity):
            diagonal.append(rate)
            is_exhausted = coupling <= EXHAUSTED * max(diagonal)
            if is_exhausted or len(diagonal) >= min(next_check, stopping.max_iterations):
                next_check = CHECK_EVERY * len(diagonal)
                modes = Modes.of(diagonal, off_diagonal, self.slowest)
                error = 0.0 if is_exhausted else self._gap(modes, diagonal, [*off_diagonal, coupling])
                report_progress("NMR", error, min(stopping.tolerance, 0.5))
                if stopping.is_due(error, len(diagonal)):
                    break
            off_diagonal.append(coupling)
        return Relaxed(modes, error, diagonal, off_diagonal)

    def magnetization(self, relaxivity: float, relaxed: Relaxed, time_s: float) -> np.ndarray:
        """Return the magnetization of each fluid voxel at `time_s` seconds, as a fraction of its initial value.

        `relaxed` must come from `relax` with the same `relaxivity`. The Lanczos vectors were not stored, so that
        iteration is repeated.
        """
        rates, vectors = eigh_tridiagonal(relaxed.diagonal, relaxed.off_diagonal)
        amounts = vectors @ (np.exp(-time_s * rates.clip(self.slowest)) * vectors[0])
        total = np.zeros(len(self.cells.kinds), np.float32)
        for number, (amount, (vector, scale, _, _)) in enumerate(zip(amounts, self._steps(relaxivity), strict=False)):
            progress.report("Magnetization", number / len(amounts))
            total += np.float32(amount * scale) * vector
        return np.asarray(total * np.float32(math.sqrt(self._volume())))

    def _volume(self) -> float:
        """Return the total volume of fluid in voxels, in which a porous voxel counts by its porosity."""
        counts = [np.count_nonzero(self.cells.kinds == kind) for kind in range(len(self.porosities))]
        return float(np.dot(counts, self.porosities))

    def _steps(self, relaxivity: float) -> Iterator[tuple[np.ndarray, float, float, float]]:
        """Run the Lanczos iteration from a uniform magnetization, without end.

        Each step yields the Lanczos vector (which later steps overwrite), the factor that normalizes that vector, and
        the new diagonal and off-diagonal entries of the Lanczos matrix. Inner products are weighted by porosity.
        """
        cells = self.cells
        rates = cells.wall_rates(relaxivity, self.diffusivity) + self.own_rates[cells.kinds]
        graph = cells.neighbours, cells.kinds, self.exchange, self.porosities, rates
        vector = np.ones(len(rates), np.float32)
        other = np.zeros(len(rates), np.float32)  # the previous vector, which is overwritten by the next
        scale = self._volume() ** -0.5
        back = 0.0

        def summed(function: Callable[..., float], *args: Any) -> float:
            return float(sum(in_parallel(function, len(rates), cells.threads, *args)))

        while True:
            rate = scale * summed(_apply, *graph, scale, vector, back, other)
            coupling = math.sqrt(summed(_subtract, cells.kinds, self.porosities, rate * scale, vector, other))
            yield vector, scale, rate, coupling
            vector, other = other, vector
            back = coupling * scale
            scale = 1 / coupling

    def _gap(self, gauss: Modes, diagonal: list[float], off_diagonal: list[float]) -> float:
        """Return the gap between the lower (Gauss) and upper (Gauss-Radau) bounds on the NMR decay.

        The gap is the larger of the greatest difference between the two decays and the relative difference between
        their T2 log means. The Gauss-Radau rule has one mode fixed just below the lowest possible rate.
        """
        lowest = 0.99 * self.slowest
        pivot = diagonal[0] - lowest
        for rate, coupling in zip(diagonal[1:], off_diagonal, strict=False):
            pivot = rate - lowest - coupling**2 / pivot
        radau = Modes.of([*diagonal, lowest + off_diagonal[-1] ** 2 / pivot], off_diagonal, lowest)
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
    """Set `out` to `scale * A vector - back * out`, where A is the matrix of diffusion and relaxation.

    Return the porosity-weighted dot product of `vector` and `out`, for the cells from `start` to `stop`. Diffusion is
    summed as differences between neighbours, so that a slow mode is not lost in the rounding of fast ones.
    """
    product = 0.0
    is_one_kind = len(porosities) == 2
    for cell in range(start, stop):
        own = vector[cell]
        kind = kinds[cell]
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
    """Subtract `factor * vector` from `out` in place, and return the porosity-weighted squared norm of the result."""
    squared = 0.0
    for cell in range(start, stop):
        value = out[cell] - factor * vector[cell]
        out[cell] = value
        squared += porosities[kinds[cell]] * value * value
    return squared
