"""The settings of capillary pressure, and the fluid pair that relative permeability shares."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from liets.materials.fluids import (
    Fluids,
    FluidsName,
    check_connate_water,
    checked_densities,
    choose_fluids,
    parse_densities,
)
from liets.settings import Number, Settings

PAIR_KEYS = ("fluids", "tension_mN_per_m", "contact_angle_deg")
FLUIDS_DESCRIPTION = "The fluid pair, whose interfacial tension and contact angle scale the capillary pressures."


class FluidPairSettings(Settings):
    """Two fluids, which scale the capillary pressures."""

    fluids: FluidsName = Field(default="mercury-air", description=FLUIDS_DESCRIPTION)
    tension_mN_per_m: Number | None = Field(
        default=None, description="Interfacial tension in mN/m, in place of the named pair's."
    )
    contact_angle_deg: Number | None = Field(
        default=None, description="Contact angle in degrees, in place of the named pair's."
    )
    connate_water: Number = Field(
        default=0.0,
        description=(
            "Connate water saturation (Swi): the fraction of the core's pore volume that is finer than the voxels, and"
            " stays full of water."
        ),
    )

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        chosen_pair(self)
        return self


def chosen_pair(given: Any) -> Fluids:
    """Check and return the fluid pair that settings, or parsed flags, ask for."""
    pair = choose_fluids(given.fluids, given.tension_mN_per_m, given.contact_angle_deg)
    check_connate_water(given.connate_water, pair)
    return pair


def _densities_as_text(given: str | list[float] | None) -> str | None:
    return None if given is None else "{!r},{!r}".format(*parse_densities(given))


Densities = Annotated[str | None, BeforeValidator(_densities_as_text, json_schema_input_type=str | list[float] | None)]


class CapillarySettings(FluidPairSettings):
    """Settings of `measure: [capillary]`."""

    axis: Literal["x", "y", "z"] | None = Field(
        default=None,
        description=(
            "The non-wetting fluid enters through the low face of this axis. By default it enters through all faces, as"
            " in mercury injection."
        ),
    )
    densities_kg_per_m3: Densities = Field(
        default=None,
        description=(
            "Densities of the water and of the oil or gas, in kg/m³, such as 1050,800. They add the saturation against"
            " height above the free-water level."
        ),
    )

    @model_validator(mode="after")
    def _check_densities(self) -> Self:
        checked_densities(self.densities_kg_per_m3, chosen_pair(self))
        return self
