"""Relative permeability, with slices of the two fluids."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from liets.laboratory.overlays import curves_to_overlay
from liets.laboratory.relperm import MeasuredRelperm
from liets.measurement import Values
from liets.plotting import style
from liets.plotting.canvas import Canvas
from liets.plotting.palette import GRAIN, WATER
from liets.plotting.slices import add_scale_bar
from liets.properties.twophase.corey import Corey
from liets.properties.twophase.let import Let
from liets.properties.twophase.misfit import relperm_misfits
from liets.properties.twophase.settings import CUTS
from liets.properties.twophase.welge import fractional_flow, front

CYCLE = {"drainage": "drainage", "imbibition": "waterflood", "second_drainage": "second drainage"}
LOWEST_SHOWN = 1e-5
SHOWN = (("drainage", 0.35), ("drainage", 1), ("imbibition", 0.5), ("imbibition", 1))  # how far along each


def plot_relperm(
    canvas: Canvas,
    result: dict[str, Any],
    pictures: dict[str, np.ndarray],
    voxel_size_um: float | None,
    measured: Sequence[MeasuredRelperm],
) -> Figure:
    """Draw the two processes.

    Below them is a network's whole cycle, or the `pictures` of the fluids if there are any. Last comes the flood
    again, on a logarithmic scale and as fractional flow.
    """
    if not result["drainage"]["wetting_saturation"]:
        canvas.panels((10, 1), 1)[0].set_axis_off()
        canvas.title(f"No path crosses the rock along {result['axis']}")
        return canvas.figure
    if result.get("network"):
        panels = canvas.panels((10, 10.4), 2, 2, 2, heights=(3.3, 2.5, 2.6))
        _draw_cycle(panels[2:4], result)
    elif pictures and voxel_size_um:
        panels = canvas.panels((10, 10), 2, len(SHOWN), 2, heights=(3.3, 2, 2.6))
        _draw_fluids(panels[2:-2], result, pictures, voxel_size_um)
    else:
        panels = canvas.panels((10, 7.6), 2, 2, heights=(3.3, 2.6))
    canvas.legend(draw_processes(panels[:2], result, measured), 3 if measured else 4, row=0)
    panels[-2].set_yscale("log")
    _draw_process(panels[-2], result, measured, "imbibition")
    panels[-2].set(ylabel="Relative permeability", title="The same flood")
    draw_fractional_flow(panels[-1], result)
    return canvas.figure


def _draw_cycle(panels: Sequence[Axes], result: dict[str, Any]) -> None:
    """Draw capillary pressure and the resistivity index, through all three processes."""
    pressure, resistivity = panels
    for index, (process, name) in enumerate(CYCLE.items()):
        curves = result[process]
        look: dict[str, Any] = {"color": style.colour(index), "marker": ".", "linestyle": ":" if index == 2 else "-"}
        pressure.plot(curves["wetting_saturation"], np.array(curves["pressure_Pa"]) / 1e3, label=name, **look)
        exponent = "" if curves["saturation_exponent"] is None else f": n = {curves['saturation_exponent']:.2f}"
        indices = np.array(curves["resistivity_index"], float)
        resistivity.plot(curves["wetting_saturation"], indices, label=name + exponent, **look)
    span = 2.5 * np.median(result["drainage"]["pressure_Pa"]) / 1e3
    pressure.axhline(0, color=style.GREY, linewidth=0.8)
    pressure.set(xlabel="Water saturation", ylabel="Capillary pressure (kPa)", xlim=(0, 1), ylim=(-span, span))
    pressure.set_title(f"Amott-Harvey index {result['amott_harvey_index']:.2f}")
    resistivity.set(xlabel="Water saturation", ylabel="Resistivity index", xscale="log", yscale="log")
    resistivity.set(xlim=(0.1, 1), ylim=(1, 1000))
    style.plain_numbers(resistivity.xaxis)
    style.plain_numbers(resistivity.yaxis)
    resistivity.legend()
    pressure.grid(True)
    resistivity.grid(True)


def _draw_fluids(
    panels: Sequence[Axes], result: dict[str, Any], pictures: dict[str, np.ndarray], voxel_size_um: float
) -> None:
    for axes, (process, along) in zip(panels, SHOWN, strict=True):
        levels = pictures[f"{process}_levels"]
        index = round(along * (len(levels) - 1))
        fluids = pictures["pore"] * (1 + (pictures[process] >= levels[index]))
        axes.imshow(
            fluids,
            cmap=ListedColormap([GRAIN, WATER, OTHER]),
            vmin=0,
            vmax=2,
            origin="lower",
            interpolation="nearest",
        )
        axes.set_title(f"{process.capitalize()}, at {result[process]['wetting_saturation'][index]:.2f}")
        add_scale_bar(axes, fluids.shape[1], voxel_size_um)


def draw_processes(panels: Sequence[Axes], result: dict[str, Any], measured: Sequence[MeasuredRelperm]) -> list[Any]:
    """Draw drainage beside imbibition, and return the legend's entries."""
    drainage, imbibition = panels
    own: dict[str, Line2D] = {}
    for axes, process in (drainage, "drainage"), (imbibition, "imbibition"):
        own |= _draw_process(axes, result, measured, process)
    connate = f", with connate water {share:g}" if (share := result.get("connate_water")) else ""
    drainage.set(ylabel=f"Permeability over {result['permeability_mD']:.5g} mD", title=f"Drainage{connate}")
    imbibition.set_title(f"Imbibition, which traps {result['trapped_saturation']:.2f}")
    imbibition.axvline(1 - result["trapped_saturation"], color=OTHER, linewidth=0.8, linestyle=":")
    if not result["drainage"]["k_nonwetting"][-1]:
        drainage.set_title("Drainage, which crosses no resolved throats")
        imbibition.set_title("Imbibition")
    handles: list[Any] = [
        Line2D([], [], marker="o", color=WETTING, linestyle="", label="wetting"),
        Line2D([], [], marker="s", color=OTHER, linestyle="", label="non-wetting"),
        Line2D([], [], marker="s", color=OTHER, mfc="white", linestyle="", label="extrapolated to the residual"),
        Line2D([], [], color=style.GREY, linestyle="--", label="Corey's fit"),
        Line2D([], [], color=style.GREY, label="LET fit"),
        *[Patch(color=style.GREY, alpha=0.2, label="from low to high")] * bool(result.get("uncertainty")),
        Patch(color="#e6e6e6", label="no wetting value: its films are not resolved"),
    ]
    if flooding := result.get("flooding"):
        handles = handles[:-1]
        handles[0].set_label("water")
        handles[1].set_label("oil")
        oil_wet = f", {flooding['oil_wet_fraction']:.0%} oil-wet" * bool(flooding["oil_wet_fraction"])
        angles = "{:g}° to {:g}°".format(*flooding["advancing_angle_deg"])
        imbibition.set_title(f"Waterflood at {angles}{oil_wet}, which leaves {result['trapped_saturation']:.2f}")
    return [*handles, *own.values()]


