"""Low, base and high cases of the relative permeability curves, which enclose the curves of all of a rock's variants.

At each saturation, the low case has the most mobile water and the least mobile oil of any variant. The high case has
the opposite.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from liets.properties.twophase.let import (
    NARROWEST_SPAN,
    SMALL_VALUES_ROOT,
    Let,
    Points,
    fit_flood,
    fit_permeabilities,
    points_of,
)
from liets.properties.twophase.settings import CASES, CUTS, FITTED
from liets.properties.twophase.welge import at_cuts

# What can be varied. Results store these names as keys.
SEED = "random seeds"
PARTS = "parts of the sample, along each axis"
NETWORK = "the network"
THROATS = "the rule for a throat between unlike pores"
WETTABILITY = "wettability"
USUAL = (SEED, PARTS, NETWORK, THROATS, WETTABILITY)
LEANS = {"low": -1, "high": 1}  # 1 makes the oil more mobile and the water less, and -1 does the opposite
SATURATIONS = 25  # the number of saturations at which the envelope of the variants is evaluated
Variant = dict[str, Any]  # the name of what was `varied`, and the points of each process


def as_variant(varied: str, result: dict[str, Any]) -> Variant:
    """Keep the points of a relative permeability result's summary, labelled with the name of what was `varied`.

    The returned dict is empty unless both fluids flow in both drainage and imbibition.
    """
    if not (points_of(result["drainage"]) and points_of(result["imbibition"])):
        return {}
    keys = "wetting_saturation", "k_wetting", "k_nonwetting", "pressure_Pa"
    variant: Variant = {"varied": varied}
    for process in FITTED:
        if result.get(process):
            variant[process] = {key: result[process][key] for key in keys}
    return variant


def range_of(result: dict[str, Any], variants: list[Variant]) -> dict[str, Any] | None:
    """Return the `uncertainty` of a relative permeability result, given its summary and the curves of its variants.

    The dict has the LET curves of the `low`, `base` and `high` cases. Under `varied`, it has the range of residual oil
    saturation for each thing that was varied. Returns None if the result has no LET fit of imbibition.
    """
    base = {}
    for process in FITTED:
        curves = result.get(process)
        if curves and curves.get("let"):
            base[process] = Let.from_summary(curves["let"])
    if "imbibition" not in base:
        return None

    cases = dict.fromkeys(CASES, _case_summary(base, result["viscosity_ratio"]))
    if variants:
        for name, lean in LEANS.items():
            fitted = _case_summary(_fit_case(base, variants, lean), result["viscosity_ratio"])
            # If the base case is itself the extreme, the fit of the envelope can fall on the wrong side of the base.
            if all(lean * (fitted[cut] - cases["base"][cut]) <= 0 for cut in CUTS):
                cases[name] = fitted

    residuals: dict[str, list[float]] = {}
    for variant in variants:
        residuals.setdefault(variant["varied"], []).append(1 - max(variant["imbibition"]["wetting_saturation"]))
    varied = {
        name: {"floods": len(values), "least_trapped": min(values), "most_trapped": max(values)}
        for name, values in residuals.items()
    }
    return {"varied": varied} | cases


def residuals_in_words(varied: dict[str, Any]) -> str:
    """Spell the range of residual oil saturation in one entry of `uncertainty["varied"]`, as in '0.21 to 0.35'."""
    least = f"{varied['least_trapped']:.2f}"
    most = f"{varied['most_trapped']:.2f}"
    return least if least == most else f"{least} to {most}"


def _case_summary(case: dict[str, Let], viscosity_ratio: float) -> dict[str, Any]:
    """Return a case's residual oil, remaining oil at each water cut and LET curves, as a dict that JSON can store."""
    flood = case["imbibition"]
    numbers = {"trapped_saturation": flood.residual} | at_cuts(flood, viscosity_ratio)
    return numbers | {name: asdict(let) for name, let in case.items()}


def _fit_case(base: dict[str, Let], variants: list[Variant], lean: int) -> dict[str, Let]:
    """Fit the LET curves of the high case (`lean` 1) or the low case (-1), and return them by process.

    Both cases keep the base case's initial water saturation, so that all three hold the same oil in place.
    """
    envelopes = {}
    for process, let in base.items():
        # A variant without oil-wet walls has no separate flood for gas, since its imbibition serves for gas too.
        points = (points_of(variant.get(process, variant["imbibition"])) for variant in variants)
        envelopes[process] = _envelope(let, [each for each in points if each], lean)
    fitted = fit_permeabilities(envelopes.pop("drainage"), lean)
    drainage = base["drainage"].with_permeabilities(fitted.wetting, fitted.nonwetting)
    case = {"drainage": drainage}
    for process, envelope in envelopes.items():
        case[process] = fit_flood(envelope, drainage, base[process].zero_at, lean)
    return case


def _envelope(base: Let, variants: list[Points], lean: int) -> Points:
    """Return the envelope of the base curves and the variants that favours oil the most (`lean` 1) or the least (-1).

    The envelope's capillary pressure is the base case's, stretched to the envelope's range of saturation.
    """
    pick_oil = np.max if lean > 0 else np.min
    pick_water = np.min if lean > 0 else np.max
    wettest = pick_oil([1 - base.residual, *(each.saturation[-1] for each in variants)])
    saturation = np.linspace(base.driest_saturation, max(wettest, base.driest_saturation + NARROWEST_SPAN), SATURATIONS)
    curves = [(base.k_wetting(saturation), base.k_nonwetting(saturation))]
    curves += [_interpolate(saturation, each) for each in variants]
    wetting, nonwetting = np.array(curves).transpose(1, 0, 2)
    # Each fluid is immobile at its own end of the range.
    k_wetting = np.r_[0, pick_water(wetting, axis=0)[1:]]
    k_nonwetting = np.r_[pick_oil(nonwetting, axis=0)[:-1], 0]
    pressure = base.pressure_Pa(np.linspace(base.driest_saturation, 1 - base.residual, SATURATIONS))
    return Points(saturation, k_wetting, k_nonwetting, pressure)


def _interpolate(saturation: np.ndarray, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """Return the wetting and non-wetting relative permeability at each `saturation`, interpolated from `points`.

    The interpolation is linear in the cube root of kr, in which the curves are nearly straight. Beyond the wettest
    point, the wetting kr rises linearly to 1 at full saturation.
    """

    def between(known_at: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(saturation, known_at, values ** (1 / SMALL_VALUES_ROOT)) ** SMALL_VALUES_ROOT)

    wetting = np.r_[0, points.wetting[1:]]
    known = ~np.isnan(wetting)
    last = points.saturation[-1]
    highest = np.nanmax(wetting)
    beyond = highest + (1 - highest) * (saturation - last) / max(1 - last, 1e-12)
    return (
        np.where(saturation > last, beyond, between(points.saturation[known], wetting[known])),
        between(points.saturation, points.nonwetting),
    )
