"""The settings that capillary pressure and relative permeability share."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from typing import Any

from liets.cli.fields import add_flags, setting
from liets.materials.fluids import FLUIDS, Fluids, check_connate_water, choose_fluids
from liets.measurement import Values

PAIR_KEYS = ("fluids", "tension_mN_per_m", "contact_angle_deg")


def named_pair(default: str) -> Any:
    """Declare the field `fluids`."""
    return setting(default, "A named pair.", help="default: %(default)s", choices=FLUIDS)


@dataclass(frozen=True)
class FluidPair:
    """Two fluids, which scale the capillary pressures."""

    fluids: str = named_pair("mercury-air")
    tension_mN_per_m: float | None = setting(
        None, "In place of the pair's.", help="in place of that pair's", metavar="T"
    )
    contact_angle_deg: float | None = setting(
        None, "In place of the pair's.", help="in place of that pair's", metavar="A"
    )
    connate_water: float = setting(
        0.0,
        "The share of a core's pores that holds water below the image's resolution.",
        help="the share of a core's pores that holds water below the image's resolution (default: %(default)g)",
        metavar="S",
    )

    def __post_init__(self) -> None:
        chosen_pair(self)


def chosen_pair(given: FluidPair | Namespace) -> Fluids:
    """Return the pair that settings or flags ask for, once it is checked."""
    pair = choose_fluids(given.fluids, given.tension_mN_per_m, given.contact_angle_deg)
    check_connate_water(given.connate_water, pair)
    return pair


def add_fluids(parser: ArgumentParser, settings: type[FluidPair]) -> None:
    group = parser.add_argument_group("the fluids, which scale the pressures")
    add_flags(group, settings, *PAIR_KEYS)
    add_flags(parser, settings, "connate_water")


def name_of_pair(values: Values) -> str:
    """Name a stored result's fluids. Its file may have only their tension and angle."""
    pair = values["tension_mN_per_m"], values["contact_angle_deg"]
    known = (name for name, each in FLUIDS.items() if (each.tension_mN_per_m, each.contact_angle_deg) == pair)
    return values.get("fluids") or next(known, "fluids")
