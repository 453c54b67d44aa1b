"""Elastic moduli and velocities against porosity, under their bounds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.laboratory.logs import MeasuredVelocities
from liets.laboratory.overlays import curves_to_overlay
from liets.materials.bounds import elastic_bounds
from liets.measurement import Values
from liets.plotting import style
from liets.plotting.canvas import Canvas
from liets.plotting.style import MOST_SERIES, UNNAMED
from liets.properties.elasticity.rock_physics import velocities

LABELS = {
    "bulk_modulus_GPa": "Bulk modulus (GPa)",
    "shear_modulus_GPa": "Shear modulus (GPa)",
    "vp_m_per_s": "Vp (m/s)",
    "vs_m_per_s": "Vs (m/s)",
}
# By their places among a result's.
BOUNDS: dict[int, Any] = {2: ("-", "Hashin-Shtrikman upper bound"), 3: (":", "Voigt's bound")}
MOST_BOUNDS = 4
Series = dict[str, list[dict[str, Any]]]  # by name, the results


def plot_elasticity(canvas: Canvas, series: Series, plugs: list[MeasuredVelocities]) -> Figure:
    """Draw the moduli above, and the velocities below with the laboratory's `plugs`."""
    panels, handles = dict(zip(LABELS, canvas.panels((10, 7.6), 2, 2), strict=True)), []
    every = [result for results in series.values() for result in results]
    porosities = [*(each["total_porosity"] for each in every), *(value for own in plugs for value in own.porosity)]
    widest = min(1.25 * max(porosities) + 0.02, 1)
    for index, (name, results) in enumerate(series.items()):
        look: dict[str, Any] = {"color": canvas.colour(name), "linestyle": ""} | style.dots(len(results), 6)
        if index < MOST_BOUNDS:
            _draw_bounds(panels, results, widest, look["color"])
        saturated = [each | each["saturated"] for each in results if each["saturated"]]
        for key, axes in panels.items():
            for own, marker in (results, {"marker": "o"}), (saturated, {"marker": "s", "mfc": "none", "mew": 1}):
                axes.plot([100 * each["total_porosity"] for each in own], [each[key] for each in own], **look | marker)
        handles += [Line2D([], [], marker="o", label=style.plain(name), **look)] * (index < MOST_SERIES)
    for index, table in enumerate(plugs):
        mark: dict[str, Any] = style.measured(index) | {"color": "black", "markersize": 7, "mew": 1}
        panels["vs_m_per_s"].plot(100 * table.porosity, table.vs_m_per_s, **mark)
        handles += panels["vp_m_per_s"].plot(
            100 * table.porosity, table.vp_m_per_s, label=style.plain(table.label), **mark
        )
    is_resolved = all(np.isclose(each["porosity"], each["total_porosity"]) for each in every)
    for key, axes in panels.items():
        axes.set(xlabel="Porosity (%)" if is_resolved else "Total porosity (%)", ylabel=LABELS[key])
        axes.set(xlim=(0, 100 * widest), ylim=(0 if key.endswith("GPa") else None, None))
        axes.grid(True)
    for fluid in {each["saturated"]["pore_fluid"] for each in every if each["saturated"]}:
        label = "with the given fluid" if fluid == "given" else f"with {fluid}"
        handles.append(Line2D([], [], marker="s", mfc="none", color=style.GREY, linestyle="", label=label))
    handles += [
        Line2D([], [], color=style.GREY, linestyle=line, linewidth=1, label=text) for line, text in BOUNDS.values()
    ]
    canvas.legend(handles, 3)
    return canvas.figure


def _draw_bounds(panels: dict[str, Axes], results: list[dict[str, Any]], widest: float, colour: str) -> None:
    """Draw the dry rock's as the open pores grow, and the other phases keep their mean proportions."""
    keys = "fraction", "porosity", "bulk_modulus_GPa", "shear_modulus_GPa", "density_kg_per_m3"
    solids = [
        [own[key] for key in keys] for each in results for own in each["phases"].values() if own["role"] != "pore"
    ]
    shares, porosity, bulk, shear, density = np.array([*solids, [0, 1, 0, 0, 0]]).T
    shares /= shares.sum()
    is_open = np.arange(len(shares)) == len(solids)
    mixtures = np.linspace(shares, is_open, 400)[:-1]
    mixtures = mixtures[mixtures @ porosity <= widest + 0.005]
    bounds = np.array([elastic_bounds(each, bulk, shear) for each in mixtures]).reshape(-1, 2, 4)
    for place, (line, _) in BOUNDS.items():
        moduli = bounds[:, 0, place], bounds[:, 1, place]
        for axes, values in zip(panels.values(), (*moduli, *velocities(*moduli, mixtures @ density)), strict=True):
            axes.plot(100 * mixtures @ porosity, values, line, color=colour, linewidth=0.9, alpha=0.7)


def plot_result(values: Values, canvas: Canvas, label: str = UNNAMED, laboratory: Any = None) -> None:
    """Draw one result, for its `plot` method."""
    plot_elasticity(canvas, {label: [values]}, curves_to_overlay(laboratory, MeasuredVelocities, "load_velocities"))
