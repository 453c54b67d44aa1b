"""Corey's power-law model of relative permeability, and its least-squares fit."""

from dataclasses import dataclass, replace

import numpy as np

from liets.materials.fluids import with_connate_water

LOWEST_EXPONENT = 0.5
HIGHEST_EXPONENT = 12.0


@dataclass(frozen=True)
class Corey:
    """Corey curves: each fluid's kr = endpoint * S^exponent, where S is that fluid's normalized saturation.

    S runs from 0 at the fluid's own residual saturation to 1 at the other fluid's residual. In drainage, the wetting
    fluid's S reaches 1 only at full saturation, and the non-wetting residual is the saturation at which that fluid
    starts to flow. ``misfit`` is the root mean square difference in kr from the fitted points.
    """

    wetting_residual: float
    wetting_endpoint: float
    wetting_exponent: float
    nonwetting_residual: float
    nonwetting_endpoint: float
    nonwetting_exponent: float
    highest_wetting_saturation: float
    misfit: float = 0.0

    def wetting(self, saturation: np.ndarray) -> np.ndarray:
        """Return the wetting fluid's relative permeability at these wetting saturations."""
        scaled = (saturation - self.wetting_residual) / (self.highest_wetting_saturation - self.wetting_residual)
        return np.asarray(self.wetting_endpoint * scaled.clip(0, 1) ** self.wetting_exponent)

    def nonwetting(self, saturation: np.ndarray) -> np.ndarray:
        """Return the non-wetting fluid's relative permeability at these wetting saturations."""
        scaled = (1 - saturation - self.nonwetting_residual) / (1 - self.wetting_residual - self.nonwetting_residual)
        return np.asarray(self.nonwetting_endpoint * scaled.clip(0, 1) ** self.nonwetting_exponent)

    def in_core(self, connate_water: float) -> "Corey":
        """Return the curves with each saturation s rescaled to Swi + (1 - Swi) s, where Swi is `connate_water`."""
        return replace(
            self,
            wetting_residual=with_connate_water(self.wetting_residual, connate_water),
            nonwetting_residual=(1 - connate_water) * self.nonwetting_residual,
            highest_wetting_saturation=with_connate_water(self.highest_wetting_saturation, connate_water),
        )


def fit_corey(saturation: np.ndarray, wetting: np.ndarray, nonwetting: np.ndarray, drainage: bool) -> Corey | None:
    """Fit Corey curves to the wetting and non-wetting relative permeabilities at each wetting `saturation`.

    The least squares are in the square root of kr, so that small values count too. NaN marks an unknown value, and
    `drainage` is false for imbibition. Returns None unless each fluid flows at two points or more.
    """
    from scipy.optimize import least_squares

    has_wetting = ~np.isnan(wetting)
    has_nonwetting = ~np.isnan(nonwetting)
    nonwetting_flows = nonwetting > 0
    if np.count_nonzero(wetting[has_wetting] > 0) < 2 or np.count_nonzero(nonwetting_flows) < 2:
        return None
    wettest = float(saturation.max())
    driest = float(saturation.min())
    wetting_endpoint = float(wetting[has_wetting].max())

    def curves(values: np.ndarray) -> Corey:
        wetting_residual, wetting_exponent, critical, nonwetting_endpoint, nonwetting_exponent = values.tolist()
        return Corey(
            wetting_residual=wetting_residual,
            wetting_endpoint=wetting_endpoint,
            wetting_exponent=wetting_exponent,
            nonwetting_residual=critical if drainage else 1 - wettest,
            nonwetting_endpoint=nonwetting_endpoint,
            nonwetting_exponent=nonwetting_exponent,
            highest_wetting_saturation=wettest,
        )

    def differences(values: np.ndarray, power: float = 0.5) -> np.ndarray:
        corey = curves(values)
        of_wetting = corey.wetting(saturation[has_wetting]) ** power - wetting[has_wetting] ** power
        of_nonwetting = corey.nonwetting(saturation[has_nonwetting]) ** power - nonwetting[has_nonwetting] ** power
        return np.append(of_wetting, of_nonwetting)

    # If the wetting fluid has stopped flowing at the driest point, that point fixes both the wetting residual and the
    # non-wetting end point. The 1e-9 keeps each lower bound below its upper bound, as SciPy requires.
    has_stopped = not wetting[saturation.argmin()] > 0
    highest_nonwetting = np.nanmax(nonwetting)
    highest_critical = 1 - saturation[nonwetting_flows].max()
    bounds = [
        (driest if has_stopped else 0, driest + 1e-9),
        (LOWEST_EXPONENT, HIGHEST_EXPONENT),
        (0, highest_critical + 1e-9),
        (highest_nonwetting - 1e-9, highest_nonwetting if has_stopped else 1),
        (LOWEST_EXPONENT, HIGHEST_EXPONENT),
    ]
    low, high = np.array(bounds).T
    start = (low + high) / 2
    start[[1, 4]] = 3, 2  # typical wetting and non-wetting exponents
    best = least_squares(differences, start, bounds=(low, high)).x
    return replace(curves(best), misfit=float(np.sqrt(np.mean(differences(best, 1) ** 2))))