def _draw_process(
    axes: Axes, result: dict[str, Any], measured: Sequence[MeasuredRelperm], process: str
) -> dict[str, Line2D]:
    """Draw our points and fits, and the laboratory's with their misfits. Return the legend's entries of those."""
    _draw_curves(axes, result[process])
    draw_smooth(axes, result, process)
    axes.set_xlabel("Water saturation" if result.get("flooding") else "Wetting saturation")
    misfits = []
    for fluid, name in ("wetting", "wetting"), ("nonwetting", "non-wetting"):
        found = (relperm_misfits(curve, result).get(process) for curve in measured if curve.fluid == fluid)
        if known := [each for each in found if each is not None]:
            misfits.append(f"{name} " + " to ".join(dict.fromkeys(f"{end:.3f}" for end in (min(known), max(known)))))
    if misfits and axes.get_yscale() != "log":
        text = "\n".join(["Misfit to the laboratory:", *misfits])
        axes.text(0.55, 0.97, text, transform=axes.transAxes, ha="center", va="top", size="small")
    return _draw_measured(axes, measured, process)


def _draw_measured(axes: Axes, measured: Sequence[MeasuredRelperm], process: str) -> dict[str, Line2D]:
    """Draw markers for a few plugs, or thin lines for many, and return the legend's entries."""
    plugs, handles = list(dict.fromkeys((curve.label, curve.plug) for curve in measured)), {}
    for curve in (curve for curve in measured if curve.process in (process, None)):
        name, look = (
            ", ".join(filter(None, [curve.label, curve.plug])),
            style.measured(plugs.index((curve.label, curve.plug))),
        )
        if len(plugs) > len(style.MARKS):
            name, look = curve.label, style.ONE_OF_MANY
        colour = WETTING if curve.fluid == "wetting" else OTHER
        axes.plot(curve.wetting_saturation, curve.relative_permeability, color=colour, **look)
        handles[name] = Line2D([], [], color="black", label=f"{style.plain(name)}, laboratory", **look)
    return handles


