"""Each result of a sweep against each key that it draws."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from liets.plotting.style import GREY, dots, plain, plain_numbers
from liets.properties.permeability.settings import METHODS
from liets.study.measurements import MEASUREMENTS
from liets.study.plan import Plan
from liets.study.tables import read_table

MOST_CLASSES, FEWEST_IN_A_CLASS = 20, 15


class Result(NamedTuple):
    """A row of panels."""

    label: str
    values: pd.Series  # by sample
    is_logarithmic: bool


def draw_draws(plan: Plan, title: str) -> Figure:
    """Draw a column for each key. The last row shows where results are missing, if any are."""
    draw = plan.study.sweeps[title].draw
    assert draw is not None
    rocks = {sample.id: sample.drawn for sample in plan.samples.values() if title in sample.sweeps}
    failed = {sample.id: sample.drawn for sample, _ in plan.failures if title in sample.sweeps}
    drawn, results = pd.DataFrame.from_dict(rocks | failed, orient="index"), _results(plan, list(rocks))
    lacking = {"cannot be grown, or failed": drawn.index.isin(list(failed))}
    flows = read_table(plan, "permeability")
    lacking["does not percolate"] = drawn.index.isin(flows.loc[~flows["percolates"].astype(bool), "sample"])
    lacking = {label: which for label, which in lacking.items() if which.any()}

    rows = len(results) + bool(lacking)
    figure = Figure(figsize=(1.2 + max(2.7 * len(draw.ranges), 4), 0.8 + 2.1 * rows))
    grid = figure.subplots(rows, len(draw.ranges), sharex="col", sharey="row", squeeze=False)
    for column, key in zip(grid.T, draw.ranges, strict=True):
        column[-1].set(xlabel=plain(key), xscale="log" if key in draw.logarithmic else "linear")
        for axes, result in zip(column, results, strict=False):
            _draw_result(axes, drawn[key], result)
        for index, (label, which) in enumerate(lacking.items()):
            shares = pd.DataFrame({"x": drawn[key], "y": 100.0 * which}).groupby(_classes(drawn[key])).mean()
            column[-1].plot(shares["x"], shares["y"], ".-", color=f"C{index + 1}", label=f"{label} ({which.sum()})")
        column[-1].grid(True)
        if key in draw.logarithmic:
            plain_numbers(column[-1].xaxis)
    for axes, result in zip(grid[:, 0], results, strict=False):
        axes.set_ylabel(result.label, size="small")
        if axes.get_yscale() == "log":
            plain_numbers(axes.yaxis)
    if lacking:
        grid[-1, 0].set_ylabel("Share of draws (%)", size="small")
        grid[-1, 0].set_ylim(0, None)
        figure.legend(*grid[-1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _results(plan: Plan, rocks: list[str]) -> list[Result]:
    flows, samples = read_table(plan, "permeability"), read_table(plan, "samples").set_index("sample").loc[rocks]
    flows = flows[flows["sample"].isin(rocks)].set_index("sample")
    found = []
    for (method, axis), rows in flows.groupby(["method", "axis"]):
        found.append(Result(f"Permeability (mD)\n{METHODS[str(method)].label}, {axis}", rows["permeability_mD"], True))
        found.append(Result(f"Formation factor\nsmooth, {axis}", rows["formation_factor_smooth"].dropna(), True))
        if rows["formation_factor_smooth"].isna().all():
            found.append(Result(f"Formation factor\nstaircase, {axis}", rows["formation_factor"].dropna(), True))
    for measurement in MEASUREMENTS.values():
        known = {key: heading for key, heading in measurement.headings.items() if key in samples}
        found += [Result(heading, samples[key].dropna(), False) for key, heading in known.items()]
    return [result for result in found if len(result.values)] or [Result("Porosity", samples["porosity"], False)]


def _classes(values: pd.Series) -> pd.Series:
    """Split the values into classes of about equally many rocks. Equal values stay together."""
    count = int(np.clip(len(values) // FEWEST_IN_A_CLASS, 1, MOST_CLASSES))
    return (values.rank(method="min") - 1) * count // len(values)


def _draw_result(axes: Axes, drawn: pd.Series, result: Result) -> None:
    x, y = drawn[result.values.index], result.values
    shown = y > 0 if result.is_logarithmic else y.notna()
    axes.plot(x[shown], y[shown], "o", color="C0", **dots(len(y), size=4))
    if result.is_logarithmic and shown.any():
        axes.set_yscale("log", nonpositive="mask")
    if (classes := _classes(x)).nunique() > 1:
        middles = x.groupby(classes).median()
        for share in 0.1, 0.5, 0.9:
            line = {"color": "black", "linewidth": 1.4} if share == 0.5 else {"color": GREY, "linewidth": 0.8}
            axes.plot(middles, y.groupby(classes).quantile(share), **line)  # type: ignore[arg-type]
    axes.grid(True)
