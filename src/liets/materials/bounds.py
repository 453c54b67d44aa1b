"""What the conductivity and the moduli of a mixture can be, whatever its geometry."""

import numpy as np


def hashin_shtrikman(fractions: np.ndarray, conductivities: np.ndarray, dimensions: int) -> tuple[float, float]:
    """Return the lowest and highest conductivity of an isotropic mixture (J. Appl. Phys. 33, 3125, of 1962)."""
    shares, values = fractions[fractions > 0], conductivities[fractions > 0]

    return _in_host(shares, values, (dimensions - 1) * values.min()), _in_host(
        shares, values, (dimensions - 1) * values.max()
    )


def elastic_bounds(fractions: np.ndarray, bulk: np.ndarray, shear: np.ndarray) -> tuple[list[float], list[float]]:
    """Return the bounds of both moduli, rising: Reuss's, Hashin and Shtrikman's two, and Voigt's.

    The middle ones hold for an isotropic mixture (Hashin and Shtrikman 1963, J. Mech. Phys. Solids 11, 127).
    """
    shares, bulk, shear = (values[fractions > 0] for values in (fractions, bulk, shear))
    hosts = (bulk.min(), shear.min()), (bulk.max(), shear.max())
    for_bulk = [4 * g / 3 for _, g in hosts]
    for_shear = [g * (9 * k + 8 * g) / (6 * (k + 2 * g)) if g else 0 for k, g in hosts]

    def bounds(values: np.ndarray, stiffenings: list[float]) -> list[float]:
        return [
            *(_in_host(shares, values, each) for each in (0, *stiffenings)),
            float(np.average(values, weights=shares)),
        ]

    return bounds(bulk, for_bulk), bounds(shear, for_shear)


def _in_host(shares: np.ndarray, values: np.ndarray, added: float) -> float:
    """Return the harmonic mean of the values with that much `added`, less it."""
    if not (values + added).all():
        return 0.0
    weights = shares / (values + added)
    return float(weights @ values / weights.sum())
