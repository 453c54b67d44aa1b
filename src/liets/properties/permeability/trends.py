"""Power laws in porosity, through the results of each recipe or scan."""

import numpy as np
import pandas as pd

from liets.errors import kind_of

COUNTS = ["results", "inside_envelope", "beyond_envelope_porosities", "not_percolating", "not_converged"]
COLUMNS = ["name", "method", *COUNTS, "prefactor_mD", "exponent", "archie_exponent", "fitted", "formation_a"]
COLUMNS += ["formation_m", "outside_range", "warned", "prefactor_without_warned_mD", "exponent_without_warned"]
COLUMNS += ["formation_a_without_warned", "formation_m_without_warned"]


def has_own_warning(results: pd.DataFrame, warnings: list[list[str]]) -> pd.Series:
    """Mark the conducting results that have a warning which not all of their recipe or scan have."""
    kinds = pd.Series([frozenset(map(kind_of, texts)) for texts in warnings], results.index, object)
    marks = pd.Series(False, results.index)
    for _, own in kinds[results["permeability_mD"] > 0].groupby([results["name"], results["method"]]):
        shared = frozenset.intersection(*own)
        marks[own.index] = [each != shared for each in own]
    return marks


def is_in_fit(results: pd.DataFrame, porosities: tuple[float, float]) -> pd.Series:
    """Mark those in the range that was asked for. Warnings go with tight rocks, so to leave those out would bias it."""
    return (results["permeability_mD"] > 0) & results["total_porosity"].astype(float).round(3).between(*porosities)


def fit_power_laws(permeability: pd.DataFrame, is_judged: pd.Series) -> pd.DataFrame:
    """Fit k = prefactor (100 porosity)^exponent and F = a porosity^-m, for each recipe or scan and method.

    The porosity is the total. The fit is least squares in logarithms, over the results that are `in_fit`, and is
    repeated without the `warned` ones. An unconverged result never counts as inside the envelope.
    """
    rows = []
    for (name, method), group in permeability.groupby(["name", "method"], sort=False):
        fitted, sound = group[group["in_fit"]], group[group["percolates"] & group["converged"]]
        unwarned = fitted[~fitted["warned"]] if fitted["warned"].any() else fitted[:0]
        row = {"name": name, "method": method, "results": len(group), "fitted": len(fitted)}
        if is_judged[group.index].all():
            row["inside_envelope"] = sound["inside_envelope"].sum()
            row["beyond_envelope_porosities"] = group["inside_envelope"].isna().sum()
        row["not_percolating"] = (~group["percolates"]).sum()
        row["not_converged"] = (~group["converged"]).sum()
        row["outside_range"] = (group["permeability_mD"] > 0).sum() - len(fitted)
        row["warned"] = fitted["warned"].sum()
        row["archie_exponent"] = archie_exponent(fitted["total_porosity"], fitted["formation_factor_smooth"])
        for suffix, own in ("", fitted), ("_without_warned", unwarned):
            prefactor, exponent = _power_law(100 * own["total_porosity"], own["permeability_mD"])
            factor, power = _power_law(own["total_porosity"], own["formation_factor_smooth"])
            row |= {f"prefactor{suffix}_mD": prefactor, f"exponent{suffix}": exponent}
            row |= {f"formation_a{suffix}": factor, f"formation_m{suffix}": -power}
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COUNTS, "Int64"))


def _power_law(porosity: pd.Series, values: pd.Series) -> tuple[float, float]:
    """Return its factor and exponent. NaN unless the porosities differ."""
    porosity, values = porosity[values.notna()], values.dropna().astype(float)
    if len(values) < 2 or porosity.max() < 1.03 * porosity.min():
        return np.nan, np.nan
    exponent, intercept = np.polyfit(np.log(porosity), np.log(values), 1)
    return float(np.exp(intercept)), float(exponent)


def archie_exponent(porosities: pd.Series, factors: pd.Series) -> float:
    """Return the m of F = porosity^-m."""
    known = np.column_stack([porosities, factors]).astype(float)
    known = known[(known[:, 0] < 1) & ~np.isnan(known[:, 1])]
    porosity, factor = np.log(known).T
    return float(-(porosity @ factor) / (porosity @ porosity)) if len(known) else np.nan
