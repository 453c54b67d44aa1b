"""The mean of each group of realizations, with its 95% interval."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from liets.study.measurements import MEASUREMENTS
from liets.study.plan import Plan

CONFIDENCE = 0.95
FEWEST_FOR_AN_INTERVAL = 3  # that of two is 13 times their difference, and says nothing
GEOMETRIC = ("permeability_mD", "formation_factor", "formation_factor_smooth")
COUNTS = ["realizations", "not_percolating", "not_converged"]
COLUMNS = [
    "group",
    "name",
    "porosity",
    "quantity",
    "method",
    "axis",
    *COUNTS,
    "mean",
    "lower",
    "upper",
    "total_porosity",
    "median",
]


def interval(values: np.ndarray) -> tuple[float, float, float]:
    """Return the mean and the ends of Student's interval. NaN where there are too few values."""
    if len(values) < FEWEST_FOR_AN_INTERVAL:
        return values.mean() if len(values) else np.nan, np.nan, np.nan
    half = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / np.sqrt(len(values))
    return values.mean(), values.mean() - half, values.mean() + half


def group_means(plan: Plan, samples: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """Average each group.

    Flow results are averaged in logarithms, which leaves out a rock without a path. The median has that too.
    """
    groups = {sample.id: sample.group for sample in plan.samples.values() if sample.recipe}
    rows = []
    for (group, method, axis), found in _grouped(flows, groups, "method", "axis"):
        usable = found["permeability_mD"] > 0
        counts = len(usable), (~found["percolates"]).sum(), (~found["converged"]).sum()
        for quantity in GEOMETRIC if method == "stokes" else GEOMETRIC[:1]:
            ends = np.exp(interval(np.log(_known(found[quantity][usable]))))
            identity = group, found["name"][0], found["porosity"].mean(), quantity
            rows.append(
                (*identity, method, axis, *counts, *ends, found["total_porosity"].mean(), _median(found, quantity))
            )
    measured = [key for measurement in MEASUREMENTS.values() for key in measurement.headings if key in samples]
    totals = samples["total_porosity" if "total_porosity" in samples else "porosity"]
    for (group,), found in _grouped(samples[["sample", "name", "porosity", *measured]].assign(total=totals), groups):
        for quantity in measured:
            if len(values := _known(found[quantity])):
                identity = group, found["name"][0], found["porosity"].mean(), quantity
                rows.append(
                    (
                        *identity,
                        None,
                        None,
                        len(values),
                        None,
                        None,
                        *interval(values),
                        found["total"].mean(),
                        np.median(values),
                    )
                )
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COUNTS, "Int64"))


def _median(flows: dict[str, np.ndarray], quantity: str) -> float:
    """A rock without a path has a permeability of 0, and an infinite formation factor."""
    values = flows[quantity].astype(float)
    if np.isnan(values).all():
        return np.nan
    return float(np.median(np.where(np.isnan(values), np.inf, values)))


def _grouped(
    table: pd.DataFrame, groups: dict[str, str], *keys: str
) -> Iterator[tuple[tuple[str, ...], dict[str, np.ndarray]]]:
    """Yield each group's columns as arrays: with thousands of groups, a DataFrame for each takes many seconds."""
    columns, members = {str(name): column.to_numpy() for name, column in table.items()}, defaultdict(list)
    for row, sample in enumerate(columns["sample"]):
        if sample in groups:
            members[groups[sample], *(columns[key][row] for key in keys)].append(row)
    for group, rows in members.items():
        yield group, {name: column[rows] for name, column in columns.items()}


def _known(values: np.ndarray) -> np.ndarray:
    numbers = values.astype(float)
    return np.asarray(numbers[~np.isnan(numbers)])
