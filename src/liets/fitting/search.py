"""Noisy least squares, by sequential response surfaces (Box and Wilson 1951, J. R. Stat. Soc. B 13, 1).

A trial rock holds few grains, so one trial says little. Each round grows a Sobol design of them in a trust region, fits
a quadratic to every difference from the scan, and lets SciPy's `least_squares` find the best point on that surface.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

Evaluate = Callable[[np.ndarray], list[np.ndarray | None]]  # differences at each point; None where nothing grows
OUTLIERS_BEYOND = 2.0  # tolerances: a difference that no recipe can remove should not bend all the rest


def cost(residuals: np.ndarray) -> float:
    """Sum the squares of small residuals, and the sizes of large ones."""
    return float((2 * OUTLIERS_BEYOND**2 * (np.sqrt(1 + (residuals / OUTLIERS_BEYOND) ** 2) - 1)).sum())


def _terms(offsets: np.ndarray) -> np.ndarray:
    first, second = np.triu_indices(offsets.shape[-1])
    return np.concatenate([np.ones_like(offsets[..., :1]), offsets, offsets[..., first] * offsets[..., second]], -1)


@dataclass
class Surface:
    """A response surface is fitted to all the trials of one space so far."""

    evaluate: Evaluate
    penalty: Callable[[np.ndarray], np.ndarray]
    dimensions: int
    rng: np.random.Generator
    points: list[np.ndarray] = field(default_factory=list)
    differences: list[np.ndarray] = field(default_factory=list)

    def explore(self, low: np.ndarray, high: np.ndarray, count: int) -> None:
        """Try `count` points in a box."""
        design = low + (high - low) * qmc.Sobol(self.dimensions, rng=self.rng).random(count)
        for point, found in zip(design, self.evaluate(design), strict=True):
            if found is not None:
                self.points.append(point)
                self.differences.append(found)

    def improve(self, centre: np.ndarray, radius: float, count: int) -> tuple[np.ndarray, float]:
        """Try `count` more points around `centre`. Return the best point there, and its predicted cost."""
        low, high = (centre - radius).clip(0), (centre + radius).clip(max=1)
        self.explore(low, high, count)
        offsets = (np.array(self.points) - centre) / radius
        nearness = np.exp(-(((offsets**2).mean(axis=1) / 0.9) ** 1.5) / 2)
        if nearness.sum() < self.dimensions:
            return centre, np.inf
        # Curvature is believed only as far as the trials insist on it.
        ridge = np.diag([0, *[0.05] * self.dimensions, *[0.6] * (_terms(centre).size - self.dimensions - 1)])
        weighted = _terms(offsets).T * nearness
        model = np.linalg.solve(weighted @ _terms(offsets) + ridge, weighted @ np.array(self.differences))

        def residuals(point: np.ndarray) -> np.ndarray:
            return np.append(_terms((point - centre) / radius) @ model, self.penalty(point))

        start = centre.clip(low + 1e-3, high - 1e-3)
        best = least_squares(residuals, start, bounds=(low, high), loss="soft_l1", f_scale=OUTLIERS_BEYOND).x
        return best, cost(residuals(best))
