"""What the report opens with: a row for each rock, or group of realizations, and flow method."""

import numpy as np
import pandas as pd
from natsort import natsort_keygen, ns

from liets.cells import format_cell
from liets.properties.permeability.settings import METHODS
from liets.properties.permeability.trends import archie_exponent
from liets.study.groups import interval
from liets.study.measurements import MEASUREMENTS
from liets.study.plan import Plan
from liets.study.samples import Sample

HEADLINES = {key: each.headings[key] for each in MEASUREMENTS.values() for key in each.headline}
COLUMNS = {
    "group": "Rock or group",
    "flow": "Flow",
    "rocks": "Rocks",
    "porosity": "Porosity",
    "permeability_mD": "Permeability (mD)",
    "formation_factor": "Formation factor",
    "exponent": "Archie's m",
    **HEADLINES,
    "inside": "Inside envelope",
    "marks": "Warnings",
}
RANGED = ("porosity", "permeability_mD", "formation_factor")
Ranges = dict[tuple[str, str, str], tuple[float, float]]  # by sample, axis and quantity
natural = natsort_keygen(alg=ns.FLOAT)


def findings(plan: Plan, samples: pd.DataFrame, results: pd.DataFrame, uncertainty: pd.DataFrame) -> pd.DataFrame:
    """Sum up the study from those tables, of which the first two have the `marks` of their warnings.

    Rocks without flow results come last.
    """
    made = {*samples["sample"]}
    alone = {key: plan.samples[key] for key in plan.standing_alone() if key in made and not plan.samples[key].flood_of}
    groups = {each.id: name for name, own in plan.grouped([*alone.values()]).items() for each in own}
    is_crowd = any(name != alone[key].heading for key, name in groups.items())
    groups = groups if is_crowd else _in_words(groups, alone)
    ranges = {(row.sample, row.axis, row.quantity): (row.low, row.high) for row in uncertainty.itertuples()}
    samples = samples.reindex(columns=[*dict.fromkeys([*samples, *HEADLINES])])
    flows = results[results["sample"].isin(alone)].merge(
        samples[["sample", *HEADLINES, "marks"]], on="sample", suffixes=("", "_of_rock")
    )
    if samples[[*HEADLINES]].notna().any(axis=None):
        flows["marks"] += ", " + flows["marks_of_rock"]
    rocks = {alone[key].rock.id for key in flows["sample"]}
    others = samples[samples["sample"].isin([key for key, each in alone.items() if each.rock.id not in rocks])]
    rows = [
        _with_range(_row(found, is_crowd) | _flow(found, is_crowd), found, ranges)
        | {"group": group, "flow": f"{METHODS[method].label}, {axis}"}
        for (group, method, axis), found in flows.groupby([flows["sample"].map(groups), "method", "axis"], sort=False)
    ]
    rows.sort(key=lambda row: natural(row["group"]))
    rows += [
        _row(found, is_crowd) | {"group": group}
        for group, found in others.groupby(others["sample"].map(groups), sort=False)
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def inside_envelope(fits: pd.DataFrame) -> list[str]:
    """Return the counts of that table, over all recipes, for each method."""
    totals = fits.dropna(subset="inside_envelope").groupby("method", sort=False)[["inside_envelope", "results"]].sum()
    return [f"{inside:.0f} of {count:.0f} ({METHODS[method].label})" for method, inside, count in totals.itertuples()]


def _in_words(groups: dict[str, str], samples: dict[str, Sample]) -> dict[str, str]:
    """Name each sample's group by its varied keys, unless that would not tell the groups apart."""
    words = {group: samples[key].in_words() for key, group in groups.items()}
    return {key: words[group] for key, group in groups.items()} if len({*words.values()}) == len(words) else groups


def marks_of(rows: pd.DataFrame) -> str:
    """Return the marks of those rows' warnings, each once."""
    marks = {mark for cell in rows["marks"] for mark in cell.split(", ") if mark}
    return ", ".join(sorted(marks, key=lambda mark: int(mark[1:])))


def _porosity(rows: pd.DataFrame) -> pd.Series:
    return rows["total_porosity" if "total_porosity" in rows else "porosity"].fillna(rows["porosity"])


def _row(found: pd.DataFrame, is_crowd: bool) -> dict[str, object]:
    porosity = _spread(_porosity(found), is_crowd, geometric=False)
    others = {key: _spread(found[key].dropna(), is_crowd, geometric=False) for key in HEADLINES}
    return {"rocks": len(found), "porosity": porosity, "marks": marks_of(found)} | others


def _with_range(row: dict[str, object], found: pd.DataFrame, ranges: Ranges) -> dict[str, object]:
    """Add the whole uncertainty of one rock, where Stokes flow has measured it."""
    first = found.iloc[0]
    for quantity in RANGED if len(found) == 1 and first["method"] == "stokes" else ():
        if ends := ranges.get((first["sample"], first["axis"], quantity)):
            row[quantity] = f"{row[quantity]} [{number(ends[0])} to {number(ends[1])}]"
    return row


def _flow(found: pd.DataFrame, is_crowd: bool) -> dict[str, object]:
    sound = found[found["percolates"] & found["converged"]]
    conducting = found[found["permeability_mD"] > 0]
    permeability = _spread(conducting["permeability_mD"], is_crowd)
    counts = {
        "without a path": (~found["percolates"] & found["converged"]).sum(),
        "not converged": (~found["converged"]).sum(),
    }
    left_out = [f"{count} {reason}" for reason, count in counts.items() if count]
    if 0 < len(conducting) < len(found):  # the mean is of the others, and so too high
        left_out.append(f"median of all {number(found['permeability_mD'].median())}")
    is_smooth = conducting["formation_factor_smooth"].notna().all()
    factors = conducting["formation_factor_smooth" if is_smooth else "formation_factor"]
    factor = _spread(factors.dropna(), is_crowd)
    exponent = archie_exponent(_porosity(conducting), factors)
    judged = found["inside_envelope"].notna().sum()
    return {
        "permeability_mD": "; ".join(filter(None, [permeability, *left_out])),
        "formation_factor": factor + ", staircase" * bool(factor and not is_smooth),
        "exponent": f"{exponent:.2f}" if np.isfinite(exponent) else "",
        "inside": f"{sound['inside_envelope'].eq(True).sum()} of {judged}" if judged else "",
    }


def _spread(column: pd.Series, is_crowd: bool, geometric: bool = True) -> str:
    """Return the mean with its interval. Unlike rocks, or too few for an interval, have their range."""
    values = column.to_numpy(float)
    if not len(values):
        return ""
    ends = np.exp(interval(np.log(values))) if geometric else interval(values)
    mean, lower, upper, least, most = map(number, (*ends, values.min(), values.max()))
    if least == most:
        return mean
    if is_crowd or np.isnan(ends[1]):
        return f"{mean} (range {least} to {most})"
    return f"{mean} ({lower} to {upper})"


def number(value: float) -> str:
    """Spell it to three digits."""
    return format_cell(float(value), 3, zeros=True)
