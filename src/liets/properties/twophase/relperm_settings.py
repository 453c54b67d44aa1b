"""The settings of relative permeability."""

from argparse import Namespace
from dataclasses import dataclass

from liets.cli import options
from liets.cli.fields import setting
from liets.cli.fluids import FluidPair, chosen_pair, named_pair
from liets.properties.permeability.settings import SMALLEST_TOLERANCE
from liets.properties.twophase.network.wettability import (
    KEYS,
    NETWORKS,
    OIL_WET_PORES,
    Flooding,
    choose_flooding,
    parse_angles,
    parse_fractions,
)
from liets.properties.twophase.settings import (
    FEWEST_SATURATIONS,
    MODELS,
    MOST_SATURATIONS,
    PRESSURE_UNITS,
    PROCESSES,
    SATURATIONS,
    TOLERANCE,
    VISCOSITY_RATIO,
    VISCOSITY_RATIOS,
)

SURVEY_KEYS = ("axis", "saturations", "tolerance")


def _angles(given: float | str | list[float] | None) -> str | None:
    return None if given is None else "{:g}:{:g}".format(*parse_angles("it", given))


def _fractions(given: float | str | list[float] | None) -> str | None:
    return None if given is None else ":".join(dict.fromkeys(map(str, parse_fractions(given))))


@dataclass(frozen=True)
class Relperm(FluidPair):
    """Settings of `measure: [relperm]`."""

    fluids: str = named_pair("oil-water")
    axis: str = setting("x", "Direction of flow.", help=options.ONE_AXIS, choices="xyz")
    saturations: int = setting(
        SATURATIONS,
        "For each process.",
        help="for each process (default: %(default)s)",
        metavar="N",
        ge=FEWEST_SATURATIONS,
        le=MOST_SATURATIONS,
    )
    tolerance: float = setting(
        TOLERANCE,
        "Relative error at which each solve stops.",
        help="relative error of each solve (default: %(default)s)",
        ge=SMALLEST_TOLERANCE,
        lt=1,
    )
    viscosity_ratio: float = setting(
        VISCOSITY_RATIO,
        "The oil's viscosity over the water's, for fractional flow.",
        help="the oil's over the water's, for the oil that remains at a water cut (default: %(default)g)",
        metavar="R",
        ge=VISCOSITY_RATIOS[0],
        le=VISCOSITY_RATIOS[1],
    )
    process: str | None = setting(
        None,
        "Of swof.inc and sgof.inc, drainage by default, and of pyscal.csv, imbibition by default.",
        help="by default drainage for --swof and --sgof, and imbibition for --pyscal",
        choices=PROCESSES,
    )
    units: str = setting(
        "metric",
        "Of the tables for simulators: pressure in bar, or with 'field' in psi.",
        help="pressure in bar (the default), or in psi",
        choices=PRESSURE_UNITS,
    )
    jobs: int = setting(1, "How many share the saturations of each rock, in the image model.", ge=1, le=400)
    method: str = setting(
        "image",
        "'network' has films and any wettability. It alone takes the keys from here on.",
        help="image (the default) is for a strongly water-wet rock; network has films, and any wettability",
        choices=MODELS,
    )
    # The network model has the defaults of the rest, so that the image model can tell when they were given.
    network: str | None = setting(
        None, "How it is extracted: snow by default.", help="how it is extracted (default: snow)", choices=NETWORKS
    )
    advancing_angle_deg: str | None = setting(
        None,
        "Of the water, wherever oil has touched: an angle, or a range. [30, 50] by default.",
        help="of the water, wherever oil has touched (default: 30:50)",
        metavar="LOW:HIGH",
        parse=_angles,
    )
    oil_wet_fraction: str | None = setting(
        None,
        "Of those pores, by volume. A range is for the low and high cases, and its middle is the base.",
        help="of those pores, by volume (default: 0). For the low and high cases it may be a range, as 0.3:0.7",
        metavar="F",
        parse=_fractions,
    )
    oil_wet_angle_deg: str | None = setting(
        None,
        "In that fraction. [120, 150] by default.",
        help="in that fraction (default: 120:150)",
        metavar="LOW:HIGH",
        parse=_angles,
    )
    oil_wet_pores: str | None = setting(
        None,
        "Which pores those are: random by default.",
        help="which pores those are (default: random)",
        choices=OIL_WET_PORES,
    )
    hysteresis_deg: float | None = setting(
        None,
        "Advancing less receding, in the second drainage. 25 by default.",
        help="advancing less receding, in second drainage (default: 25)",
        metavar="A",
    )
    initial_water: float | None = setting(
        None,
        "The saturation at which drainage stops, and the flood starts.",
        help="the saturation at which drainage stops and the flood starts",
        metavar="S",
    )
    max_pressure_Pa: float | None = setting(
        None,
        "Of either sign. By default, 50 times that of breakthrough.",
        help="drainage stops at +P, and the flood at -P; give either (default: 50 times breakthrough)",
        metavar="P",
    )
    seed: int | None = setting(None, "Random seed, 0 by default.", help="random seed (default: 0)", metavar="N")
    seeds: int | None = setting(
        None, "How many floods are averaged, 5 by default.", help="how many floods to average (default: 5)", metavar="N"
    )

    def __post_init__(self) -> None:
        chosen_flooding(self)


def chosen_flooding(given: Relperm | Namespace) -> Flooding | None:
    """Return the flood that settings or flags ask for, once it is checked. The image model has none."""
    return choose_flooding(given.method, chosen_pair(given), given.network, {key: getattr(given, key) for key in KEYS})
