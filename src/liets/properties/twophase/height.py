"""Water saturation against height above the free-water level, and one Leverett function for many rocks."""

import math
from typing import Any, NamedTuple

import numpy as np

from liets.materials.fluids import GRAVITY_M_PER_S2, Fluids
from liets.units import M2_PER_MILLIDARCY

POINTS = 40  # of each rock, evenly in the logarithm of its pressure
NEARLY_FULL = 0.99
MOST_MISFIT = 0.1
STEEPEST = 20  # of n, so that a spreadsheet does not overflow


class Leverett(NamedTuple):
    """Sw = irreducible_water + (1 - irreducible_water) (1 + (J / entry_j)^n)^-m, where J = j_per_m h √(k / porosity).

    The height h is in m, and k in mD. `misfit` is the root mean square difference in saturation.
    """

    irreducible_water: float
    entry_j: float
    n: float
    m: float
    j_per_m: float
    misfit: float = 0.0
    largest_miss: float = 0.0
    rocks: int = 0

    def saturation(self, height_m: np.ndarray, porosity: Any, permeability_mD: Any) -> np.ndarray:
        """Return the water's."""
        j = self.j_per_m * height_m * np.sqrt(permeability_mD / porosity)
        drained = (1 + (j / self.entry_j) ** self.n) ** -self.m
        return np.asarray(self.irreducible_water + (1 - self.irreducible_water) * drained)

    def formula(self) -> str:
        """Spell it for a spreadsheet or a geomodel."""
        j = f"{self.j_per_m:.4g} * h * sqrt(k / phi)"
        water = round(self.irreducible_water, 4)
        return f"Sw = {water:g} + {1 - water:.4g} / (1 + ({j} / {self.entry_j:.4g}) ^ {self.n:.4g}) ^ {self.m:.4g}"

    def warnings(self) -> list[str]:
        """Warn of rocks that one function does not suit."""
        text = f"One Leverett function misses these rocks by {self.misfit:.2f} in saturation. Fit each facies apart."
        return [text] * (self.misfit > MOST_MISFIT)


def core_porosity(result: dict[str, Any]) -> float:
    """Return the porosity that a result's saturations are shares of, as a log would read it."""
    return float(result["porosity"] / (1 - result["connate_water"]))


def fit_leverett(results: list[dict[str, Any]]) -> Leverett | None:
    """Fit van Genuchten's law to the resolved parts of those results of `capillary`, which have heights.

    However high, it leaves at least the water that the driest rock never gives up.
    """
    from scipy.optimize import least_squares

    curves = [points for result in results if (points := _resolved(result)) is not None]
    if not curves:
        return None
    height, porosity, permeability, saturation = np.concatenate(curves, axis=1)
    water, other = results[0]["densities_kg_per_m3"]
    adhesion = Fluids.of(results[0]).adhesion_N_per_m
    j_per_m = (water - other) * GRAVITY_M_PER_S2 * math.sqrt(M2_PER_MILLIDARCY) / adhesion

    def function(values: np.ndarray) -> Leverett:
        entry_j, n, m = np.exp(values[1:]).tolist()
        return Leverett(float(values[0]), entry_j, n, m, j_per_m)

    def misses(values: np.ndarray) -> np.ndarray:
        return np.asarray(function(values).saturation(height, porosity, permeability) - saturation)

    driest = min(result["wetting_saturation"][-1] for result in results)
    middle = math.log(np.median(j_per_m * height * np.sqrt(permeability / porosity)))
    bounds = [driest, middle - 5, 0, -4], [1, middle + 5, math.log(STEEPEST), 3]
    best = least_squares(misses, [(driest + saturation.min()) / 2, middle, 1.5, 0], bounds=bounds)
    misfit, largest = float(np.sqrt(np.mean(best.fun**2))), float(np.abs(best.fun).max())
    return function(best.x)._replace(misfit=misfit, largest_miss=largest, rocks=len(curves))


def _resolved(result: dict[str, Any]) -> np.ndarray | None:
    """Return rows of height, porosity, permeability and saturation, from where the rock starts to drain."""
    height, saturation = np.array(result["height_m"]), np.array(result["wetting_saturation"])
    used = height[(np.array(result["pressure_Pa"]) <= result["resolved_up_to_Pa"]) & (saturation < NEARLY_FULL)]
    if len(used) < 2 or not result["permeability_mD"]:
        return None
    at = np.geomspace(used[0], used[-1], POINTS)
    own = np.full(POINTS, core_porosity(result)), np.full(POINTS, result["permeability_mD"])
    return np.array([at, *own, np.interp(at, height, saturation)])
