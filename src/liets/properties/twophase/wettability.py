"""The wettability and end points of a network flood, and the other inputs of a relative permeability model.

Checking a study's config imports this module, so the module imports nothing slow.
"""

import math
import numbers
from dataclasses import asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from liets.errors import LietsError
from liets.materials.fluids import Fluids
from liets.properties.networks.settings import NETWORK_METHODS
from liets.warning_codes import warning

if TYPE_CHECKING:
    from liets.materials.composition import Composition

Angles = tuple[float, float]  # the lowest and highest contact angle, in degrees
OilWetPores = Literal["random", "largest", "smallest"]
WATER_WET_ANGLES = (30.0, 50.0)
OIL_WET_ANGLES = (120.0, 150.0)
NETWORKS = tuple(NETWORK_METHODS)  # the extraction methods, with the default first
MOST_SEEDS = 1000
NEUTRAL_WITHIN = 5.0  # a contact angle within this many degrees of 90° counts as neutral


@dataclass(frozen=True)
class Flooding:
    """The wettability, end points and random seeds of a flood in the network model, with all defaults filled in.

    Contact angles are in degrees, measured through the water. Each pore draws its own angle uniformly from a range.
    `RelpermSettings` describes the fields that share its names.
    """

    receding_angle_deg: float  # in primary drainage
    advancing_angle_deg: Angles = WATER_WET_ANGLES
    oil_wet_fraction: float = 0.0
    oil_wet_angle_deg: Angles = OIL_WET_ANGLES
    oil_wet_pores: str = "random"
    hysteresis_deg: float = 25.0
    initial_water: float | None = None
    max_pressure_Pa: float | None = None
    seed: int = 0
    seeds: int = 5
    oil_wet_range: tuple[float, float] | None = None  # if the user gave a range, whose middle is `oil_wet_fraction`

    @classmethod
    def parse(cls, pair: Fluids, **given: Any) -> "Flooding":
        """Check the network model's settings against each other, and fill in a default for each one that is None."""
        values = {key: value for key, value in given.items() if value is not None}
        if pair.is_reversed:
            raise LietsError(
                "In the network model the rock starts water-wet, so `contact_angle_deg` must be under 90. For an "
                "oil-wet rock, give `advancing_angle_deg`, such as 120:150."
            )
        for key in "oil_wet_angle_deg", "oil_wet_pores":
            if key in values and "oil_wet_fraction" not in values:
                raise LietsError(f"`{key}` applies only to oil-wet pores. Give `oil_wet_fraction` too, such as 0.5.")

        # Mercury's angle of 140° is measured through the non-wetting fluid.
        receding = min(pair.contact_angle_deg, 180 - pair.contact_angle_deg)
        for key in "advancing_angle_deg", "oil_wet_angle_deg":
            if key in values:
                values[key] = parse_angles(values[key])
        values.setdefault("advancing_angle_deg", _default_advancing_angles(receding))
        if "oil_wet_fraction" in values:
            low, high = parse_fractions(values["oil_wet_fraction"])
            values["oil_wet_fraction"] = (low + high) / 2
            values["oil_wet_range"] = (low, high) if low < high else None
        if "max_pressure_Pa" in values:
            values["max_pressure_Pa"] = abs(values["max_pressure_Pa"])

        flooding = cls(receding, **values)
        flooding._check_angles()
        flooding._check_ranges()
        return flooding

    def _check_angles(self) -> None:
        if self.advancing_angle_deg[0] < self.receding_angle_deg:
            raise LietsError(
                f"Water cannot advance at {self.advancing_angle_deg[0]:g}° if it recedes at "
                f"{self.receding_angle_deg:g}°. Raise `advancing_angle_deg`, or lower `contact_angle_deg`."
            )
        if self.oil_wet_angle_deg[0] < 90 or self.oil_wet_angle_deg[1] == 90:
            raise LietsError(
                "`oil_wet_angle_deg` is measured through the water, so it must lie above 90, as in 120:150."
            )
        if self.oil_wet_fraction and self.advancing_angle_deg[0] > 90:
            raise LietsError(
                "When `oil_wet_fraction` is given, `advancing_angle_deg` applies to the pores that stay water-wet, so "
                "its range must start below 90. Give the angle of the oil-wet pores as `oil_wet_angle_deg`."
            )

    def _check_ranges(self) -> None:
        for key, low, high in ("hysteresis_deg", 0, 180), ("initial_water", 0, 0.95), ("max_pressure_Pa", 1e-3, 1e12):
            value = getattr(self, key)
            if value is not None and not low <= value <= high:
                raise LietsError(f"`{key}` must be from {low:g} to {high:g}, not {value:g}.")
        for key, low, high in ("seed", 0, 2**63), ("seeds", 1, MOST_SEEDS):
            value = getattr(self, key)
            if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
                raise LietsError(f"`{key}` must be a whole number from {low} to {high:g}, not {value!r}.")

    def water_wet(self) -> "Flooding":
        """Return a copy with the default water-wet advancing angles, and no oil-wet pores."""
        angles = _default_advancing_angles(self.receding_angle_deg)
        return replace(self, advancing_angle_deg=angles, oil_wet_fraction=0.0)

    def warnings(self) -> list[str]:
        """Warn if over a third of the pores have an advancing angle near 90°, where the pore-filling rule changes."""
        among_water_wet = (1 - self.oil_wet_fraction) * _fraction_near_neutral(*self.advancing_angle_deg)
        among_oil_wet = self.oil_wet_fraction * _fraction_near_neutral(*self.oil_wet_angle_deg)
        if among_water_wet + among_oil_wet <= 1 / 3:
            return []
        text = (
            f"The advancing contact angle is within {NEUTRAL_WITHIN:g}° of 90° in many of the pores. Near 90° the "
            "network model changes its rule for filling pores, as pnflow does, and the residual oil saturation can "
            "jump by 0.3 or more within a degree. Give a wide range of angles, such as 70:110."
        )
        return [warning("neutral_wetting", text)]

    def summary(self) -> dict[str, Any]:
        """Return the fields as a dict that JSON can store, with each range as a list."""
        return {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()}


