"""A laboratory's mercury curve, with its closure corrected.

Closure is the mercury that fills the hollows of a plug's surface before any enters a throat.
"""

from dataclasses import dataclass

import numpy as np

from liets.errors import LietsError
from liets.materials.fluids import FLUIDS, MERCURY

MOST_CLOSURE = 0.15  # of the intruded volume. More is taken for real pores, as in a rock with vugs
RISING_PART = (0.4, 0.85)  # the saturations between which the main rise is looked for
SLOPE_SPAN = 0.15  # of ln(pressure), each way
LAST_PRESSURE_PA = 4e8  # of a porosimeter, by which a curve that stops short is taken to end


@dataclass(frozen=True)
class Intrusion:
    """The pressures rise, and are of mercury at its usual tension and angle."""

    pressure_Pa: np.ndarray
    measured_saturation: np.ndarray
    closure_pressure_Pa: float
    closure: float  # of the intruded volume, as measured
    label: str = "laboratory"

    @classmethod
    def of(cls, pressure_Pa: np.ndarray, saturation: np.ndarray, closure_pressure_Pa: float | None) -> "Intrusion":
        """Correct a measured curve at that pressure, or else at half of the one at which its main rise begins."""
        pressure_Pa, saturation = pressure_Pa[pressure_Pa > 0], np.minimum.accumulate(saturation[pressure_Pa > 0])
        if not len(saturation) or saturation[0] < RISING_PART[1] or saturation[-1] > RISING_PART[0]:
            raise LietsError(
                f"A fit needs a mercury curve that starts with under {1 - RISING_PART[1]:.0%} of the pores entered, "
                f"and goes on until {1 - RISING_PART[0]:.0%} are. Give a whole one, or leave it out."
            )
        measured = cls(pressure_Pa, saturation.clip(0, 1), 0.0, 0.0)
        at = measured.entry_pressure_Pa() / 2 if closure_pressure_Pa is None else closure_pressure_Pa
        closure = 1 - measured.saturation_at(at) if at else 0.0
        if closure_pressure_Pa is None and closure > MOST_CLOSURE:
            return measured
        if closure > 1 / 2:
            raise LietsError(f"By closure_pressure_Pa, {closure:.0%} of the mercury has entered. Give a lower one.")
        return cls(pressure_Pa, measured.measured_saturation, at, closure)

    @property
    def saturation(self) -> np.ndarray:
        """The wetting saturation, corrected."""
        return (self.measured_saturation / (1 - self.closure)).clip(max=1)

    def saturation_at(self, pressure_Pa: float) -> float:
        """Interpolate the corrected curve."""
        return float(np.interp(np.log(pressure_Pa), np.log(self.pressure_Pa), self.saturation))

    def pressure_at(self, saturation: float) -> float:
        """Return the lowest pressure at which the corrected curve has fallen so far."""
        end = max(LAST_PRESSURE_PA, self.pressure_Pa[-1])
        return pressure_at(np.append(self.pressure_Pa, end), np.append(self.saturation, 0), saturation)

    def throat_um(self, saturation: float) -> float:
        """Return the diameter through which mercury enters at that saturation."""
        return float(2 * FLUIDS[MERCURY].pressure_Pa(1) / self.pressure_at(saturation))

    def entry_pressure_Pa(self) -> float:
        """Return where the tangent to the main rise, against the logarithm of pressure, meets a saturation of 1."""
        places = [self.pressure_at(each) for each in np.linspace(*RISING_PART, 46)]
        step = np.exp(SLOPE_SPAN)
        slopes = [(self.saturation_at(at / step) - self.saturation_at(at * step)) / (2 * SLOPE_SPAN) for at in places]
        steepest = int(np.argmax(slopes))
        return float(places[steepest] * np.exp((self.saturation_at(places[steepest]) - 1) / slopes[steepest]))

    def in_words(self) -> str:
        """Say what was corrected."""
        if not self.closure:
            return "The mercury curve has no closure taken off. If it needs that, give closure_pressure_Pa."
        return (
            f"Closure: the {self.closure:.1%} of the mercury that entered below {self.closure_pressure_Pa / 1e3:.3g} "
            "kPa is taken off, as filling the plug's surface. To change that, give closure_pressure_Pa."
        )


def pressure_at(pressure_Pa: np.ndarray, saturation: np.ndarray, wanted: float) -> float:
    """Interpolate a falling curve in the logarithm of pressure. One that never falls so far gives its last."""
    after = int(np.searchsorted(-saturation, -wanted))
    pair = slice(max(after - 1, 0), after + 1)
    return float(np.exp(np.interp(-wanted, -saturation[pair], np.log(pressure_Pa[pair]))))
