"""Capillary pressure, throat sizes and the Leverett J function."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.laboratory.capillary import MeasuredCapillary
from liets.laboratory.overlays import curves_to_overlay
from liets.materials.fluids import Fluids
from liets.measurement import Values
from liets.plotting import style
from liets.plotting.canvas import Canvas
from liets.plotting.style import UNNAMED
from liets.properties.twophase.height import Leverett, core_porosity
from liets.properties.twophase.misfit import capillary_misfit
from liets.properties.twophase.settings import CLASSES_PER_DECADE

MOST_CAPILLARY_CURVES = 12


def _draw_measured(panels: list[Axes], measured: list[MeasuredCapillary], result: dict[str, Any]) -> list[Line2D]:
    """Draw markers for a few curves, or thin lines for many, and return those for the legend.

    Their fluids, J and misfits are those of the `result`.
    """
    pressure, throats, leverett, *heights = panels
    pair, handles, counts = Fluids.of(result), {}, Counter(curve.label for curve in measured)
    for index, curve in enumerate(measured):
        shown, scale, misfit = curve.pressure_Pa > 0, curve.scale_to(pair), capillary_misfit(curve, result).misfit
        name = ", ".join(filter(None, [curve.label, curve.plug]))
        look: dict[str, Any] = style.measured(index) | {"color": "black"}
        if len(measured) > len(style.MARKS):
            name, look = f"{curve.label}, {counts[curve.label]} plugs", style.ONE_OF_MANY | {"color": style.GREY}
            misfit = None
        text = f"{style.plain(name)}: {curve.fluids}, " + ("as measured" if scale == 1 else f"times {scale:.3g}")
        text += "" if misfit is None else f"; misfit {misfit:.3f}"
        saturation, pascals = curve.wetting_saturation[shown], scale * curve.pressure_Pa[shown]
        (handles[text],) = pressure.plot(saturation, pascals / 1e3, label=text, **look)
        throats.plot(*_throat_sizes(pair.pressure_Pa(pascals / 2), saturation), **look)
        for axes, key in (leverett, "leverett_j"), *((each, "height_m") for each in heights):
            if result[key]:
                axes.plot(saturation, pascals * result[key][0] / result["pressure_Pa"][0], **look)
    return list(handles.values())


def _throat_sizes(diameter_um: np.ndarray, saturation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the percentage of the pores that a measured curve enters in each of our classes of throat."""
    places = CLASSES_PER_DECADE * np.log10(diameter_um[::-1])
    edges = np.arange(np.floor(places[0]), np.ceil(places[-1]) + 2) - 0.5
    shares = np.diff(np.interp(edges, places, saturation[::-1]))
    return 10 ** ((edges[:-1] + 0.5) / CLASSES_PER_DECADE), 100 * shares


def _draw_heights(axes: Axes, results: list[dict[str, Any]], colours: list[str], fit: Leverett | None) -> None:
    """Draw what the images resolve, and a study's one function at each rock's porosity and permeability."""
    top = 0.0
    for result, colour in zip(results, colours, strict=True):
        height, sharp = np.array(result["height_m"]), np.array(result["pressure_Pa"]) <= result["resolved_up_to_Pa"]
        axes.plot(np.array(result["wetting_saturation"])[sharp], height[sharp], color=colour)
        axes.plot(result["wetting_saturation"], height, ":", color=colour)
        top = max(top, 1.5 * height[sharp].max(initial=0))
        if fit and result["permeability_mD"]:
            span = np.geomspace(height[0], 2 * height[-1], 300)
            axes.plot(fit.saturation(span, core_porosity(result), result["permeability_mD"]), span, "--", color=colour)
    title = "Water of {:g} kg/m³ under {:g}".format(*results[0]["densities_kg_per_m3"])
    axes.set(
        xlabel="Water saturation", ylabel="Height above free water (m)", xlim=(0, 1.01), ylim=(0, top), title=title
    )
    axes.grid(True)


def plot_capillary(
    canvas: Canvas, results: dict[str, dict[str, Any]], measured: list[MeasuredCapillary], fit: Leverett | None = None
) -> Figure:
    """Draw the `results`, which are by name."""
    first = next(iter(results.values()))
    size, rows = ((10, 8), (2, 2)) if first.get("height_m") else ((11, 4.4), (3,))
    pressure, throats, leverett, *heights = panels = canvas.panels((size[0], size[1] + 0.1 * len(results)), *rows)
    handles = []
    for name, result in results.items():
        pair = Fluids.of(result)
        label = f"{style.plain(name)}, porosity {result['porosity']:.3f}"
        colour = canvas.colour(label)
        pascals, saturation = np.array(result["pressure_Pa"]), np.array(result["wetting_saturation"])
        limit, diameters = result["resolved_up_to_Pa"], np.array(result["throat_diameter_um"])
        sharp = np.count_nonzero(pascals <= limit)
        for axes, values in (pressure, pascals / 1e3), (leverett, result["leverett_j"]):
            if values is not None:
                axes.plot(saturation[:sharp], values[:sharp], color=colour)
                axes.plot(saturation[sharp - 1 :], values[sharp - 1 :], ":", color=colour)
        if crossing := result["breakthrough_pressure_Pa"]:
            pressure.plot(np.interp(crossing, pascals, saturation), crossing / 1e3, "o", color=colour, mec="white")
        shares = 100 * np.array(result["throat_volume_fraction"])
        blunt = np.count_nonzero(pair.pressure_Pa(diameters / 2) > limit)
        throats.plot(diameters[blunt:], shares[blunt:], ".-", color=colour)
        throats.plot(diameters[: blunt + 1], shares[: blunt + 1], ":", color=colour)
        handles.append(Line2D([], [], color=colour, label=label))
    for axes in heights:
        _draw_heights(axes, list(results.values()), [str(handle.get_color()) for handle in handles], fit)
    handles += _draw_measured(panels, measured, first)
    handles += [Line2D([], [], color=style.GREY, linestyle="--", label="one Leverett function")] * bool(fit)
    handles += [
        Line2D([], [], color=style.GREY, linestyle=":", label="below the image's resolution"),
        Line2D([], [], color=style.GREY, marker="o", linestyle="", label="breakthrough"),
    ]
    fluids = f"{pair.fluids} at {pair.tension_mN_per_m:g} mN/m and {pair.contact_angle_deg:g}°"
    if share := result.get("connate_water"):
        leverett.set_title(f"Connate water {share:g}")
    pressure.set(
        xlabel="Wetting saturation", ylabel="Capillary pressure (kPa)", yscale="log", xlim=(0, 1.01), title=fluids
    )
    leverett.set(xlabel="Wetting saturation", ylabel="Leverett J", yscale="log", xlim=(0, 1.01))
    throats.set(xlabel="Throat diameter (µm)", ylabel="Pore volume entered (%)", xscale="log", ylim=(0, None))
    for axes, axis in (pressure, pressure.yaxis), (throats, throats.xaxis), (leverett, leverett.yaxis):
        style.plain_numbers(axis)
        axes.grid(True)
    canvas.legend(handles, 3)
    return canvas.figure


def plot_result(values: Values, canvas: Canvas, label: str = UNNAMED, laboratory: Any = None) -> None:
    """Draw one result, for its `plot` method."""
    plot_capillary(canvas, {label: values}, curves_to_overlay(laboratory, MeasuredCapillary, "load_capillary"))