# The settings that go into a `Flooding` under their own names.
KEYS = tuple(field.name for field in fields(Flooding) if field.name not in ("receding_angle_deg", "oil_wet_range"))


class Conditions(NamedTuple):
    """The inputs of a relative permeability model, apart from the rock, the flow axis and the Stokes tolerance."""

    pair: Fluids
    flooding: Flooding | None  # None for the image model
    saturations: int  # the number of points in each curve
    threads: int
    connate_water: float = 0.0
    composition: "Composition | None" = None  # the rock's porous phases, if materials were given
    throat_rule: str = "either"  # which of its two pores a throat takes its contact angle from
    fits_corey: bool = True  # the Corey fit takes longer than the flood of a small network, so variants skip it


def has_oil_wet_walls(flooding: dict[str, Any]) -> bool:
    """Tell whether oil wets any pore walls in a flood, given the flood's `Flooding.summary`."""
    return bool(flooding["oil_wet_fraction"] or flooding["advancing_angle_deg"][1] > 90)


def wettability_given(flooding: dict[str, Any]) -> dict[str, Any]:
    """Return the advancing angles and oil-wet fraction in a `Flooding.summary`, with None for a default value."""
    is_default = tuple(flooding["advancing_angle_deg"]) == _default_advancing_angles(flooding["receding_angle_deg"])
    return {
        "advancing_angle_deg": None if is_default else flooding["advancing_angle_deg"],
        "oil_wet_fraction": flooding["oil_wet_fraction"] or None,
    }


def _default_advancing_angles(receding_deg: float) -> Angles:
    """Return the default range of advancing angles, raised where needed so that none is below the receding angle."""
    low, high = WATER_WET_ANGLES
    return max(receding_deg, low), max(receding_deg, high)


def _fraction_near_neutral(low: float, high: float) -> float:
    """Return the fraction of a range of contact angles that lies within `NEUTRAL_WITHIN` degrees of 90°."""
    overlap = min(high, 90 + NEUTRAL_WITHIN) - max(low, 90 - NEUTRAL_WITHIN)
    return max(overlap, 0) / (high - low) if high > low else float(overlap >= 0)


def _range_ends(given: Any) -> tuple[float, float]:
    """Return the two ends of a range that is given as one number, as 'LOW:HIGH' or as a pair. Bad input gives NaNs."""
    try:
        if isinstance(given, str):
            ends = given.split(":")
        elif hasattr(given, "__len__"):
            ends = list(given)
        else:
            ends = [given]
        if len(ends) == 1:
            ends = [ends[0], ends[0]]
        low, high = (math.nan if isinstance(end, bool) else float(end) for end in ends)
    except (TypeError, ValueError):
        return math.nan, math.nan
    return low, high


def parse_fractions(given: Any) -> tuple[float, float]:
    """Return the lowest and highest oil-wet fraction, from one number, the text 'LOW:HIGH' or a pair."""
    low, high = _range_ends(given)
    if not 0 <= low <= high <= 1:
        raise LietsError(f"should be from 0 to 1, or a rising range such as 0.3:0.7, not {given!r}.")
    return low, high


def parse_angles(given: Any) -> Angles:
    """Return the lowest and highest contact angle in degrees, from one number, the text 'LOW:HIGH' or a pair."""
    low, high = _range_ends(given)
    if 0 <= low <= high <= 180:
        return low, high
    message = f"should be from 0 to 180 degrees, or a rising range such as 30:50, not {given!r}."
    if isinstance(given, int) and given > 180:
        # YAML reads an unquoted 30:50 as minutes and seconds, which gives 1850.
        message += " In a config, put a range in quotes or brackets."
    raise LietsError(message)
