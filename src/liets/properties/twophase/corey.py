"""Corey's power laws, fitted to relative permeabilities."""

from dataclasses import dataclass, replace

import numpy as np

from liets.materials.fluids import with_connate_water

EXPONENTS = (0.5, 12.0)


@dataclass(frozen=True)
class Corey:
    """Each fluid's k = endpoint S^exponent, where S runs from 0 at its residual saturation to 1 at the other's.

    In drainage the wetting fluid's S reaches 1 only at full saturation, and the other's residual is the saturation
    at which it starts to flow. ``misfit`` is the root mean square difference from the points.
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
        share = (saturation - self.wetting_residual) / (self.highest_wetting_saturation - self.wetting_residual)
        return np.asarray(self.wetting_endpoint * share.clip(0, 1) ** self.wetting_exponent)

    def nonwetting(self, saturation: np.ndarray) -> np.ndarray:
        """Return the non-wetting fluid's relative permeability at these wetting saturations."""
        share = (1 - saturation - self.nonwetting_residual) / (1 - self.wetting_residual - self.nonwetting_residual)
        return np.asarray(self.nonwetting_endpoint * share.clip(0, 1) ** self.nonwetting_exponent)

    def in_core(self, connate_water: float) -> "Corey":
        """Return the same curves, on the saturations of a core."""
        return replace(
            self,
            wetting_residual=with_connate_water(self.wetting_residual, connate_water),
            nonwetting_residual=(1 - connate_water) * self.nonwetting_residual,
            highest_wetting_saturation=with_connate_water(self.highest_wetting_saturation, connate_water),
        )


def fit_corey(saturation: np.ndarray, wetting: np.ndarray, nonwetting: np.ndarray, drainage: bool) -> Corey | None:
    """Fit Corey's curves by least squares in the square roots, so that small values count.

    Each fluid must flow at two points.

    NaN marks a value that the image does not resolve.
    """
    from scipy.optimize import least_squares

    resolved, known, flowing = ~np.isnan(wetting), ~np.isnan(nonwetting), nonwetting > 0
    if np.count_nonzero(wetting[resolved] > 0) < 2 or np.count_nonzero(flowing) < 2:
        return None
    highest, driest = float(saturation.max()), float(saturation.min())

    def curves(values: np.ndarray) -> Corey:
        residual, wet_exponent, starts, endpoint, exponent = values.tolist()
        top = float(wetting[resolved].max())
        return Corey(residual, top, wet_exponent, starts if drainage else 1 - highest, endpoint, exponent, highest)

    def differences(values: np.ndarray, power: float = 0.5) -> np.ndarray:
        corey = curves(values)
        first = corey.wetting(saturation[resolved]) ** power - wetting[resolved] ** power
        return np.append(first, corey.nonwetting(saturation[known]) ** power - nonwetting[known] ** power)

    # Where the wetting fluid has stopped by the driest point, that is its residual, and the other's endpoint is known.
    stopped, most = not wetting[saturation.argmin()] > 0, np.nanmax(nonwetting)
    low = np.array([driest * stopped, EXPONENTS[0], 0, most - 1e-9, EXPONENTS[0]])
    starts_by = 1 - saturation[flowing].max()
    high = np.array([driest + 1e-9, EXPONENTS[1], starts_by + 1e-9, most if stopped else 1, EXPONENTS[1]])
    start = (low + high) / 2
    start[[1, 4]] = 3, 2
    best = least_squares(differences, start, bounds=(low, high)).x
    return Corey(**vars(curves(best)) | {"misfit": float(np.sqrt(np.mean(differences(best, 1) ** 2)))})
