"""The settings of relative permeability."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from liets.materials.fluids import FluidsName, Process
from liets.properties.networks.settings import NetworkName
from liets.properties.permeability.settings import SMALLEST_TOLERANCE
from liets.properties.twophase.capillary_settings import FLUIDS_DESCRIPTION, FluidPairSettings, chosen_pair
from liets.properties.twophase.settings import (
    FEWEST_SATURATIONS,
    MOST_SATURATIONS,
    SATURATIONS,
    TOLERANCE,
    VISCOSITY_RATIO,
    VISCOSITY_RATIOS,
    ModelName,
    Units,
)
from liets.properties.twophase.wettability import (
    KEYS,
    Flooding,
    OilWetPores,
    choose_flooding,
    parse_angles,
    parse_fractions,
)
from liets.settings import Integer, Number

SURVEY_KEYS = ("axis", "saturations", "tolerance")
NumberOrRange = float | str | list[float] | None


def _angles_as_text(given: NumberOrRange) -> str | None:
    return None if given is None else "{:g}:{:g}".format(*parse_angles("it", given))


def _fractions_as_text(given: NumberOrRange) -> str | None:
    return None if given is None else ":".join(dict.fromkeys(map(str, parse_fractions(given))))


Angles = Annotated[str | None, BeforeValidator(_angles_as_text, json_schema_input_type=NumberOrRange)]
Fractions = Annotated[str | None, BeforeValidator(_fractions_as_text, json_schema_input_type=NumberOrRange)]


class RelpermSettings(FluidPairSettings):
    """Settings of `measure: [relperm]`."""

    fluids: FluidsName = Field(default="oil-water", description=FLUIDS_DESCRIPTION)
    axis: Literal["x", "y", "z"] = Field(default="x", description="Direction of flow.")
    saturations: Integer = Field(
        default=SATURATIONS,
        ge=FEWEST_SATURATIONS,
        le=MOST_SATURATIONS,
        description="Number of saturations at which flow is solved, in each of drainage and imbibition.",
    )
    tolerance: Number = Field(
        default=TOLERANCE,
        ge=SMALLEST_TOLERANCE,
        lt=1,
        description="Relative error at which each Stokes solve of the image model stops.",
    )
    viscosity_ratio: Number = Field(
        default=VISCOSITY_RATIO,
        ge=VISCOSITY_RATIOS[0],
        le=VISCOSITY_RATIOS[1],
        description="Oil viscosity over water viscosity, for the fractional flow and the remaining oil at a water cut.",
    )
    process: Process | None = Field(
        default=None,
        description=(
            "The process that the simulator tables hold. By default drainage for SWOF and SGOF, and imbibition for"
            " pyscal."
        ),
    )
    units: Units = Field(
        default="metric",
        description="Units of the simulator tables: pressure is in bar for 'metric', and in psi for 'field'.",
    )
    jobs: Integer = Field(
        default=1, ge=1, le=400, description="Number of jobs that share each rock's saturations, in the image model."
    )
    method: ModelName = Field(
        default="image",
        description=(
            "'image' solves flow in the voxels of a strongly water-wet rock. 'network' floods a pore network, which has"
            " wetting films and takes any wettability."
        ),
    )
    # The fields below default to None, so that the image model can refuse one that was given.
    network: NetworkName | None = Field(
        default=None, description="Network model: the method that extracts the network. Default: snow."
    )
    advancing_angle_deg: Angles = Field(
        default=None,
        description=(
            "Network model: advancing contact angle of water on walls that oil has touched, as one angle or a range."
            " Default: 30:50."
        ),
    )
    oil_wet_fraction: Fractions = Field(
        default=None,
        description=(
            "Network model: the fraction, by volume, of the oil-invaded pores that turns oil-wet. A range such as"
            " 0.3:0.7 gives the low and high cases, and its middle the base case. Default: 0."
        ),
    )
    oil_wet_angle_deg: Angles = Field(
        default=None,
        description=(
            "Network model: advancing contact angle in the oil-wet pores, as one angle or a range. Default: 120:150."
        ),
    )
    oil_wet_pores: OilWetPores | None = Field(
        default=None, description="Network model: which pores turn oil-wet. Default: random."
    )
    hysteresis_deg: Number | None = Field(
        default=None,
        description="Network model: advancing minus receding contact angle, in the second drainage. Default: 25.",
    )
    initial_water: Number | None = Field(
        default=None,
        description="Network model: the water saturation at which primary drainage stops and the waterflood starts.",
    )
    max_pressure_Pa: Number | None = Field(
        default=None,
        description=(
            "Network model: drainage stops at this capillary pressure, and the waterflood at its negative. Either sign"
            " may be given. Default: 50 times the breakthrough pressure."
        ),
    )
    seed: Integer | None = Field(
        default=None, description="Network model: random seed for the contact angles. Default: 0."
    )
    seeds: Integer | None = Field(
        default=None,
        description=(
            "Network model: number of floods, each with other random contact angles, that are averaged. Default: 5."
        ),
    )

    @model_validator(mode="after")
    def _check_flooding(self) -> Self:
        chosen_flooding(self)
        return self


def chosen_flooding(given: Any) -> Flooding | None:
    """Check and return the network flood that settings, or parsed flags, ask for. The image model has none."""
    return choose_flooding(given.method, chosen_pair(given), given.network, {key: getattr(given, key) for key in KEYS})
