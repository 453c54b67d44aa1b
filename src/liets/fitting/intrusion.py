"""Correct a measured mercury injection curve for closure, and interpolate it.

Closure, or conformance, is the mercury that fills the rough surface of a plug before any enters a pore throat.
"""

from dataclasses import dataclass

import numpy as np

from liets.errors import LietsError
from liets.materials.fluids import FLUIDS, MERCURY

MOST_CLOSURE = 0.15  # of the intruded volume. A larger share is taken to be real pores, such as vugs
RISING_PART = (0.4, 0.85)  # the wetting saturations between which the steepest intrusion is looked for
SLOPE_SPAN = 0.15  # the half-width in ln(pressure) over which a slope is measured
LAST_PRESSURE_PA = 4e8  # a porosimeter's limit. A curve that stops earlier is assumed to reach saturation 0 here


@dataclass(frozen=True)
class Intrusion:
    """A mercury injection curve and its closure correction.

    The pressures rise, and are scaled to mercury's standard tension and contact angle. A saturation is that of the
    wetting phase: the fraction of the pore volume that mercury has not entered.
    """

    pressure_Pa: np.ndarray
    measured_saturation: np.ndarray
    closure_pressure_Pa: float
    closure: float  # the fraction of the measured intrusion that is subtracted
    label: str = "laboratory"

    @classmethod
    def of(cls, pressure_Pa: np.ndarray, saturation: np.ndarray, closure_pressure_Pa: float | None) -> "Intrusion":
        """Correct a measured curve of wetting `saturation` for the mercury that entered below the closure pressure.

        If `closure_pressure_Pa` is None, it is half the entry pressure. Then no correction is made if it would remove
        more than 15% of the intruded volume.
        """
        is_positive = pressure_Pa > 0
        pressure_Pa = pressure_Pa[is_positive]
        saturation = np.minimum.accumulate(saturation[is_positive])
        if not len(saturation) or saturation[0] < RISING_PART[1] or saturation[-1] > RISING_PART[0]:
            raise LietsError(
                f"A fit needs a mercury curve that starts below {1 - RISING_PART[1]:.0%} mercury saturation, and "
                f"reaches at least {1 - RISING_PART[0]:.0%}. Give the complete curve, or leave out `mercury`."
            )
        measured = cls(pressure_Pa, saturation.clip(0, 1), 0.0, 0.0)
        closure_Pa = measured.entry_pressure_Pa() / 2 if closure_pressure_Pa is None else closure_pressure_Pa
        closure = 1 - measured.saturation_at(closure_Pa) if closure_Pa else 0.0
        if closure_pressure_Pa is None and closure > MOST_CLOSURE:
            return measured
        if closure > 1 / 2:
            raise LietsError(
                f"`closure_pressure_Pa` is too high: {closure:.0%} of the mercury has entered by then, which is more "
                "than the plug's surface can hold. Give a lower pressure."
            )
        return cls(pressure_Pa, measured.measured_saturation, closure_Pa, closure)

    @property
    def saturation(self) -> np.ndarray:
        """The wetting saturation at each pressure, corrected for closure."""
        return (self.measured_saturation / (1 - self.closure)).clip(max=1)

    def saturation_at(self, pressure_Pa: float) -> float:
        """Return the closure-corrected wetting saturation at a mercury pressure, interpolated in log pressure."""
        return float(np.interp(np.log(pressure_Pa), np.log(self.pressure_Pa), self.saturation))

    def pressure_at(self, saturation: float) -> float:
        """Return the lowest mercury pressure in Pa at which the corrected wetting saturation falls to `saturation`."""
        end = max(LAST_PRESSURE_PA, self.pressure_Pa[-1])
        return pressure_at(np.append(self.pressure_Pa, end), np.append(self.saturation, 0), saturation)

    def throat_um(self, saturation: float) -> float:
        """Return the diameter in µm of the throats that mercury is entering at this wetting `saturation`."""
        return float(2 * FLUIDS[MERCURY].pressure_Pa(1) / self.pressure_at(saturation))

    def entry_pressure_Pa(self) -> float:
        """Return mercury's entry pressure: where the steepest tangent of saturation against log pressure reaches 1."""
        pressures = [self.pressure_at(each) for each in np.linspace(*RISING_PART, 46)]
        step = np.exp(SLOPE_SPAN)
        slopes = [
            (self.saturation_at(pressure / step) - self.saturation_at(pressure * step)) / (2 * SLOPE_SPAN)
            for pressure in pressures
        ]
        steepest = int(np.argmax(slopes))
        return float(pressures[steepest] * np.exp((self.saturation_at(pressures[steepest]) - 1) / slopes[steepest]))

    def in_words(self) -> str:
        """Return a sentence that tells the user which closure correction was applied to the mercury curve."""
        if not self.closure:
            return "The mercury curve was not corrected for closure. To correct it, give `closure_pressure_Pa`."
        return (
            f"Closure: the {self.closure:.1%} of the mercury that entered below {self.closure_pressure_Pa / 1e3:.3g} "
            "kPa is subtracted, since it only fills the plug's surface. To change that, give `closure_pressure_Pa`."
        )


def pressure_at(pressure_Pa: np.ndarray, saturation: np.ndarray, wanted: float) -> float:
    """Return the pressure at which a drainage curve's falling `saturation` reaches `wanted`.

    The interpolation is linear in log pressure. If the saturation never falls so far, the last pressure is returned.
    """
    after = int(np.searchsorted(-saturation, -wanted))
    pair = slice(max(after - 1, 0), after + 1)
    return float(np.exp(np.interp(-wanted, -saturation[pair], np.log(pressure_Pa[pair]))))
