"""NMR decays and their distributions, and the permeabilities that are read from them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.measurement import Values
from liets.plotting import style
from liets.plotting.canvas import Canvas
from liets.plotting.style import MOST_SERIES, UNNAMED

MOST_NMR_CURVES = 30
LAWS = {"sdr": ("SDR", "a"), "timur_coates": ("Timur-Coates", "C")}


def plot_nmr(canvas: Canvas, results: list[tuple[str, dict[str, Any]]]) -> Figure:
    """Draw the results, each under the name of its series. The first is set beside its laboratory's."""
    panels = decay, distribution = canvas.panels((10, 4.6), 2)
    handles, porosities = {}, [result["nmr_porosity"] for _, result in results]
    for name, result in results:
        width = (
            0.7 + 1.5 * (result["nmr_porosity"] - min(porosities)) / np.ptp(porosities) if np.ptp(porosities) else 1.5
        )
        _draw_curves(panels, result, color=canvas.colour(name), linewidth=width)
        handles[name] = Line2D([], [], color=canvas.colour(name), label=style.plain(name))
    name, first = results[0]
    legend = list(handles.values())[:MOST_SERIES]
    if measured := first["laboratory"]:
        label = f"{style.plain(measured['label'])}: log mean {measured['t2_log_mean_s']:.4g} s"
        legend += _draw_curves(panels, measured, color="black", label=label, **style.measured(0))
        fitted = measured["relaxivity_um_per_s"]
        how = f"at {fitted:.3g} µm/s; misfit {measured['misfit']:.2f}" if fitted else "as near as any relaxivity gets"
        look = {"color": canvas.colour(name), "linestyle": "--", "label": f"{style.plain(name)} {how}"}
        legend += _draw_curves(panels, measured["ours"], **look)
    cutoff = f"cut-off, {1e3 * first['cutoff_s']:g} ms"
    legend.append(distribution.axvline(first["cutoff_s"], color=style.GREY, linestyle=":", linewidth=1, label=cutoff))
    title = f"Relaxivity {first['relaxivity_um_per_s']:g} µm/s"
    decay.set(xlabel="Time (s)", ylabel="Magnetization", xscale="log", ylim=(0, 1.03), title=title)
    distribution.set(xlabel="T2 (s)", ylabel="Share of the fluid in a decade", xscale="log", ylim=(0, None))
    distribution.set_title(f"Smoothing {first['smoothing']:g}")
    for axes in panels:
        style.plain_numbers(axes.xaxis)
        axes.grid(True)
    canvas.legend(legend, 3)
    return canvas.figure


def _draw_curves(panels: list[Axes], curves: dict[str, Any], **look: Any) -> list[Line2D]:
    time_s, t2_s = np.array(curves["time_s"]), np.array(curves["t2_s"])
    panels[0].plot(time_s[time_s > 0], np.array(curves["magnetization"])[time_s > 0], **look)
    return panels[1].plot(t2_s, np.array(curves["t2_distribution"]) / np.gradient(np.log10(t2_s)), **look)


def plot_result(values: Values, canvas: Canvas, label: str = UNNAMED) -> None:
    """Draw one result, for its `plot` method."""
    plot_nmr(canvas, [(label, values)])
