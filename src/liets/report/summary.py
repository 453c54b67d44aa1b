"""The report's summary of two fluids: a row for each rock or group, and what each number's range is made of."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from liets.properties.permeability.settings import UNCERTAINTY_PARTS
from liets.properties.twophase.cases import residuals_in_words
from liets.properties.twophase.height import core_porosity
from liets.properties.twophase.settings import CASES
from liets.report.findings import marks_of, number
from liets.study.plan import Plan

COLUMNS = {
    "group": "Rock or group",
    "region": "Region",
    "entry": "Entry pressure (kPa)",
    "core_porosity": "Porosity with connate water",
    "irreducible": "Irreducible water",
    "residual": "Residual oil",
    "remaining": "Oil at 99% water cut",
    "wetting_endpoint": "krw at residual oil",
    "nonwetting_endpoint": "kro at irreducible water",
    "exponents": "Corey exponents: water, oil",
    "marks": "Warnings",
}
QUANTITIES = {"porosity": "Porosity", "permeability_mD": "Permeability (mD)", "formation_factor": "Formation factor"}
PART_COLUMNS = {
    "sample": "Sample",
    "axis": "Axis",
    "quantity": "Quantity",
    "range": "95% range",
    "threshold": "Threshold",
    "resolution": "Resolution",
    "sample_size": "Sample size",
    "solver": "Solver",
}
VARIED_COLUMNS = {"group": "Rock or group", "varied": "What was varied", "floods": "Variants", "span": "Residual oil"}
Regions = dict[str, dict[str, Any]]


def two_fluids(plan: Plan, samples: pd.DataFrame, regions: Regions) -> pd.DataFrame:
    """Sum up the curves from samples.csv, with the `marks` of its warnings, and from each region's base case."""
    by_id, numbers = samples.set_index("sample"), {name: number for number, name in enumerate(regions, 1)}
    measured = [
        each for key, each in plan.samples.items() if {"capillary", "relperm"} & each.measure and key in by_id.index
    ]
    rows = []
    for name, group in plan.grouped(measured, as_whole=True).items():
        found = by_id.loc[[sample.id for sample in group]]
        entry = found.reindex(columns=["breakthrough_pressure_Pa"]).dropna().to_numpy(float)
        row = {"group": name, "entry": number(np.median(entry) / 1e3) if len(entry) else "", "marks": marks_of(found)}
        rows.append(row | ({"region": str(numbers[name])} | _of_region(regions[name]) if name in regions else {}))
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _of_region(result: dict[str, Any]) -> dict[str, str]:
    cases, corey = [result["uncertainty"][case] for case in CASES], result["imbibition"]["corey"]
    floods = [case["imbibition"] for case in cases]
    return {
        "core_porosity": number(core_porosity(result)) if result["connate_water"] else "",
        "irreducible": f"{floods[1]['driest_saturation']:.2f}",
        "residual": _with_cases(case["trapped_saturation"] for case in cases),
        "remaining": _with_cases(case["remaining_oil_at_99_percent_cut"] for case in cases),
        "wetting_endpoint": _with_cases((flood["wetting"]["height"] for flood in floods), "#.2g"),
        "nonwetting_endpoint": _with_cases(flood["nonwetting"]["height"] for flood in floods),
        "exponents": f"{corey['wetting_exponent']:.1f}, {corey['nonwetting_exponent']:.1f}" if corey else "",
    }


def _with_cases(values: Iterable[float], digits: str = ".2f") -> str:
    low, base, high = (format(value, digits) for value in values)
    return base if low == base == high else f"{base} ({low},\u00a0{high})"


def parts_of_ranges(uncertainty: pd.DataFrame) -> pd.DataFrame:
    """Spell the rows of uncertainty.csv. Porosity has no axis, so it stands once."""
    is_porosity = uncertainty["quantity"] == "porosity"
    rows = uncertainty.assign(axis=uncertainty["axis"].mask(is_porosity, "")).drop_duplicates(
        ["sample", "axis", "quantity"]
    )
    spelt = {
        part: ["not known" if pd.isna(share) else f"× {1 + share:.2f}" for share in rows[part]]
        for part in UNCERTAINTY_PARTS
    }
    ranges = [f"{number(low)} to {number(high)}" for low, high in zip(rows["low"], rows["high"], strict=True)]
    return rows.assign(quantity=rows["quantity"].map(QUANTITIES), range=ranges, **spelt)


def what_was_varied(regions: Regions) -> pd.DataFrame:
    """Return a row for each thing that went into a region's low and high cases."""
    rows = [
        (name, varied, own["floods"], residuals_in_words(own))
        for name, result in regions.items()
        for varied, own in result["uncertainty"]["varied"].items()
    ]
    return pd.DataFrame(rows, columns=list(VARIED_COLUMNS))
