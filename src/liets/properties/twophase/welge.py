"""Fractional flow, and the oil that a flood leaves by a given water cut (Welge 1952, Trans. AIME 195, 91)."""

import numpy as np

from liets.errors import LietsError
from liets.properties.twophase.let import Let
from liets.properties.twophase.settings import CUTS, VISCOSITY_RATIOS

STEPS = 2000


def check_viscosity_ratio(ratio: float) -> None:
    """Raise unless two fluids could have it."""
    low, high = VISCOSITY_RATIOS
    if not low <= ratio <= high:
        raise LietsError(
            f"viscosity_ratio is the oil's viscosity over the water's, from {low:g} to {high:g}, not {ratio}."
        )


def fractional_flow(flood: Let, viscosity_ratio: float) -> tuple[np.ndarray, np.ndarray]:
    """Return saturations from the flood's start to its end, and the water's share of the flow at each."""
    saturation = np.linspace(flood.driest_saturation, 1 - flood.residual, STEPS + 1)
    water = viscosity_ratio * flood.k_wetting(saturation)
    return saturation, water / (water + flood.k_nonwetting(saturation))


def remaining_oil(flood: Let, viscosity_ratio: float, cut: float) -> float:
    """Return the mean oil saturation in a core, when the water's share of what leaves it first reaches `cut`.

    The flood follows the upper hull of the fractional flow. The mean is where the hull's tangent reaches a share of 1.
    """
    saturation, share = fractional_flow(flood, viscosity_ratio)
    here = 0
    while True:
        slopes = (share[here + 1 :] - share[here]) / (saturation[here + 1 :] - saturation[here])
        here += 1 + int(slopes.argmax())
        if share[here] >= cut:
            return float(1 - saturation[here] - (1 - share[here]) / slopes.max())


def front(flood: Let, viscosity_ratio: float) -> float:
    """Return the mean water saturation behind the flood's front."""
    return 1 - remaining_oil(flood, viscosity_ratio, 0)


def at_cuts(flood: Let, viscosity_ratio: float) -> dict[str, float]:
    """Return the remaining oil at each of the `CUTS`."""
    return {name: remaining_oil(flood, viscosity_ratio, cut) for name, cut in CUTS.items()}
