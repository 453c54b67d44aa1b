"""Low, base and high curves, which enclose all the variants of a rock's own."""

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

SEED = "random seeds"
PARTS = "parts of the sample, along each axis"
NETWORK = "the network"
THROATS = "the rule for a throat between unlike pores"
WETTABILITY = "wettability"
USUAL = (SEED, PARTS, NETWORK, THROATS, WETTABILITY)
LEANS = {"low": -1, "high": 1}  # towards the oil
SATURATIONS = 25  # at which the bounds are taken
Variant = dict[str, Any]  # what was `varied`, and the points of each process


def as_variant(varied: str, result: dict[str, Any]) -> Variant:
    """Keep a result's points. It is empty unless both fluids flow in both processes."""
    if not (points_of(result["drainage"]) and points_of(result["imbibition"])):
        return {}
    keys = "wetting_saturation", "k_wetting", "k_nonwetting", "pressure_Pa"
    return {"varied": varied} | {name: {key: result[name][key] for key in keys} for name in FITTED if result.get(name)}


def range_of(result: dict[str, Any], variants: list[Variant]) -> dict[str, Any] | None:
    """Return the three cases, and the span of the residual under each thing that was `varied`.

    A result without smooth curves has none.
    """
    base = {name: Let.from_summary(let) for name in FITTED if (let := (result.get(name) or {}).get("let"))}
    if "imbibition" not in base:
        return None
    cases = dict.fromkeys(CASES, _summary(base, result["viscosity_ratio"]))
    for name, lean in LEANS.items() if variants else ():
        fitted = _summary(_case(base, variants, lean), result["viscosity_ratio"])
        # Where the base is itself the bound, a fit of that bound can fall on the wrong side of it.
        if all(lean * (fitted[cut] - cases["base"][cut]) <= 0 for cut in CUTS):
            cases[name] = fitted
    residuals: dict[str, list[float]] = {}
    for variant in variants:
        residuals.setdefault(variant["varied"], []).append(1 - max(variant["imbibition"]["wetting_saturation"]))
    varied = {
        name: {"floods": len(own), "least_trapped": min(own), "most_trapped": max(own)}
        for name, own in residuals.items()
    }
    return {"varied": varied} | cases


def residuals_in_words(varied: dict[str, Any]) -> str:
    """Spell the span of the residual under one thing that was varied."""
    return " to ".join(dict.fromkeys(f"{varied[end]:.2f}" for end in ("least_trapped", "most_trapped")))


def _summary(case: dict[str, Let], viscosity_ratio: float) -> dict[str, Any]:
    flood = case["imbibition"]
    numbers = {"trapped_saturation": flood.residual} | at_cuts(flood, viscosity_ratio)
    return numbers | {name: asdict(let) for name, let in case.items()}


def _case(base: dict[str, Let], variants: list[Variant], lean: int) -> dict[str, Let]:
    """Fit the bounds of one side. Each keeps the base's driest saturation, so that all hold the same oil."""
    bounds = {}
    for process, own in base.items():
        # A flood with no oil-wet walls is also that of gas.
        points = (points_of(variant.get(process, variant["imbibition"])) for variant in variants)
        bounds[process] = _bound(own, [each for each in points if each], lean)
    first = bounds.pop("drainage")
    fitted = fit_permeabilities(first, lean)
    drainage = base["drainage"].with_permeabilities(fitted.wetting, fitted.nonwetting)
    return {"drainage": drainage} | {
        process: fit_flood(own, drainage, base[process].zero_at, lean) for process, own in bounds.items()
    }


def _bound(base: Let, variants: list[Points], lean: int) -> Points:
    """Return the points that favour the oil most, or least. Their pressure is the base's, stretched to their span."""
    for_oil, for_water = (np.max, np.min) if lean > 0 else (np.min, np.max)
    wettest = for_oil([1 - base.residual, *(each.saturation[-1] for each in variants)])
    saturation = np.linspace(base.driest_saturation, max(wettest, base.driest_saturation + NARROWEST_SPAN), SATURATIONS)
    own = base.k_wetting(saturation), base.k_nonwetting(saturation)
    wetting, nonwetting = np.array([own, *(_at(saturation, each) for each in variants)]).transpose(1, 0, 2)
    pressure = base.pressure_Pa(np.linspace(base.driest_saturation, 1 - base.residual, SATURATIONS))
    return Points(
        saturation, np.r_[0, for_water(wetting, axis=0)[1:]], np.r_[for_oil(nonwetting, axis=0)[:-1], 0], pressure
    )


def _at(saturation: np.ndarray, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate both curves, in a root that makes them nearly straight. Beyond their end, water's goes on to 1."""

    def between(known_at: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(saturation, known_at, values ** (1 / SMALL_VALUES_ROOT)) ** SMALL_VALUES_ROOT)

    wetting = np.r_[0, points.wetting[1:]]
    known = ~np.isnan(wetting)
    last, highest = points.saturation[-1], np.nanmax(wetting)
    beyond = highest + (1 - highest) * (saturation - last) / max(1 - last, 1e-12)
    return (
        np.where(saturation > last, beyond, between(points.saturation[known], wetting[known])),
        between(points.saturation, points.nonwetting),
    )
