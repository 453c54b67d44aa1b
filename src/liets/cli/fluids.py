"""The flags for the fluid pair, which `liets capillary` and `liets relperm` share."""

from argparse import ArgumentParser
from typing import TYPE_CHECKING

from liets.cli.fields import add_flags

if TYPE_CHECKING:
    from liets.properties.twophase.settings import FluidPairSettings


def add_fluids(parser: ArgumentParser, settings: "type[FluidPairSettings]") -> None:
    """Add the flags for the fluid pair and the connate water."""
    group = parser.add_argument_group("fluids")
    add_flags(group, settings, "fluids", "tension_mN_per_m", "contact_angle_deg", "connate_water")
