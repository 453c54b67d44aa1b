"""What the network model is asked, checked. A study's config reads this, so it imports nothing heavy."""

import math
import numbers
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from liets.errors import LietsError, check_choice
from liets.materials.fluids import Fluids
from liets.properties.networks.settings import NETWORK_METHODS
from liets.properties.twophase.settings import MODELS

if TYPE_CHECKING:
    from liets.materials.composition import Composition

Angles = tuple[float, float]
ADVANCING, OIL_WET = (30.0, 50.0), (120.0, 150.0)
OilWetPores = Literal["random", "largest", "smallest"]
OIL_WET_PORES = get_args(OilWetPores)
NETWORKS = tuple(NETWORK_METHODS)
MOST_SEEDS = 1000
NEUTRAL_WITHIN = 5.0  # degrees


@dataclass(frozen=True)
class Flooding:
    """Angles are in degrees, through the water, and each element draws its own evenly from a range."""

    receding_angle_deg: float
    advancing_angle_deg: Angles = ADVANCING
    oil_wet_fraction: float = 0.0
    oil_wet_angle_deg: Angles = OIL_WET
    oil_wet_pores: str = "random"
    hysteresis_deg: float = 25.0
    initial_water: float | None = None
    max_pressure_Pa: float | None = None
    seed: int = 0
    seeds: int = 5
    oil_wet_range: tuple[float, float] | None = None  # that was given in place of the fraction, which is its middle

    @classmethod
    def parse(cls, pair: Fluids, **given: Any) -> "Flooding":
        """Check the settings. None stands for a value that was left out."""
        given = {key: value for key, value in given.items() if value is not None}
        if pair.is_reversed:
            raise LietsError(
                "In the network model the rock starts water-wet, so contact_angle_deg must be under 90. For an oil-wet "
                "rock, give advancing_angle_deg, such as 120:150."
            )
        receding = min(pair.contact_angle_deg, 180 - pair.contact_angle_deg)
        if (unused := given.keys() & {"oil_wet_angle_deg", "oil_wet_pores"}) and "oil_wet_fraction" not in given:
            raise LietsError(f"{min(unused)} needs an oil_wet_fraction, such as 0.5.")
        angles: dict[str, Any] = {
            key: parse_angles(key, given[key]) for key in given.keys() & {"advancing_angle_deg", "oil_wet_angle_deg"}
        }
        if "oil_wet_fraction" in given:
            low, high = parse_fractions(given["oil_wet_fraction"])
            given |= {"oil_wet_fraction": (low + high) / 2, "oil_wet_range": (low, high) if low < high else None}
        if "max_pressure_Pa" in given:
            given["max_pressure_Pa"] = abs(given["max_pressure_Pa"])
        usual: dict[str, Any] = {"advancing_angle_deg": tuple(_usual_angles(receding))}
        flooding = cls(receding, **(usual | given | angles))
        flooding._check()
        return flooding

    def _check(self) -> None:
        check_choice("oil_wet_pores", self.oil_wet_pores, OIL_WET_PORES)
        if self.advancing_angle_deg[0] < self.receding_angle_deg:
            raise LietsError(
                f"Water cannot advance at {self.advancing_angle_deg[0]:g}° if it recedes at "
                f"{self.receding_angle_deg:g}°. Raise advancing_angle_deg, or lower contact_angle_deg."
            )
        if self.oil_wet_angle_deg[0] < 90 or self.oil_wet_angle_deg[1] == 90:
            raise LietsError("oil_wet_angle_deg is measured through the water, so it lies above 90, as in 120:150.")
        if self.oil_wet_fraction and self.advancing_angle_deg[0] > 90:
            raise LietsError(
                "With an oil_wet_fraction, advancing_angle_deg is that of the other pores, so it must start below 90."
            )
        for name, value, low, high in (
            ("hysteresis_deg", self.hysteresis_deg, 0, 180),
            ("initial_water", self.initial_water or 0, 0, 0.95),
            ("max_pressure_Pa", 1 if self.max_pressure_Pa is None else self.max_pressure_Pa, 1e-3, 1e12),
        ):
            if not low <= value <= high:
                raise LietsError(f"{name} must be from {low:g} to {high:g}, not {value:g}.")
        for name, count, low, high in ("seed", self.seed, 0, 2**63), ("seeds", self.seeds, 1, MOST_SEEDS):
            if not isinstance(count, numbers.Integral) or not low <= count <= high:
                raise LietsError(f"{name} must be a whole number from {low} to {high:g}, not {count!r}.")

    def water_wet(self) -> "Flooding":
        """Return the same with the usual, water-wet angles."""
        low, high = _usual_angles(self.receding_angle_deg)
        return replace(self, advancing_angle_deg=(low, high), oil_wet_fraction=0.0)

    def warnings(self) -> list[str]:
        """Warn of a flood in which many of the pores have an angle at which the rule for filling them changes."""
        shares = (1 - self.oil_wet_fraction, self.advancing_angle_deg), (self.oil_wet_fraction, self.oil_wet_angle_deg)
        if sum(share * _share_near_neutral(*angles) for share, angles in shares) <= 1 / 3:
            return []
        return [
            f"Water advances within {NEUTRAL_WITHIN:g}° of 90° in many of the pores. There the model changes its rule "
            "for filling them, as pnflow does, and the residual oil can jump by 0.3 or more within a degree. Give a "
            "wide range, such as 70:110."
        ]

    def summary(self) -> dict[str, Any]:
        """Return the settings as plain values."""
        return {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()}


