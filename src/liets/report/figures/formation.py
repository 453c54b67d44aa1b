"""Formation factor against porosity."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.plotting.style import CROWD, GREY, MOST_SERIES, dots, plain, plain_numbers
from liets.properties.permeability.plot import (
    draw_intervals,
    interval_handles,
    porosity_label,
    ring_warned,
    trend_handles,
)
from liets.report.figures.results import whole_results
from liets.study.plan import Plan
from liets.study.tables import read_table


def draw_formation_factor(plan: Plan) -> Figure:
    """Draw the smooth rock's formation factor, with Archie's law for each recipe or scan."""
    results, fits, groups = whole_results(plan), read_table(plan, "fits"), read_table(plan, "groups")
    results = results[(results["method"] == "stokes") & results["formation_factor"].notna()]
    figure = Figure(figsize=(7, 5.2))
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log", xlabel=porosity_label(results), ylabel="Formation factor")
    handles, crosses = [], 0
    for index, fit in enumerate(fits[fits["method"] == "stokes"].itertuples()):
        rows, colour = results[results["name"] == fit.name], f"C{index}"
        smooth: dict[str, Any] = {"color": colour, "mec": "white", "mew": 0.6} | dots(len(rows), 6)
        is_alone = rows["formation_factor_smooth"].isna()
        staircase = rows if len(rows) < CROWD else rows[is_alone]
        cross: dict[str, Any] = (
            dots(len(rows), 7) | {"mew": 1.4} if is_alone.any() else {"markersize": 4, "alpha": 0.5, "mew": 0.7}
        )
        axes.plot(100 * staircase["total_porosity"], staircase["formation_factor"], "x", color=colour, **cross)
        crosses += len(staircase)
        axes.plot(100 * rows["total_porosity"], rows["formation_factor_smooth"], "o", **smooth)
        quantity = "formation_factor" if is_alone.all() else "formation_factor_smooth"
        draw_intervals(axes, groups[(groups["name"] == fit.name) & (groups["quantity"] == quantity)], colour)
        ring_warned(axes, rows, "formation_factor_smooth")
        label, marker = plain(fit.name), "x" if len(rows) and is_alone.all() else "o"
        if np.isfinite(fit.archie_exponent):
            fitted = rows.loc[rows["in_fit"], "total_porosity"]
            span = np.array([0.85 * fitted.min(), min(1, 1.15 * fitted.max())])
            a, m = (fit.formation_a, fit.formation_m) if np.isfinite(fit.formation_m) else (1, fit.archie_exponent)
            axes.plot(100 * span, a * span**-m, "--", color=colour, linewidth=1)
            label += rf": $F = {a:.2g}\,\phi^{{-{m:.2f}}}$"
        if np.isfinite(fit.formation_m_without_warned):
            fitted = rows.loc[rows["in_fit"] & ~rows["warned"], "total_porosity"]
            span, m = np.array([fitted.min(), fitted.max()]), fit.formation_m_without_warned
            axes.plot(100 * span, fit.formation_a_without_warned * span**-m, ":", color=colour, linewidth=1.4, zorder=3)
            label += rf", or $\phi^{{-{m:.2f}}}$ without the {fit.warned} warned"
        handles += [Line2D([], [], marker=marker, color=colour, linestyle="", label=label)] * (index < MOST_SERIES)
    if results.empty:
        axes.set(xlim=(1, 40), ylim=(1, 1000), title="No rock percolates")
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    axes.grid(which="both")
    handles += [Line2D([], [], marker="x", color=GREY, linestyle="", label="the staircase of voxels")] * bool(crosses)
    figure.legend(handles=handles + interval_handles(groups) + trend_handles(results), loc="outside lower center")
    return figure
