"""How far our curves lie from a laboratory's."""

from typing import Any, NamedTuple

import numpy as np

from liets.laboratory.capillary import MeasuredCapillary
from liets.laboratory.relperm import MeasuredRelperm
from liets.materials.fluids import PROCESSES, Fluids

NEARLY_FULL = 0.98  # where both curves are, they agree for nothing
AS_DRY_WITHIN = 0.02


class CapillaryMisfit(NamedTuple):
    """Either is None where the two curves have nothing to compare."""

    misfit: float | None  # root mean square in saturation, at the laboratory's pressures that the image resolves
    pressure_ratio: float | None  # ours over the laboratory's, at a saturation of a half


def capillary_misfit(measured: MeasuredCapillary, result: dict[str, Any]) -> CapillaryMisfit:
    """Compare a measured curve with the `summary` of a result, in that result's fluids."""
    pair = Fluids.of(result)
    theirs = measured.scale_to(pair) * measured.pressure_Pa, measured.wetting_saturation
    ours = np.array(result["pressure_Pa"]), np.array(result["wetting_saturation"])
    at_theirs = np.interp(theirs[0], *ours)
    used = (theirs[0] <= result["resolved_up_to_Pa"]) & (np.minimum(at_theirs, theirs[1]) < NEARLY_FULL)
    own, other = _half_drained(*ours), _half_drained(*theirs)
    is_resolved = own and own <= result["resolved_up_to_Pa"]
    return CapillaryMisfit(_rms((at_theirs - theirs[1])[used]), own / other if own and other and is_resolved else None)


def relperm_misfits(measured: MeasuredRelperm, result: dict[str, Any]) -> dict[str, float | None]:
    """Return the root mean square difference at the measured points, by each process that the curve may be of.

    Drier points than ours do not count. Beyond a flood's end, only the trapped fluid's 0 is known.
    """
    found: dict[str, float | None] = {}
    for process in [measured.process] if measured.process else PROCESSES:
        ours = np.array([result[process]["wetting_saturation"], result[process][f"k_{measured.fluid}"]], float)
        saturation, values = ours[:, ours[0].argsort()]
        found[process] = None
        if len(saturation):
            beyond = 0.0 if measured.fluid == "nonwetting" else np.nan
            at_theirs = np.interp(measured.wetting_saturation, saturation, values, right=beyond)
            used = ~np.isnan(at_theirs) & (measured.wetting_saturation > saturation[0] - AS_DRY_WITHIN)
            found[process] = _rms((at_theirs - measured.relative_permeability)[used])
    return found


def _half_drained(pressure: np.ndarray, saturation: np.ndarray) -> float | None:
    falling = np.minimum.accumulate(saturation)
    return float(np.interp(0.5, falling[::-1], pressure[::-1])) if falling[0] >= 0.5 >= falling[-1] else None


def _rms(differences: np.ndarray) -> float | None:
    return float(np.sqrt(np.mean(differences**2))) if len(differences) else None
