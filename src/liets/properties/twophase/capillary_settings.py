"""The settings of capillary pressure, and the fluid pair that relative permeability shares."""

from typing import Annotated, Literal, Self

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
    """The fluid pair and the connate water, which capillary pressure and relative permeability both take."""

    fluids: FluidsName = Field(default="mercury-air", description=FLUIDS_DESCRIPTION)
    tension_mN_per_m: Number | None = Field(
        default=None, description="Interfacial tension, in mN/m. By default it is that of the chosen fluid pair."
    )
    contact_angle_deg: Number | None = Field(
        default=None,
        description=(
            "Contact angle in degrees, measured through the denser fluid. By default it is that of the chosen fluid"
            " pair."
        ),
    )
    connate_water: Number = Field(
        default=0.0,
        description=(
            "Connate water saturation (Swi): the fraction of the core's pore volume that is finer than the voxels, and"
            " stays full of water. Each wetting saturation s of the image becomes Swi + (1 - Swi) s."
        ),
    )

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        chosen_pair(self)
        return self


def chosen_pair(settings: FluidPairSettings) -> Fluids:
    """Return the fluid pair that the settings name, with any tension or contact angle that they override."""
    pair = choose_fluids(settings.fluids, settings.tension_mN_per_m, settings.contact_angle_deg)
    check_connate_water(settings.connate_water, pair)
    return pair


def _densities_as_text(given: str | list[float] | None) -> str | None:
    """Spell two densities as 'WATER,OTHER', which is also the form that the flag takes. No digit is lost."""
    if given is None:
        return None
    water, other = parse_densities(given)
    return f"{water!r},{other!r}"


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
            " height above the free-water level. They do not apply to mercury."
        ),
    )

    @model_validator(mode="after")
    def _check_densities(self) -> Self:
        checked_densities(self.densities_kg_per_m3, chosen_pair(self))
        return self


class CapillaryArguments(CapillarySettings):
    """The capillary settings, plus the permeability, which is an argument and a flag but not a config key."""

    permeability_mD: Number | None = Field(
        default=None,
        gt=0,
        description=(
            "Permeability that scales the Leverett J function, in mD. By default it comes from a quick Stokes solve on"
            " at most 160³ voxels."
        ),
    )
