"""Fractional flow, and the oil that a waterflood leaves at a given water cut (Welge 1952, Trans. AIME 195, 91).

Without capillarity or gravity, the fractional flow of water is fw = M krw / (M krw + kro), where M is the oil viscosity
over the water viscosity.
"""

import numpy as np

from liets.properties.twophase.let import Let
from liets.properties.twophase.settings import CUTS

STEPS = 2000  # intervals of saturation in the fractional flow curve


def fractional_flow(flood: Let, viscosity_ratio: float) -> tuple[np.ndarray, np.ndarray]:
    """Return water saturations from the start of a waterflood to its end, and the fractional flow of water at each."""
    saturation = np.linspace(flood.driest_saturation, 1 - flood.residual, STEPS + 1)
    water = viscosity_ratio * flood.k_wetting(saturation)
    return saturation, water / (water + flood.k_nonwetting(saturation))


def remaining_oil(flood: Let, viscosity_ratio: float, cut: float) -> float:
    """Return the mean oil saturation in a core when the water cut at its outlet first reaches `cut`.

    The outlet's saturation follows the upper convex hull of the fractional flow curve. The mean water saturation is
    where the tangent to that hull reaches a fractional flow of 1.
    """
    saturation, fw = fractional_flow(flood, viscosity_ratio)
    here = 0
    while True:
        slopes = (fw[here + 1 :] - fw[here]) / (saturation[here + 1 :] - saturation[here])
        here += 1 + int(slopes.argmax())  # the next vertex of the hull
        if fw[here] >= cut:
            return float(1 - saturation[here] - (1 - fw[here]) / slopes.max())


def front(flood: Let, viscosity_ratio: float) -> float:
    """Return the mean water saturation behind the Buckley-Leverett front, which is the mean at breakthrough."""
    return 1 - remaining_oil(flood, viscosity_ratio, 0)


def at_cuts(flood: Let, viscosity_ratio: float) -> dict[str, float]:
    """Return the mean remaining oil saturation at water cuts of 95% and 99%, under the keys of `CUTS`."""
    return {name: remaining_oil(flood, viscosity_ratio, cut) for name, cut in CUTS.items()}
