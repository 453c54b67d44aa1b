"""The smooth curves of a result, what follows from them, and how well they and Corey's fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from liets.properties.twophase.corey import Corey
from liets.properties.twophase.let import Let, fit_flood, fit_permeabilities, points_of, with_pressure
from liets.properties.twophase.result import Curves, RelativePermeability
from liets.properties.twophase.settings import FITTED
from liets.properties.twophase.welge import at_cuts

MOST_MISS = 0.1


def with_fits(result: RelativePermeability, viscosity_ratio: float) -> RelativePermeability:
    """Add LET's curves and the oil that remains, and warn of any fit that misses."""
    fitted = {name: replace(getattr(result, name), let=let) for name, let in _fit(result).items()}
    flood = fitted["imbibition"].let if "imbibition" in fitted else None
    remaining = at_cuts(flood, viscosity_ratio) if flood and not result.pair.is_reversed else {}
    changes: dict[str, Any] = fitted | remaining
    result = replace(result, viscosity_ratio=float(viscosity_ratio), **changes)
    return replace(result, warnings=result.warnings + _warnings(result))


def _fit(result: RelativePermeability) -> dict[str, Let]:
    """Every flood starts where drainage ends, so that any two make a pair for hysteresis."""
    points = {name: points_of(vars(curves)) for name in FITTED if (curves := getattr(result, name))}
    if not (first := points.pop("drainage")):
        return {}
    # The image model stops where its voxels do, and a network at a pressure of our choosing.
    highest_Pa = first.pressure_near_end(is_dry=True) if result.flooding else float(first.pressure_Pa[0])
    drainage = with_pressure(fit_permeabilities(first), first, highest_Pa)
    fitted = {"drainage": drainage}
    for name, own in points.items():
        if own:
            zero_at = result.amott_water_index if name == "imbibition" else None
            fitted[name] = fit_flood(own, drainage, zero_at)
    return fitted


def largest_miss(corey: Corey, curves: Curves) -> float:
    """Return the largest difference between Corey's curves and a point."""
    saturation = np.array(curves.wetting_saturation)
    wetting = corey.wetting(saturation) - np.array(curves.k_wetting, float)
    return float(np.nanmax(np.abs([wetting, corey.nonwetting(saturation) - curves.k_nonwetting])))


def _warnings(result: RelativePermeability) -> list[str]:
    processes = {"drainage": result.drainage, "imbibition": result.imbibition}
    misses = {
        "Corey's": {name: largest_miss(each.corey, each) for name, each in processes.items() if each.corey},
        "The LET": {name: each.let.largest_miss for name, each in processes.items() if each.let},
    }
    advice = {
        "Corey's": "Do not take its exponents for this rock's curves.",
        "The LET": "The smooth tables are as far off. Single throats make such steps in a small sample: use a larger.",
    }
    warnings = []
    for family, own in misses.items():
        if listed := " and ".join(f"{miss:.2f} in {process}" for process, miss in own.items() if miss > MOST_MISS):
            warnings.append(f"{family} fit misses a point by {listed}. {advice[family]}")
    return warnings
