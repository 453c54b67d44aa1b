"""Pairs of fluids, and the pressure that pushes one past the other through a throat."""

import math
from typing import Any, NamedTuple

from liets.errors import LietsError, check_choice


class Fluids(NamedTuple):
    """The angle may be measured through either phase."""

    tension_mN_per_m: float
    contact_angle_deg: float

    @property
    def adhesion_N_per_m(self) -> float:
        """Tension times the cosine of the angle."""
        return 1e-3 * self.tension_mN_per_m * abs(math.cos(math.radians(self.contact_angle_deg)))

    def pressure_Pa(self, radius_um: Any) -> Any:
        """By Young and Laplace."""
        return 2e6 * self.adhesion_N_per_m / radius_um

    def doubts(self) -> list[str]:
        """The model's menisci are balls, as they are only where one fluid wets strongly."""
        if not 60 < self.contact_angle_deg < 120:
            return []
        return [
            f"At a contact angle of {self.contact_angle_deg:g}°, neither fluid wets strongly, as the model assumes. "
            "The angle only scales the pressures, so do not rely on the saturations."
        ]


FLUIDS = {"mercury-air": Fluids(485, 140), "oil-water": Fluids(30, 0), "co2-brine": Fluids(30, 30)}


def choose_fluids(name: str, tension_mN_per_m: float | None, contact_angle_deg: float | None) -> Fluids:
    """The named pair, with any value that is given in place of its own."""
    check_choice("fluids", name, FLUIDS)
    tension = FLUIDS[name].tension_mN_per_m if tension_mN_per_m is None else tension_mN_per_m
    angle = FLUIDS[name].contact_angle_deg if contact_angle_deg is None else contact_angle_deg
    if not 0 < tension < 5000:
        raise LietsError(f"tension_mN_per_m must lie between 0 and 5000, not {tension}. Water in air has 72.")
    if not 0 <= angle <= 180 or abs(angle - 90) < 1:
        raise LietsError(f"contact_angle_deg must be from 0 to 180, and not 90, where no fluid wets. It is {angle}.")
    return Fluids(float(tension), float(angle))