def _draw_curves(axes: Axes, curves: dict[str, Any]) -> None:
    """Draw the curves of one process. Where the wetting fluid has no value, there is a band and no point."""
    saturation, wetting = np.array(curves["wetting_saturation"]), np.array(curves["k_wetting"], float)
    faces = ["white" if mark else OTHER for mark in curves.get("k_nonwetting_extrapolated") or [False]]
    look: dict[str, Any] = {"clip_on": axes.get_yscale() == "log", "zorder": 3}
    axes.plot(saturation, wetting, "o", color=WETTING, **look)
    axes.scatter(saturation, curves["k_nonwetting"], 25, faces, marker="s", edgecolors=OTHER, **look)
    for fluid, colour in ("wetting", WETTING), ("nonwetting", OTHER):
        if (scatter := curves.get(f"k_{fluid}_scatter")) and axes.get_yscale() != "log":
            axes.errorbar(saturation, curves[f"k_{fluid}"], scatter, color=colour, linestyle="", linewidth=1)
    if len(missing := saturation[np.isnan(wetting)]):
        axes.axvspan(missing.min() - 0.015, missing.max() + 0.015, color="#e6e6e6", linewidth=0, zorder=0)
    if curves["corey"]:
        corey = Corey(**curves["corey"])
        span = np.linspace(corey.wetting_residual, corey.highest_wetting_saturation, 200)
        axes.plot(span, corey.wetting(span), "--", color=WETTING, linewidth=1)
        axes.plot(span, corey.nonwetting(span), "--", color=OTHER, linewidth=1)
    axes.set(xlim=(0, 1), ylim=(LOWEST_SHOWN if look["clip_on"] else 0, 1))
    axes.grid(True)


WETTING, OTHER = "#0b62a4", "#c1502e"
BAND: dict[str, Any] = {"alpha": 0.13, "linewidth": 0, "zorder": 0}


def draw_smooth(axes: Axes, result: dict[str, Any], process: str) -> None:
    """Draw a process's LET curves, and the band between its low and high cases."""
    if let := result[process].get("let"):
        own = Let.from_summary(let)
        span = np.linspace(own.driest_saturation, 1 - own.residual, 300)
        axes.plot(span, own.k_wetting(span), color=WETTING, linewidth=1.3)
        axes.plot(span, own.k_nonwetting(span), color=OTHER, linewidth=1.3)
    if cases := result.get("uncertainty"):
        low, high = (Let.from_summary(cases[case][process]) for case in ("low", "high"))
        span = np.linspace(high.driest_saturation, 1 - high.residual, 300)
        axes.fill_between(span, low.k_wetting(span), high.k_wetting(span), color=WETTING, **BAND)
        axes.fill_between(span, low.k_nonwetting(span), high.k_nonwetting(span), color=OTHER, **BAND)


def draw_fractional_flow(axes: Axes, result: dict[str, Any]) -> None:
    """Draw the water's share of the flow, with Welge's tangent and the mean saturation at each cut."""
    axes.set(xlabel="Water saturation", ylabel="Water's share of the flow", xlim=(0, 1), ylim=(0, 1.03))
    axes.grid(True)
    if result.get(next(iter(CUTS))) is None:
        axes.text(0.5, 0.5, "The water displaces no oil", ha="center")
        return
    flood, ratio = Let.from_summary(result["imbibition"]["let"]), result["viscosity_ratio"]
    axes.plot(*fractional_flow(flood, ratio), color=WETTING)
    axes.plot([flood.driest_saturation, front(flood, ratio)], [0, 1], "--", color=style.GREY, linewidth=0.8)
    for (name, cut), marker in zip(CUTS.items(), "ov", strict=True):
        axes.plot(1 - result[name], 1, marker, color=OTHER, label=f"{result[name]:.2f} of oil at {cut:.0%} water")
    axes.plot(1 - flood.residual, 1, "|", color=OTHER, markersize=10, label=f"{flood.residual:.2f} in the end")
    if cases := result.get("uncertainty"):
        span = np.linspace(flood.driest_saturation, 1, 400)
        ends = (fractional_flow(Let.from_summary(cases[case]["imbibition"]), ratio) for case in ("low", "high"))
        axes.fill_between(span, *(np.interp(span, *curve) for curve in ends), color=WETTING, **BAND)
    axes.set_title(f"With oil {ratio:g} times as viscous as water")
    axes.legend(loc="lower right")


def plot_result(
    values: Values, pictures: dict[str, np.ndarray], voxel_size_um: float | None, canvas: Canvas, laboratory: Any = None
) -> None:
    """Draw one result, for its `plot` method."""
    plot_relperm(
        canvas, values, pictures, voxel_size_um, curves_to_overlay(laboratory, MeasuredRelperm, "load_relperm")
    )
