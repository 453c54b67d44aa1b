"""Conductivity against porosity, between the Hashin-Shtrikman bounds."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from liets.materials.bounds import hashin_shtrikman
from liets.measurement import Values, each_axis
from liets.plotting import style
from liets.plotting.canvas import Canvas
from liets.plotting.style import MOST_SERIES, UNNAMED

MARKERS = {"x": "o", "y": "s", "z": "^"}
MOST_BANDS = 6


class ConductivitySeries(NamedTuple):
    """A series holds results along single axes, whose `phases` have the same labels."""

    name: str
    results: list[dict[str, Any]]


def plot_conductivity(canvas: Canvas, series: list[ConductivitySeries]) -> Figure:
    (axes,), handles = canvas.panels((7.5, 5.2), 1), []
    every = [result for each in series for result in each.results]
    porosities = [result["total_porosity"] for result in every]
    span = max(0, min(porosities) - 0.1), min(1, max(porosities) + 0.1)
    for index, (name, results) in enumerate(series):
        colour = canvas.colour(name)
        if index < MOST_BANDS:
            _draw_bounds(axes, results, span, colour)
        for axis, marker in MARKERS.items():
            for converged, face in (True, colour), (False, "none"):
                own = [each for each in results if (each["axis"], each["converged"]) == (axis, converged)]
                points = [100 * each["total_porosity"] for each in own], [each["conductivity"] for each in own]
                axes.plot(*points, marker, color=colour, mfc=face, **style.dots(len(results), 6))
        handles += [Patch(color=colour, label=style.plain(name))] * (index < MOST_SERIES)
    is_resolved = all(np.isclose(result["porosity"], result["total_porosity"]) for result in every)
    axes.set(xlabel="Porosity (%)" if is_resolved else "Total porosity (%), with the porous phases")
    axes.set(ylabel="Conductivity", xlim=100 * np.array(span))
    low, high = min(result["conductivity"] for result in every), max(result["upper_bound"] for result in every)
    if 0 < 30 * low < high:
        axes.set(yscale="log", ylim=(max(min(result["lower_bound"] for result in every), low / 100) / 2, 4 * high))
        style.plain_numbers(axes.yaxis)
    axes.grid(True)
    marks: list[Any] = [Patch(color=style.GREY, alpha=0.25, label="Hashin-Shtrikman bounds")]
    for axis in sorted({result["axis"] for result in every}):
        marks.append(Line2D([], [], marker=MARKERS[axis], color=style.GREY, linestyle="", label=f"along {axis}"))
    if not all(result["converged"] for result in every):
        marks.append(Line2D([], [], marker="o", color=style.GREY, mfc="none", linestyle="", label="not converged"))
    canvas.legend(handles + marks, 3)
    return canvas.figure


def _draw_bounds(axes: Axes, results: list[dict[str, Any]], span: tuple[float, float], colour: str) -> None:
    """Draw the bounds as the open pores grow, and the other phases keep their mean proportions."""
    by_label = defaultdict(list)
    for result in results:
        for label, phase in result["phases"].items():
            by_label[label].append(
                [phase["role"] == "pore", phase["fraction"], phase["porosity"], phase["conductivity"]]
            )
    is_pore, shares, porosities, values = np.array([np.mean(rows, axis=0) for rows in by_label.values()]).T
    rest = shares * (1 - is_pore)
    if not (is_pore.any() and rest.any()):  # then only the rock's own bounds are known
        ends = results[0]["lower_bound"], results[0]["upper_bound"]
        axes.vlines(100 * results[0]["total_porosity"], *ends, color=colour, alpha=0.25, linewidth=8)
        return
    mixtures = np.linspace(rest / rest.sum(), is_pore, 400)
    mixtures = mixtures[(mixtures @ porosities >= span[0] - 0.005) & (mixtures @ porosities <= span[1] + 0.005)]
    lower, upper = np.array([hashin_shtrikman(each, values, results[0]["dimensions"]) for each in mixtures]).T
    axes.fill_between(100 * mixtures @ porosities, lower, upper, color=colour, alpha=0.18, linewidth=0)


def plot_result(values: Values, canvas: Canvas, label: str = UNNAMED) -> None:
    """Draw one result, for its `plot` method."""
    plot_conductivity(canvas, [ConductivitySeries(label, each_axis(values))])
