"""The contact angles that oil leaves on the walls that it touched."""

import numpy as np

from liets.properties.twophase.network.displacements import Walls
from liets.properties.twophase.network.ducts import Ducts
from liets.properties.twophase.wettability import Flooding

THROAT_RULES = ("either", "lower", "higher")  # whose angle a throat takes, of its two pores. Nobody knows


def aged(
    ducts: Ducts,
    touched: np.ndarray,
    flooding: Flooding,
    filling_weight: float,
    rng: np.random.Generator,
    throat_rule: str = THROAT_RULES[0],
) -> Walls:
    """Each pore draws its angle, and each throat takes that of one of its two pores."""
    count, pores = len(touched), ducts.pores
    order = {
        "random": rng.random(count),
        "largest": -ducts.shapes.radius,
        "smallest": ducts.shapes.radius,
    }[flooding.oil_wet_pores][:pores].argsort(kind="stable")
    volumes = (ducts.volumes * touched)[order]
    is_oil_wet = rng.random(count) < flooding.oil_wet_fraction  # for a throat that has no pore
    is_oil_wet[order] = np.cumsum(volumes) - volumes / 2 <= flooding.oil_wet_fraction * volumes.sum()
    is_oil_wet &= flooding.oil_wet_fraction > 0
    low, high = np.where(is_oil_wet[:, None], flooding.oil_wet_angle_deg, flooding.advancing_angle_deg).T
    advancing = low + (high - low) * rng.random(count)

    one, two = ducts.conduits[:, :2].T
    is_usable = touched & (np.arange(count) < pores)
    prefers_first = {
        "either": rng.random(len(one)) < 0.5,
        "lower": advancing[one] < advancing[two],
        "higher": advancing[one] > advancing[two],
    }[throat_rule]
    takes_first = np.where(is_usable[one] == is_usable[two], prefers_first, is_usable[one])
    advancing[pores:] = advancing[np.where(takes_first, one, two)]
    receding = np.maximum((advancing - flooding.hysteresis_deg) * touched, flooding.receding_angle_deg)
    return Walls(np.radians(advancing), np.radians(receding), filling_weight)
