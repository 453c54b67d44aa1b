"""What follows from moduli: averages, velocities, Gassmann's saturated rock, and Thomsen's anisotropy."""

import math
from typing import Any

import numpy as np

BEDDED_FROM = 0.05  # by which the stiffness along one axis must differ from that along the others


def isotropic_moduli(stiffness: np.ndarray, axes: list[int]) -> tuple[float, float]:
    """Return Voigt's averages of the bulk and shear moduli, over the strains along `axes` that the stiffness has.

    In plane strain, the bulk modulus is that of the isotropic solid which would answer alike in the plane.
    """
    count, normal = len(axes), stiffness[np.ix_(axes, axes)]
    compression = normal.sum() / count**2
    stretching = (np.trace(normal) - count * compression) / 2
    shears = [stiffness[3 + axis, 3 + axis] for axis in range(len(stiffness) - 3) if count == 3 or axis not in axes]
    shear = max((stretching + sum(shears)) / (count - 1 + len(shears)), 0)
    return float(max(compression - shear / 3 * (count == 2), 0)), float(shear)


def velocities(bulk_GPa: Any, shear_GPa: Any, density_kg_per_m3: Any) -> tuple[Any, Any]:
    """Return Vp and Vs, in m/s."""
    return (1e9 * (bulk_GPa + 4 / 3 * shear_GPa) / density_kg_per_m3) ** 0.5, (
        1e9 * shear_GPa / density_kg_per_m3
    ) ** 0.5


def gassmann(dry: float, mineral: float, fluid: float, porosity: float) -> float:
    """Return the bulk modulus of the saturated rock, at low frequency."""
    biot = 1 - dry / mineral
    if not porosity or biot <= 0:
        return dry
    return dry + biot**2 / (porosity / fluid + max(biot - porosity, 0) / mineral)


def hill_average(fractions: np.ndarray, moduli: np.ndarray) -> float:
    """Return the mean of Voigt's and Reuss's bounds."""
    return float(np.average(moduli, weights=fractions) + 1 / np.average(1 / moduli, weights=fractions)) / 2


def bedding_of(stiffness: np.ndarray) -> int | None:
    """Return the axis whose stiffness stands apart from the two others', if one does."""
    along = np.diag(stiffness)[:3]
    for axis in range(3):
        one, two = np.delete(along, axis)
        apart = abs(along[axis] - (one + two) / 2)
        if apart > BEDDED_FROM * along.max() and abs(one - two) < apart / 2:
            return axis
    return None


def thomsen(stiffness: np.ndarray, axis: int) -> dict[str, Any] | None:
    """Return Thomsen's (1986, Geophysics 51, 1954) parameters about the axis across the beds.

    The two axes in the beds are averaged. Beds that do not hold together have none.
    """
    beds = [each for each in range(3) if each != axis]
    c33, c66 = stiffness[axis, axis], stiffness[3 + axis, 3 + axis]
    c11, c13, c44 = np.mean([(stiffness[a, a], stiffness[a, axis], stiffness[3 + a, 3 + a]) for a in beds], axis=0)
    if not (c44 > 0 and c33 > 0) or math.isclose(c33, c44):
        return None
    return {
        "axis": "xyz"[axis],
        "epsilon": float((c11 - c33) / (2 * c33)),
        "gamma": float((c66 - c44) / (2 * c44)),
        "delta": float(((c13 + c44) ** 2 - (c33 - c44) ** 2) / (2 * c33 * (c33 - c44))),
    }
