"""Pairs of fluids, and the pressure that pushes one past the other through a throat."""

import math
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from liets.errors import LietsError, check_choice

if TYPE_CHECKING:
    from liets.materials.composition import Composition

FluidsName = Literal["mercury-air", "oil-water", "co2-brine", "air-brine", "air-oil"]
MERCURY = "mercury-air"
GRAVITY_M_PER_S2 = 9.80665
DENSITIES_KG_PER_M3 = (0.0, 3000.0)
LIGHTEST_LIQUID_KG_PER_M3 = 300


class Fluids(NamedTuple):
    """The angle is measured through the denser of the two."""

    fluids: str
    tension_mN_per_m: float
    contact_angle_deg: float

    @classmethod
    def of(cls, result: dict[str, Any]) -> "Fluids":
        """Return a result's, from its plain values. An older file has no name for them."""
        return cls(result.get("fluids", ""), result["tension_mN_per_m"], result["contact_angle_deg"])

    @property
    def adhesion_N_per_m(self) -> float:
        """The tension times the cosine of the angle."""
        return 1e-3 * self.tension_mN_per_m * abs(math.cos(math.radians(self.contact_angle_deg)))

    @property
    def is_reversed(self) -> bool:
        """Whether the angle makes oil or gas the wetting fluid. Mercury never wets, whichever way it is measured."""
        return self.fluids != MERCURY and self.contact_angle_deg > 90

    def pressure_Pa(self, radius_um: Any) -> Any:
        """Return the capillary pressure, by Young and Laplace."""
        return 2e6 * self.adhesion_N_per_m / radius_um

    def reversal(self) -> str:
        """Return what `is_reversed` means."""
        return (
            f"At a contact angle of {self.contact_angle_deg:g}°, {self.fluids.partition('-')[0]} is the wetting fluid"
        )

    def warnings(self) -> list[str]:
        """The model's menisci are balls, as they are only where one fluid wets strongly."""
        warnings = []
        if 60 < self.contact_angle_deg < 120:
            warnings.append(
                f"At a contact angle of {self.contact_angle_deg:g}°, neither fluid wets strongly, as the model "
                "assumes. The angle only scales the pressures, so do not rely on the saturations."
            )
        if self.is_reversed:
            warnings.append(
                f"{self.reversal()}. The saturations are its own, and the pressures are the other's excess."
            )
        return warnings


FLUIDS = {
    pair.fluids: pair
    for pair in (
        Fluids(MERCURY, 485, 140),
        Fluids("oil-water", 30, 0),
        Fluids("co2-brine", 30, 30),
        Fluids("air-brine", 72, 0),
        Fluids("air-oil", 24, 0),
    )
}


def choose_fluids(name: str, tension_mN_per_m: float | None, contact_angle_deg: float | None) -> Fluids:
    """Return the named pair, with any value that is given in place of its own."""
    check_choice("fluids", name, FLUIDS)
    tension = FLUIDS[name].tension_mN_per_m if tension_mN_per_m is None else tension_mN_per_m
    angle = FLUIDS[name].contact_angle_deg if contact_angle_deg is None else contact_angle_deg
    if not 0 < tension < 5000:
        raise LietsError(f"tension_mN_per_m must lie between 0 and 5000, not {tension}. Water in air has 72.")
    if not 0 <= angle <= 180 or abs(angle - 90) < 1:
        raise LietsError(f"contact_angle_deg must be from 0 to 180, and not 90, where no fluid wets. It is {angle}.")
    return Fluids(name, float(tension), float(angle))


def parse_densities(given: Any) -> tuple[float, float]:
    """Read the densities of water and of the fluid above it, from a pair or from text such as '1050,800'."""
    try:
        water, other = map(float, given.split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        water = other = math.nan
    if not (DENSITIES_KG_PER_M3[0] <= other < water <= DENSITIES_KG_PER_M3[1] and water >= LIGHTEST_LIQUID_KG_PER_M3):
        raise LietsError(
            f"densities_kg_per_m3 takes the water's and then the lighter fluid's, in kg/m³, as in 1050,800, not "
            f"{given!r}."
        )
    return water, other


def checked_densities(given: Any, pair: Fluids) -> tuple[float, float] | None:
    """Return the densities, if any are given, once it is sure that this pair's pressures stand for a height."""
    if given is None:
        return None
    if pair.fluids == MERCURY:
        raise LietsError(
            "Mercury's pressures stand for no height in a reservoir. With densities_kg_per_m3, name its fluids too, "
            "as in --fluids oil-water (fluids)."
        )
    if pair.is_reversed:
        raise LietsError(f"{pair.reversal()}, so this curve is not of water against height. Give an angle under 90°.")
    return parse_densities(given)


def check_connate_water(share: float, pair: Fluids) -> None:
    """Raise unless that share of the pores could hold water that never moves."""
    if not 0 <= share < 1:
        raise LietsError(f"connate_water is a fraction of the pores, from 0 to below 1, such as 0.25. It is {share}.")
    if share and pair.is_reversed:
        raise LietsError(f"{pair.reversal()}, but connate_water adds to the wetting saturation. Leave one of them out.")


def connate_share(given: float, pair: Fluids, composition: "Composition | None") -> tuple[float, list[str]]:
    """Return the connate water, checked, with any doubts. Unless it is given, it is the pores of the porous phases."""
    check_connate_water(given, pair)
    share, warnings = composition.as_connate_water(given) if composition else (given, [])
    if share and pair.is_reversed:
        raise LietsError(f"{pair.reversal()}, but a porous phase holds water. Leave out the materials, or the angle.")
    return share, warnings


def with_connate_water(saturation: Any, share: float) -> Any:
    """Return a core's wetting saturation, where that `share` of its pores is wet and too fine for the image."""
    return share + (1 - share) * saturation


Process = Literal["drainage", "imbibition"]
PROCESSES: tuple[Process, ...] = get_args(Process)


def name_of_pair(values: dict[str, Any]) -> str:
    """Name a stored result's fluids. Its file may have only their tension and angle."""
    pair = values["tension_mN_per_m"], values["contact_angle_deg"]
    known = (name for name, each in FLUIDS.items() if (each.tension_mN_per_m, each.contact_angle_deg) == pair)
    return values.get("fluids") or next(known, "fluids")
