"""NMR decays and their distributions, and the permeabilities that are read from them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.plotting import style
from liets.plotting.canvas import Canvas
from liets.properties.nmr.calibration import beside_flow
from liets.properties.permeability.plot import MOST_SERIES
from liets.storage.results import read_measurement
from liets.study.config import Plots
from liets.study.plan import Plan
from liets.study.tables import read_table

MOST_CURVES = 30
LAWS = {"sdr": ("SDR", "a"), "timur_coates": ("Timur-Coates", "C")}


def draw_nmr(plan: Plan) -> Figure:
    """Draw a study's curves: scans, then first realizations. A series' thicker lines are its more porous rocks."""
    samples = [sample for sample in plan.samples.values() if "nmr" in sample.measure]
    samples.sort(key=lambda sample: (not sample.scan, sample.realization))
    return draw(Canvas(), [(each.series, read_measurement(plan.path("nmr", each))) for each in samples[:MOST_CURVES]])


def save_plot(name: str, result: dict[str, Any], path: str) -> None:
    """Save the figure of the command's result."""
    with style.styled(Plots()):
        style.save(draw(Canvas(), [(name, result)]), [path])


def draw(canvas: Canvas, results: list[tuple[str, dict[str, Any]]]) -> Figure:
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


def draw_nmr_permeabilities(plan: Plan) -> Figure:
    """Draw each law against the rocks' own permeability, with the constant that suits them all."""
    rocks = beside_flow(read_table(plan, "samples"), read_table(plan, "permeability"))
    rocks["series"] = [plan.samples[key].series for key in rocks["sample"]]
    canvas, fits = Canvas(), read_table(plan, "nmr_constants")
    for axes, (law, (name, symbol)) in zip(canvas.panels((10, 5), 2), LAWS.items(), strict=True):
        own = rocks.dropna(subset=f"{law}_permeability_mD")
        axes.set(xlabel="By flow (mD)", ylabel=f"By {name} (mD)", xscale="log", yscale="log")
        axes.grid(True)
        if own.empty:
            axes.set(title="No rock that conducts" + " has bound fluid" * (law != "sdr"), xlim=(1, 1e4), ylim=(1, 1e4))
            continue
        scale = np.exp(np.log(own["permeability_mD"] / own[f"{law}_permeability_mD"]).mean())
        for series, rows in own.groupby("series", sort=False):
            points = rows["permeability_mD"], scale * rows[f"{law}_permeability_mD"]
            axes.plot(*points, "o", color=canvas.colour(series), **style.dots(len(own), 6))
        ends = own["permeability_mD"].min() / 2, 2 * own["permeability_mD"].max()
        axes.plot(ends, ends, color=style.GREY, linewidth=0.8)
        axes.set_title(f"{name}, with {symbol} = {fits[f'{law}_constant'].iloc[-1]:.3g}")
        style.plain_numbers(axes.xaxis)
        style.plain_numbers(axes.yaxis)
    named = canvas.series[:MOST_SERIES]
    if named:
        canvas.legend(
            [Line2D([], [], marker="o", ls="", color=canvas.colour(each), label=style.plain(each)) for each in named], 3
        )
    return canvas.figure
