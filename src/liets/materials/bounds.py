"""Bounds on the effective conductivity and elastic moduli of a mixture, which hold whatever its geometry.

For phases with volume fractions f_i and a property v_i, the Reuss and Hashin-Shtrikman bounds all have the form

    v = 1 / Σ [f_i / (v_i + z)] - z.

The Reuss bound has z = 0. For a conductivity in d dimensions, z = (d - 1) v. For the bulk modulus K, z = 4 G / 3, and
for the shear modulus G, z = G (9 K + 8 G) / [6 (K + 2 G)]. The lower bound takes the smallest v, K and G of any phase
for z, and the upper bound the largest. The Voigt bound is the arithmetic mean, Σ f_i v_i.

References
----------
Hashin and Shtrikman (1962), J. Appl. Phys. 33, 3125, for conductivity.

Hashin and Shtrikman (1963), J. Mech. Phys. Solids 11, 127, for elastic moduli.
"""

import numpy as np


def hashin_shtrikman(fractions: np.ndarray, conductivities: np.ndarray, dimensions: int) -> tuple[float, float]:
    """Return the lower and upper Hashin-Shtrikman bounds on the conductivity of an isotropic mixture.

    The phases have the volume `fractions` and `conductivities`, in any one unit. `dimensions` is 2 or 3.
    """
    is_present = fractions > 0
    fractions = fractions[is_present]
    conductivities = conductivities[is_present]
    lower = _shifted_harmonic_mean(fractions, conductivities, (dimensions - 1) * conductivities.min())
    upper = _shifted_harmonic_mean(fractions, conductivities, (dimensions - 1) * conductivities.max())
    return lower, upper


def elastic_bounds(fractions: np.ndarray, bulk: np.ndarray, shear: np.ndarray) -> tuple[list[float], list[float]]:
    """Return four bounds on a mixture's bulk modulus, and four on its shear modulus, in the unit of the phases' moduli.

    Each list is in ascending order: Reuss, lower Hashin-Shtrikman, upper Hashin-Shtrikman and Voigt. The
    Hashin-Shtrikman bounds hold only for an isotropic mixture. `fractions` are the phases' volume fractions.
    """
    is_present = fractions > 0
    fractions = fractions[is_present]
    bulk = bulk[is_present]
    shear = shear[is_present]
    extremes = (bulk.min(), shear.min()), (bulk.max(), shear.max())
    bulk_shifts = [4 * g / 3 for _, g in extremes]
    shear_shifts = [g * (9 * k + 8 * g) / (6 * (k + 2 * g)) if g else 0 for k, g in extremes]

    def bounds(moduli: np.ndarray, shifts: list[float]) -> list[float]:
        reuss = _shifted_harmonic_mean(fractions, moduli, 0)
        lower, upper = (_shifted_harmonic_mean(fractions, moduli, shift) for shift in shifts)
        voigt = float(np.average(moduli, weights=fractions))
        return [reuss, lower, upper, voigt]

    return bounds(bulk, bulk_shifts), bounds(shear, shear_shifts)


def _shifted_harmonic_mean(fractions: np.ndarray, values: np.ndarray, shift: float) -> float:
    """Return the harmonic mean of ``values + shift``, weighted by `fractions`, minus `shift`."""
    if not (values + shift).all():
        return 0.0
    weights = fractions / (values + shift)
    return float(weights @ values / weights.sum())
