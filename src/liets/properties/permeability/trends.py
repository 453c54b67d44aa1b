"""Fit power laws of permeability and formation factor against porosity, for each recipe or scan of a study."""

import numpy as np
import pandas as pd

from liets.errors import kind_of

COUNTS = ["results", "inside_envelope", "beyond_envelope_porosities", "not_percolating", "not_converged"]
# The columns of a study's fits.csv.
COLUMNS = [
    "name",
    "method",
    *COUNTS,
    "prefactor_mD",
    "exponent",
    "archie_exponent",
    "fitted",
    "formation_a",
    "formation_m",
    "outside_range",
    "warned",
    "prefactor_without_warned_mD",
    "exponent_without_warned",
    "formation_a_without_warned",
    "formation_m_without_warned",
]


def has_own_warning(results: pd.DataFrame, warnings: list[list[str]]) -> pd.Series:
    """Mark each permeable result that has a kind of warning which some other result of its group lacks.

    A group is the permeable results of one recipe or scan by one method. `warnings` lists each row's warnings. A
    warning that the whole group shares marks no result, since it does not set any apart.
    """
    kinds = pd.Series([frozenset(map(kind_of, texts)) for texts in warnings], results.index, object)
    marks = pd.Series(False, results.index)
    for _, group in kinds[results["permeability_mD"] > 0].groupby([results["name"], results["method"]]):
        shared = frozenset.intersection(*group)
        marks[group.index] = [each != shared for each in group]
    return marks


def is_in_fit(results: pd.DataFrame, porosities: tuple[float, float]) -> pd.Series:
    """Mark the results that enter the power-law fits: permeable ones with a total porosity in the range `porosities`.

    Results with warnings are included. They are mostly tight rocks, so leaving them out would bias the fit.
    """
    return (results["permeability_mD"] > 0) & results["total_porosity"].astype(float).round(3).between(*porosities)


def fit_power_laws(permeability: pd.DataFrame, is_judged: pd.Series) -> pd.DataFrame:
    """Fit k = prefactor (100 φ)^exponent and F = a φ^-m, and return a row for each recipe or scan and each method.

    Here k is the permeability in mD, F the smooth formation factor and φ the total porosity. Each fit is by least
    squares in logarithms, over the rows of `permeability` whose column `in_fit` is true. If the column `warned` marks
    some of them, the fit is repeated without those.

    `is_judged` marks the rows that are compared with a laboratory envelope. If all of a group's rows are, its results
    inside the envelope are counted. An unconverged result never counts as inside.
    """
    rows = []
    for (name, method), group in permeability.groupby(["name", "method"], sort=False):
        fitted = group[group["in_fit"]]
        unwarned = fitted[~fitted["warned"]] if fitted["warned"].any() else fitted[:0]
        row = {"name": name, "method": method, "results": len(group), "fitted": len(fitted)}
        if is_judged[group.index].all():
            trusted = group[group["percolates"] & group["converged"]]
            row["inside_envelope"] = trusted["inside_envelope"].sum()
            row["beyond_envelope_porosities"] = group["inside_envelope"].isna().sum()
        row["not_percolating"] = (~group["percolates"]).sum()
        row["not_converged"] = (~group["converged"]).sum()
        row["outside_range"] = (group["permeability_mD"] > 0).sum() - len(fitted)
        row["warned"] = fitted["warned"].sum()
        row["archie_exponent"] = archie_exponent(fitted["total_porosity"], fitted["formation_factor_smooth"])
        for suffix, subset in {"": fitted, "_without_warned": unwarned}.items():
            prefactor, exponent = _power_law(100 * subset["total_porosity"], subset["permeability_mD"])
            row[f"prefactor{suffix}_mD"] = prefactor
            row[f"exponent{suffix}"] = exponent
            prefactor, exponent = _power_law(subset["total_porosity"], subset["formation_factor_smooth"])
            row[f"formation_a{suffix}"] = prefactor
            row[f"formation_m{suffix}"] = -exponent
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COUNTS, "Int64"))


def _power_law(porosity: pd.Series, values: pd.Series) -> tuple[float, float]:
    """Fit values = prefactor porosity^exponent, and return the prefactor and the exponent.

    Missing values are skipped. Both numbers are NaN unless the porosities differ by a factor of at least 1.03.
    """
    porosity = porosity[values.notna()]
    values = values.dropna().astype(float)
    if len(values) < 2 or porosity.max() < 1.03 * porosity.min():
        return np.nan, np.nan
    exponent, intercept = np.polyfit(np.log(porosity), np.log(values), 1)
    return float(np.exp(intercept)), float(exponent)


def archie_exponent(porosities: pd.Series, factors: pd.Series) -> float:
    """Fit Archie's law F = porosity^-m to formation `factors`, and return the cementation exponent m.

    The fit is by least squares in logarithms. Return NaN if no rock has a formation factor.
    """
    known = np.column_stack([porosities, factors]).astype(float)
    known = known[(known[:, 0] < 1) & ~np.isnan(known[:, 1])]
    if not len(known):
        return np.nan
    log_porosity, log_factor = np.log(known).T
    return float(-(log_porosity @ log_factor) / (log_porosity @ log_porosity))