def has_oil_wet_walls(flooding: dict[str, Any]) -> bool:
    """Tell from a flooding's summary whether oil wets any of the rock."""
    return bool(flooding["oil_wet_fraction"] or flooding["advancing_angle_deg"][1] > 90)


def wettability_given(flooding: dict[str, Any]) -> dict[str, Any]:
    """Return the settings in a flooding's summary that make its walls other than the usual water-wet ones."""
    is_usual = flooding["advancing_angle_deg"] == _usual_angles(flooding["receding_angle_deg"])
    return {
        "advancing_angle_deg": None if is_usual else flooding["advancing_angle_deg"],
        "oil_wet_fraction": flooding["oil_wet_fraction"] or None,
    }


def _usual_angles(receding: float) -> list[float]:
    return [max(receding, end) for end in ADVANCING]


def _share_near_neutral(low: float, high: float) -> float:
    overlap = min(high, 90 + NEUTRAL_WITHIN) - max(low, 90 - NEUTRAL_WITHIN)
    return max(overlap, 0) / (high - low) if high > low else float(overlap >= 0)


KEYS = tuple(name for name in Flooding.__dataclass_fields__ if name not in ("receding_angle_deg", "oil_wet_range"))


class Conditions(NamedTuple):
    """The conditions are all that decides the curves of a network. The image model has no `flooding`."""

    pair: Fluids
    flooding: Flooding | None
    saturations: int
    threads: int
    connate_water: float = 0.0
    composition: "Composition | None" = None
    throat_rule: str = "either"
    fits_corey: bool = True  # which takes longer than a small network's flood


def choose_flooding(method: str, pair: Fluids, network: str | None, given: dict[str, Any]) -> Flooding | None:
    """Make a flood's settings from the values of the `KEYS`. None for the image model, which takes none of them."""
    check_choice("method", method, MODELS)
    if method == "network":
        check_choice("network", network or NETWORKS[0], NETWORKS)
        return Flooding.parse(pair, **given)
    if stray := [key for key, value in (given | {"network": network}).items() if value is not None]:
        raise LietsError(f"{stray[0]} needs method network. The image model is of a rock that water wets strongly.")
    return None


def _ends(given: Any) -> tuple[float, float]:
    """Read one number, 'LOW:HIGH' or a pair. Anything else gives NaN."""
    ends = given.split(":") if isinstance(given, str) else given if hasattr(given, "__len__") else [given]
    try:
        low, high = (
            math.nan if isinstance(end, bool) else float(end) for end in [*ends] * (2 if len(ends) == 1 else 1)
        )
    except (TypeError, ValueError):
        return math.nan, math.nan
    return low, high


def parse_fractions(given: Any) -> tuple[float, float]:
    """Read the oil-wet fraction, or its range."""
    low, high = _ends(given)
    if not 0 <= low <= high <= 1:
        raise LietsError(f"oil_wet_fraction must be from 0 to 1, or a rising range such as 0.3:0.7, not {given!r}.")
    return low, high


def parse_angles(name: str, given: Any) -> Angles:
    """Read an angle, or its range."""
    low, high = _ends(given)
    if 0 <= low <= high <= 180:
        return low, high
    # YAML reads 30:50 as minutes and seconds.
    hint = " In a config, put a range in quotes or brackets." * (isinstance(given, int) and given > 180)
    raise LietsError(f"{name} should be an angle from 0 to 180, or a rising range such as 30:50, not {given!r}.{hint}")
