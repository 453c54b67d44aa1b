"""Smooth curves of the LET family, fitted to relative permeability and capillary pressure.

The forms are those of Lomeland, Ebeltoft and Thomas (2005, SCA2005-32), and for pressure of Lomeland and Ebeltoft
(2008, SCA2008-08).
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

# Of L, E and T. The least are Lomeland's, below which a curve ends in a cliff. pyscal refuses a permeability's of 100.
LOWEST_SHAPE = (1.0, 0.001, 0.5)
HIGHEST_SHAPE = (30.0, 99.0, 20.0)
HIGHEST_PRESSURE_SHAPE = (30.0, 9000.0, 3.0)
STARTS = tuple(itertools.product((1.5, 3.0, 7.0), (0.2, 2.0, 20.0), (0.8, 2.0)))
PRESSURE_STARTS = ((1.5, 3.0, 0.7), (1.5, 30.0, 1.0), (5.0, 3.0, 0.7), (5.0, 100.0, 1.0))
END = 0.01  # of a process's span of saturation. Nearer its ends, the pressure only shows where we stopped
SMALLEST_ENDPOINT = 1e-5  # simulators take 1e-6 and less for 0
USUAL_MISS = 0.01  # in relative permeability. Larger misses count as their square, which evens them out
SMALL_VALUES_ROOT = 3  # in whose terms small permeabilities are fitted too: they decide the last oil
INSIDE_WEIGHT = 3  # of a miss on the wrong side of a bound
ZERO_WEIGHT = 5
NARROWEST_SPAN = 0.01  # of saturation


@dataclass(frozen=True)
class Term:
    """A rise from 0 to `height`, as s^L / (s^L + E (1 - s)^T) while s goes from 0 to 1."""

    height: float
    L: float
    E: float
    T: float

    def __call__(self, share: np.ndarray) -> np.ndarray:
        share = np.clip(share, 0, 1)
        rising = share**self.L
        return np.asarray(self.height * rising / (rising + self.E * (1 - share) ** self.T))


@dataclass(frozen=True)
class Let:
    """The smooth curves of one process, from `driest_saturation` to where the other fluid has its `residual`.

    The pressure is `plateau_Pa`, plus `dry_pressure` towards the dry end, plus `wet_pressure` towards the wet one.
    ``misfit`` is the root mean square difference from the points' relative permeabilities, and ``largest_miss`` the
    largest.
    """

    driest_saturation: float
    residual: float
    wetting: Term
    nonwetting: Term
    plateau_Pa: float
    dry_pressure: Term
    wet_pressure: Term
    misfit: float = 0.0
    largest_miss: float = 0.0

    @classmethod
    def from_summary(cls, values: dict[str, Any]) -> "Let":
        """Make it from plain values."""
        terms: dict[str, Any] = {name: Term(**each) for name, each in values.items() if isinstance(each, dict)}
        return cls(**values | terms)

    def share(self, saturation: np.ndarray) -> np.ndarray:
        """Return how far along the process's span those wetting saturations lie."""
        return (np.asarray(saturation) - self.driest_saturation) / (1 - self.residual - self.driest_saturation)

    def k_wetting(self, saturation: np.ndarray) -> np.ndarray:
        """Return the wetting fluid's relative permeability. Beyond the residual it goes straight to 1."""
        beyond = np.clip((np.asarray(saturation) - 1 + self.residual) / max(self.residual, 1e-12), 0, 1)
        return self.wetting(self.share(saturation)) + beyond * (1 - self.wetting.height)

    def k_nonwetting(self, saturation: np.ndarray) -> np.ndarray:
        """Return the non-wetting fluid's relative permeability."""
        return self.nonwetting(1 - self.share(saturation))

    def pressure_Pa(self, saturation: np.ndarray) -> np.ndarray:
        """Return the capillary pressure."""
        share = self.share(saturation)
        return self.plateau_Pa + self.dry_pressure(1 - share) + self.wet_pressure(share)

    def with_permeabilities(self, wetting: Term, nonwetting: Term) -> "Let":
        """Return the same pressure, with other permeabilities."""
        return replace(self, wetting=wetting, nonwetting=nonwetting, misfit=0.0, largest_miss=0.0)

    @property
    def zero_at(self) -> float:
        """The share of its span over which the pressure is positive."""
        return float(np.mean(self.pressure_Pa(np.linspace(self.driest_saturation, 1 - self.residual, 500)) > 0))

    @property
    def highest_pressure_Pa(self) -> float:
        return self.plateau_Pa + self.dry_pressure.height

    @property
    def lowest_pressure_Pa(self) -> float:
        return self.plateau_Pa + self.wet_pressure.height


class Points(NamedTuple):
    """What is fitted, by rising wetting saturation. NaN marks a value that is not known."""

    saturation: np.ndarray
    wetting: np.ndarray
    nonwetting: np.ndarray
    pressure_Pa: np.ndarray

    @property
    def share(self) -> np.ndarray:
        return np.asarray((self.saturation - self.saturation[0]) / np.ptp(self.saturation))

    @property
    def is_inner(self) -> np.ndarray:
        return np.asarray((self.share >= END) & (self.share <= 1 - END))

    def pressure_near_end(self, is_dry: bool) -> float:
        """Return the pressure just short of an end, where the saturation still changes with it."""
        pressures = self.pressure_Pa[self.is_inner] if self.is_inner.any() else self.pressure_Pa
        return float(pressures[0 if is_dry else -1])


