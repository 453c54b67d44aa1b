"""The misfit between computed and laboratory curves of capillary pressure and relative permeability."""

from typing import Any, NamedTuple

import numpy as np

from liets.laboratory.capillary import MeasuredCapillary
from liets.laboratory.relperm import MeasuredRelperm
from liets.materials.fluids import PROCESSES, Fluids

NEARLY_FULL = 0.98  # points where both saturations exceed this are left out, since any two curves agree there
AS_DRY_WITHIN = 0.02  # a measured point still counts if it is this much drier than the driest computed point


class CapillaryMisfit(NamedTuple):
    """How far a computed capillary pressure curve lies from a measured one. None means that they do not overlap."""

    misfit: float | None  # root mean square in saturation, at the laboratory's pressures that the image resolves
    pressure_ratio: float | None  # computed over measured pressure, at a saturation of 0.5


def capillary_misfit(measured: MeasuredCapillary, result: dict[str, Any]) -> CapillaryMisfit:
    """Compare a measured capillary pressure curve with the summary of a `capillary` result.

    The measured pressures are first converted to the result's fluid pair.
    """
    measured_Pa = measured.scale_to(Fluids.of(result)) * measured.pressure_Pa
    computed_Pa = np.array(result["pressure_Pa"])
    computed_saturation = np.array(result["wetting_saturation"])
    limit_Pa = result["resolved_up_to_Pa"]

    interpolated = np.interp(measured_Pa, computed_Pa, computed_saturation)
    used = (measured_Pa <= limit_Pa) & (np.minimum(interpolated, measured.wetting_saturation) < NEARLY_FULL)
    misfit = _rms((interpolated - measured.wetting_saturation)[used])

    computed_median = _half_drained(computed_Pa, computed_saturation)
    measured_median = _half_drained(measured_Pa, measured.wetting_saturation)
    if computed_median and measured_median and computed_median <= limit_Pa:
        return CapillaryMisfit(misfit, computed_median / measured_median)
    return CapillaryMisfit(misfit, None)


def relperm_misfits(measured: MeasuredRelperm, result: dict[str, Any]) -> dict[str, float | None]:
    """Return the root mean square difference between a measured kr curve and a `relperm` result's, by process.

    A measured curve whose process is unknown is compared with both drainage and imbibition. Measured points outside
    the computed range of saturation are left out, except that the non-wetting kr is known to be 0 beyond the wettest
    computed point. The misfit is None if no point is left.
    """
    misfits: dict[str, float | None] = {}
    processes = [measured.process] if measured.process else PROCESSES
    for process in processes:
        computed = np.array([result[process]["wetting_saturation"], result[process][f"k_{measured.fluid}"]], float)
        saturation, values = computed[:, computed[0].argsort()]
        misfits[process] = None
        if len(saturation):
            beyond = 0.0 if measured.fluid == "nonwetting" else np.nan
            interpolated = np.interp(measured.wetting_saturation, saturation, values, right=beyond)
            used = ~np.isnan(interpolated) & (measured.wetting_saturation > saturation[0] - AS_DRY_WITHIN)
            misfits[process] = _rms((interpolated - measured.relative_permeability)[used])
    return misfits


def _half_drained(pressure: np.ndarray, saturation: np.ndarray) -> float | None:
    """Return the capillary pressure at a wetting saturation of 0.5, or None if the curve does not pass 0.5."""
    falling = np.minimum.accumulate(saturation)
    return float(np.interp(0.5, falling[::-1], pressure[::-1])) if falling[0] >= 0.5 >= falling[-1] else None


def _rms(differences: np.ndarray) -> float | None:
    return float(np.sqrt(np.mean(differences**2))) if len(differences) else None
