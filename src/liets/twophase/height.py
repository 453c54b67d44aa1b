"""Water saturation against height above the free-water level, and one Leverett function for many rocks."""

import math
from typing import Any, NamedTuple

import numpy as np

from liets.flow.result import M2_PER_MILLIDARCY
from liets.twophase.fluids import GRAVITY_M_PER_S2, Fluids

POINTS = 40  # of each rock, evenly in the logarithm of its pressure
NEARLY_FULL = 0.99
MOST_MISFIT = 0.1


class Leverett(NamedTuple):
    """Sw = min(1, irreducible + (1 - irreducible) (entry_j / J)^exponent), where J = j_per_m h √(k / porosity).

    The height h is in m, and k in mD. `misfit` is the root mean square difference in saturation.
    """

    irreducible_water: float
    entry_j: float
    exponent: float
    j_per_m: float
    misfit: float = 0.0
    largest_miss: float = 0.0
    rocks: int = 0

    def saturation(self, height_m: np.ndarray, porosity: Any, permeability_mD: Any) -> np.ndarray:
        """Return the water's."""
        j = self.j_per_m * height_m * np.sqrt(permeability_mD / porosity)
        drained = np.minimum(1, self.entry_j / j) ** self.exponent
        return np.asarray(self.irreducible_water + (1 - self.irreducible_water) * drained)

    def formula(self) -> str:
        """Spell it for a spreadsheet or a geomodel."""
        j = f"{self.j_per_m:.4g} * h * sqrt(k / phi)"
        water = round(self.irreducible_water, 4)
        return f"Sw = min(1, {water:g} + {1 - water:.4g} * ({self.entry_j:.4g} / ({j})) ^ {self.exponent:.4g})"

    def warnings(self) -> list[str]:
        """Warn of rocks that one function does not suit."""
        text = f"One Leverett function misses these rocks by {self.misfit:.2f} in saturation. Fit each facies apart."
        return [text] * (self.misfit > MOST_MISFIT)


def core_porosity(result: dict[str, Any]) -> float:
    """Return the porosity that a result's saturations are shares of, as a log would read it."""
    return float(result["porosity"] / (1 - result["connate_water"]))


def fit_leverett(results: list[dict[str, Any]]) -> Leverett | None:
    """Fit Brooks and Corey's law to the resolved parts of those results of `capillary`, which have heights."""
    from scipy.optimize import least_squares

    curves = [points for result in results if (points := _resolved(result)) is not None]
    if not curves:
        return None
    height, porosity, permeability, saturation = np.concatenate(curves, axis=1)
    water, other = results[0]["densities_kg_per_m3"]
    adhesion = Fluids.of(results[0]).adhesion_N_per_m
    j_per_m = (water - other) * GRAVITY_M_PER_S2 * math.sqrt(M2_PER_MILLIDARCY) / adhesion

    def misses(values: np.ndarray) -> np.ndarray:
        fitted = Leverett(values[0], math.exp(values[1]), math.exp(values[2]), j_per_m)
        return np.asarray(fitted.saturation(height, porosity, permeability) - saturation)

    middle = np.median(j_per_m * height * np.sqrt(permeability / porosity))
    starts = [(saturation.min() / 2, math.log(share * middle), 0.7) for share in (0.5, 1, 1.5)]
    fits = [least_squares(misses, start, bounds=([0, -np.inf, -3], [0.99, np.inf, 3])) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    entry_j, exponent = np.exp(best.x[1:]).tolist()
    misfit, largest = float(np.sqrt(np.mean(best.fun**2))), float(np.abs(best.fun).max())
    return Leverett(float(best.x[0]), entry_j, exponent, j_per_m, misfit, largest, len(curves))


def _resolved(result: dict[str, Any]) -> np.ndarray | None:
    """Return rows of height, porosity, permeability and saturation, from where the rock starts to drain."""
    height, saturation = np.array(result["height_m"]), np.array(result["wetting_saturation"])
    used = height[(np.array(result["pressure_Pa"]) <= result["resolved_up_to_Pa"]) & (saturation < NEARLY_FULL)]
    if len(used) < 2 or not result["permeability_mD"]:
        return None
    at = np.geomspace(used[0], used[-1], POINTS)
    own = np.full(POINTS, core_porosity(result)), np.full(POINTS, result["permeability_mD"])
    return np.array([at, *own, np.interp(at, height, saturation)])