def points_of(curves: dict[str, Any] | None) -> Points | None:
    """Return a process's points, from its plain values, if both fluids flow at some."""
    if not curves or not curves["wetting_saturation"]:
        return None
    columns = np.array(
        [curves[key] for key in ("wetting_saturation", "k_wetting", "k_nonwetting", "pressure_Pa")], float
    )
    points = Points(*columns[:, columns[0].argsort(kind="stable")])
    has_both = (points.wetting > 0).any() and points.nonwetting[0] > 0
    return points if has_both and np.ptp(points.saturation) >= NARROWEST_SPAN else None


def fit_term(share: np.ndarray, values: np.ndarray, height: float, side: int = 0) -> Term:
    """Fit a relative permeability that rises to `height`. With a `side` of 1 it should err above, or -1 below."""
    known = ~np.isnan(values)
    share, values, height = share[known], values[known], max(height, SMALLEST_ENDPOINT)
    roots = values ** (1 / SMALL_VALUES_ROOT)

    def misses(shape: np.ndarray) -> np.ndarray:
        fitted = Term(height, *shape)(share)
        weights = np.where(side * (fitted - values) < 0, INSIDE_WEIGHT, 1)
        plain = weights * (fitted - values)
        return np.r_[plain * np.hypot(1, plain / USUAL_MISS), weights * (fitted ** (1 / SMALL_VALUES_ROOT) - roots)]

    return Term(height, *_least_squares(misses, STARTS, LOWEST_SHAPE, HIGHEST_SHAPE).tolist())


def fit_permeabilities(points: Points, lean: int = 0, after: Let | None = None) -> Let:
    """Fit both fluids, as yet without a pressure. With a `lean` of 1 they err in favour of the non-wetting one.

    A flood starts exactly where the drainage that it comes `after` has ended.
    """
    driest, wettest = points.saturation[[0, -1]].tolist()
    driest, top = (after.driest_saturation, after.nonwetting.height) if after else (driest, points.nonwetting[0])
    share = (points.saturation - driest) / (wettest - driest)
    wetting = fit_term(share, points.wetting, float(np.nanmax(points.wetting)), -lean)
    nonwetting = fit_term(1 - share, points.nonwetting, float(top), lean)
    misses = np.abs(np.r_[wetting(share) - points.wetting, nonwetting(1 - share) - points.nonwetting])
    misfit, largest = float(np.sqrt(np.nanmean(misses**2))), float(np.nanmax(misses))
    flat = Term(0.0, *STARTS[0])
    return Let(driest, 1 - wettest, wetting, nonwetting, 0.0, flat, flat, misfit, largest)


def fit_flood(points: Points, drainage: Let, zero_at: float | None, lean: int = 0) -> Let:
    """Fit a flood, which starts at the pressure at which `drainage` ended."""
    curves = fit_permeabilities(points, lean, drainage)
    return with_pressure(curves, points, drainage.highest_pressure_Pa, drainage, zero_at)


def with_pressure(
    curves: Let, points: Points, highest: float, drainage: Let | None = None, zero_at: float | None = None
) -> Let:
    """Fit the pressure too. It keeps below that of any `drainage`, and is 0 at the share `zero_at` of its span."""
    lowest = min(points.pressure_near_end(is_dry=False), 0.0)
    inner = points.is_inner
    saturation, pressure = points.saturation[inner], points.pressure_Pa[inner]
    scale = float(np.median(np.abs(pressure))) if pressure.any() else highest
    grid = np.linspace(points.saturation[0], points.saturation[-1], 41)
    ceiling = np.arcsinh(drainage.pressure_Pa(grid) / scale) if drainage else np.full(len(grid), np.inf)
    zero = [] if zero_at is None or not END < zero_at < 1 - END else [grid[0] + zero_at * np.ptp(grid)]

    def curve(values: np.ndarray) -> Let:
        plateau = lowest + (highest - lowest) * float(values[0])
        dry, wet = Term(highest - plateau, *values[1:4].tolist()), Term(lowest - plateau, *values[4:].tolist())
        return replace(curves, plateau_Pa=plateau, dry_pressure=dry, wet_pressure=wet)

    def misses(values: np.ndarray) -> np.ndarray:
        fitted = np.arcsinh(curve(values).pressure_Pa(np.r_[saturation, zero, grid]) / scale)
        at_points, at_zero, on_grid = np.split(fitted, [len(saturation), len(saturation) + len(zero)])
        above = (on_grid - ceiling).clip(0)
        return np.r_[at_points - np.arcsinh(pressure / scale), ZERO_WEIGHT * at_zero, INSIDE_WEIGHT * above]

    middle = float(np.clip((np.median(pressure) - lowest) / (highest - lowest), 0.01, 0.99)) if inner.any() else 0.5
    starts = [(middle, *dry, *wet) for dry, wet in itertools.product(PRESSURE_STARTS, repeat=2)]
    return curve(_least_squares(misses, starts, (1e-6, *LOWEST_SHAPE * 2), (1.0, *HIGHEST_PRESSURE_SHAPE * 2)))


def _least_squares(misses: Callable[[np.ndarray], np.ndarray], starts: Any, lowest: Any, highest: Any) -> np.ndarray:
    """Search in logarithms, from the best of the `starts`."""
    from scipy.optimize import least_squares

    start = min(np.array(starts), key=lambda values: np.sum(misses(values) ** 2))
    bounds = np.log(lowest), np.log(highest)
    best = least_squares(lambda logs: misses(np.exp(logs)), np.log(start), bounds=bounds, ftol=1e-4, max_nfev=60)
    return np.asarray(np.exp(best.x))
