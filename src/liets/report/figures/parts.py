"""Porosity and permeability against the size of the sample."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from liets.plotting.style import plain, plain_numbers
from liets.properties.permeability.settings import METHODS
from liets.study.parts import edge_um, verdicts
from liets.study.plan import Plan
from liets.study.tables import read_table

MOST_SAMPLES = 6


def draw_parts(plan: Plan) -> Figure:
    """Draw a row for each sample that was cut up."""
    samples, flows = read_table(plan, "samples"), read_table(plan, "permeability")
    samples["edge_um"] = edge_um(samples)
    judged = list(verdicts(read_table(plan, "subvolumes")).items())[:MOST_SAMPLES]
    figure = Figure(figsize=(9, 3.3 * len(judged)))
    for (whole, (alike, _)), (left, right) in zip(judged, figure.subplots(len(judged), 2, squeeze=False), strict=True):
        family = samples[(samples["part_of"] == whole) | (samples["sample"] == whole)]
        _draw_scatter(left, family["edge_um"], 100 * family["porosity"], "o", "C0", None, geometric=False)
        results = flows.merge(family[["sample", "edge_um"]], on="sample")
        for index, ((method, axis), rows) in enumerate(results.groupby(["method", "axis"], sort=False)):
            shown, declared = rows[rows["permeability_mD"] > 0], METHODS[str(method)]
            label = f"{declared.label}, {axis}" + f" ({len(rows) - len(shown)} without flow)" * (len(shown) < len(rows))
            edges = shown["edge_um"] * (1 + 0.015 * index)  # side by side
            _draw_scatter(right, edges, shown["permeability_mD"], declared.marker, f"C{index}", label, geometric=True)
        verdict = "looks representative" if alike else "does not look representative"
        left.set(ylabel="Porosity (%)", title=plain(whole))
        right.set(ylabel="Permeability (mD)", title=f"It {verdict}")
        if (results["permeability_mD"] > 0).any():
            right.set_yscale("log")
            plain_numbers(right.yaxis)
            right.legend()
        for axes in left, right:
            axes.set(xlabel="Edge (µm)", xlim=(0, 1.1 * family["edge_um"].max()))
            axes.grid()
    return figure


def _draw_scatter(
    axes: Axes, edges: pd.Series, values: pd.Series, marker: str, colour: str, label: str | None, geometric: bool
) -> None:
    axes.plot(edges, values, marker, color=colour, alpha=0.35, markersize=4, mew=0)
    sizes, back = (values.map(np.log) if geometric else values).groupby(edges), np.exp if geometric else np.positive
    mean, spread = sizes.mean(), sizes.std().fillna(0)
    axes.plot(mean.index, back(mean), marker + "-", color=colour, label=label, linewidth=1)
    axes.vlines(mean.index, back(mean - spread), back(mean + spread), color=colour)
