"""Permeability against porosity (the paper's Fig. 6), and networks against Stokes flow."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.errors import check_choice
from liets.laboratory.envelope import fontainebleau_envelope
from liets.measurement import Values, each_axis, single_values
from liets.plotting.canvas import Canvas
from liets.plotting.style import CROWD, GREY, MOST_SERIES, UNNAMED, dots, plain, plain_numbers
from liets.properties.permeability.settings import METHODS
from liets.properties.permeability.trends import fit_power_laws

RING: dict[str, Any] = {"marker": "o", "linestyle": "", "mfc": "none", "mec": GREY, "mew": 0.6}


class Tables(NamedTuple):
    """What the figure is made from, under the names and with the columns of a study's tables."""

    results: pd.DataFrame
    parts: pd.DataFrame
    fits: pd.DataFrame
    envelope: pd.DataFrame
    groups: pd.DataFrame
    laboratory: pd.DataFrame


def plot_permeability(canvas: Canvas, tables: Tables) -> Figure:
    """Draw every result, with the envelope, the user's points and a fit for each recipe and method."""
    results, parts, fits, envelope = tables.results, tables.parts, tables.fits, tables.envelope
    groups = tables.groups[tables.groups["quantity"] == "permeability_mD"]
    (axes,) = canvas.panels((8, 5.4 + 0.2 * min(len(fits), MOST_SERIES)), 1)
    axes.set(yscale="log", xlabel=porosity_label(results), ylabel="Permeability (mD)")
    axes.grid(True)
    handles: list[Any] = [_draw_envelope(axes, envelope)] if len(envelope) else []
    for index, (label, points) in enumerate(tables.laboratory.groupby("label", sort=False)):
        shown = points[points["permeability_mD"] > 0]
        look: dict[str, Any] = {
            "marker": "+x12*"[index % 5],
            "color": "black",
            "markersize": 4,
            "mew": 0.6,
            "linestyle": "",
        }
        handles += axes.plot(100 * shown["porosity"], shown["permeability_mD"], label=plain(label), **look)

    for index, fit in enumerate(fits.itertuples()):
        rows = results[(results["name"] == fit.name) & (results["method"] == fit.method)]
        method, marker = METHODS[str(fit.method)].label, METHODS[str(fit.method)].marker
        label = f"{plain(fit.name)}, {method}"
        if pd.notna(fit.inside_envelope):
            label += f": {fit.inside_envelope:.0f} of {fit.results} inside"
            if fit.beyond_envelope_porosities:
                label += f", {fit.beyond_envelope_porosities:.0f} beyond its porosities"
        colour = canvas.colour((fit.name, fit.method))
        if np.isfinite(fit.exponent):
            fitted = 100 * rows.loc[rows["in_fit"], "total_porosity"]
            span = np.linspace(fitted.min(), fitted.max())
            axes.plot(span, fit.prefactor_mD * span**fit.exponent, "--", color=colour, linewidth=1)
            label += rf"; $k$ = {fit.prefactor_mD:.3g} $\phi^{{{fit.exponent:.2f}}}$"
        if np.isfinite(fit.exponent_without_warned):
            fitted = 100 * rows.loc[rows["in_fit"] & ~rows["warned"], "total_porosity"]
            span = np.linspace(fitted.min(), fitted.max())
            law = fit.prefactor_without_warned_mD * span**fit.exponent_without_warned
            axes.plot(span, law, ":", color=colour, linewidth=1.4, zorder=3)
            label += rf", or $\phi^{{{fit.exponent_without_warned:.2f}}}$ without the {fit.warned} warned"
        own = parts[(parts["name"] == fit.name) & (parts["method"] == fit.method)]
        axes.plot(
            100 * own["total_porosity"], own["permeability_mD"], marker, color=colour, alpha=0.35, markersize=3.5, mew=0
        )
        draw_intervals(axes, groups[(groups["name"] == fit.name) & (groups["method"] == fit.method)], colour)
        draw_results(axes, 100 * rows["total_porosity"], rows, marker, colour)
        ring_warned(axes, rows, "permeability_mD")
        if index < MOST_SERIES:
            handles.append(Line2D([], [], marker=marker, color=colour, linestyle="", label=label))
    _widen(axes)
    plain_numbers(axes.yaxis)
    if len(fits) > MOST_SERIES:
        handles.append(Line2D([], [], linestyle="", label=f"and {len(fits) - MOST_SERIES} more: see fits.csv"))
    if len(parts):
        handles.append(
            Line2D([], [], marker="o", color=GREY, alpha=0.4, markersize=3.5, linestyle="", label="parts of a sample")
        )
    handles += interval_handles(groups) + trend_handles(results) + flag_handles(results)
    canvas.legend(handles)
    return canvas.figure


def porosity_label(results: pd.DataFrame) -> str:
    """Return the label of an axis of total porosity, which is what a plug measures."""
    is_resolved = np.allclose(results["total_porosity"], results["porosity"])
    return "Porosity (%)" if is_resolved else "Total porosity (%), with the porous phases"


def draw_intervals(axes: Axes, groups: pd.DataFrame, colour: str) -> None:
    """Draw the intervals of the means. That of a tight rock can span decades, so it does not stretch the axes."""
    known = groups.dropna(subset="lower")
    for row in known.itertuples() if len(known) < CROWD else ():
        ends = [100 * row.total_porosity] * 3, [row.lower, row.mean, row.upper]
        axes.add_artist(Line2D(*ends, color=colour, marker="_", markersize=9, linewidth=1, alpha=0.7, zorder=1.5))


def interval_handles(groups: pd.DataFrame) -> list[Line2D]:
    """Return the legend's entries, if any group has an interval."""
    label = "geometric mean of the realizations, with its 95% interval"
    return [Line2D([], [], marker="|", markersize=10, color=GREY, linestyle="", label=label)] * int(
        0 < groups["lower"].notna().sum() < CROWD
    )


def ring_warned(axes: Axes, rows: pd.DataFrame, column: str) -> None:
    """Mark the results that have a warning of their own. In a crowd the rings would hide the points."""
    warned = rows[rows["warned"] & (len(rows) < CROWD)]
    axes.plot(100 * warned["total_porosity"], warned[column], markersize=11 if len(rows) < 100 else 5, **RING)


def trend_handles(rows: pd.DataFrame) -> list[Line2D]:
    """Return the legend's entries for the rings, and for what the config leaves out of the fits."""
    handles, outside = [], ((rows["permeability_mD"] > 0) & ~rows["in_fit"]).sum()
    if rows["warned"].any() and rows.groupby(["name", "method"]).size().min() < CROWD:
        label = f"has a warning of its own ({rows['warned'].sum()}); dotted lines are without these"
        handles.append(Line2D([], [], markersize=11, label=label, **RING))
    if outside:
        handles.append(Line2D([], [], linestyle="", label=f"{outside} lie outside trend.porosity, so are not fitted"))
    return handles


def _widen(axes: Axes) -> None:
    """Widen the axes, since one scan alone would fill them with its rounding errors."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    if right - left < 6:
        axes.set_xlim(max((left + right) / 2 - 3, 0), (left + right) / 2 + 3)
    if high / low < 30:
        axes.set_ylim((low * high / 30) ** 0.5, (low * high * 30) ** 0.5)


def _draw_envelope(axes: Axes, envelope: pd.DataFrame) -> Any:
    """Between its rows, the envelope is straight in logarithms of both axes."""
    rows = np.log(envelope[["porosity", "lower_mD", "upper_mD"]].to_numpy(float))
    porosity, lower, upper = np.exp(np.linspace(rows[:-1], rows[1:], 30, axis=1).reshape(-1, 3)).T
    label = f"Laboratory envelope ({plain(envelope['label'][0])})"
    return axes.fill_between(100 * porosity, lower, upper, color="#dddddd", linewidth=0, label=label)


def draw_results(axes: Axes, x: pd.Series, rows: pd.DataFrame, marker: str, colour: str) -> None:
    flows, size = (rows["permeability_mD"] > 0, (6 if len(rows) < 100 else 3) - (marker == "o"))  # circles lie on top
    for shown, face in (flows & rows["converged"], colour), (flows & ~rows["converged"], "none"):
        edge = "white" if face == colour else colour
        look: dict[str, Any] = {"mfc": face, "mec": edge, "mew": 0.6}
        look |= dots(shown.sum() if face == "none" else len(rows), size + 1)
        axes.plot(x[shown], rows["permeability_mD"][shown], marker, **look)
    for shown, face in (~flows & rows["converged"], colour), (~flows & ~rows["converged"], "none"):
        on_edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "mfc": face, "mec": colour}
        axes.plot(x[shown], np.full(shown.sum(), 0.018), "v", **on_edge | dots(shown.sum(), 8))


def flag_handles(rows: pd.DataFrame) -> list[Line2D]:
    flags = {
        "does not percolate, so 0, and in no power law": (~rows["percolates"], "v", GREY),
        "not converged": (~rows["converged"], "o", "none"),
    }
    return [
        Line2D([], [], marker=marker, mfc=face, mec=GREY, linestyle="", label=f"{label} ({flagged.sum()})")
        for label, (flagged, marker, face) in flags.items()
        if flagged.any()
    ]


def plot_result(values: Values, canvas: Canvas, label: str = UNNAMED, envelope: str = "none") -> None:
    """Draw one result, for its `plot` method."""
    check_choice("envelope", envelope, ("none", "fontainebleau"))
    rows = pd.DataFrame(map(single_values, each_axis(values)))
    rows = rows.astype({"total_porosity": float, "formation_factor_smooth": float})
    rows["total_porosity"] = rows["total_porosity"].fillna(rows["porosity"])
    rows = rows.assign(name=label, inside_envelope=np.nan, in_fit=rows["permeability_mD"] > 0, warned=False)
    tables = Tables(
        results=rows,
        parts=rows[:0],
        fits=fit_power_laws(rows, pd.Series(False, rows.index)),
        envelope=pd.DataFrame(vars(fontainebleau_envelope())).head(0 if envelope == "none" else None),
        groups=pd.DataFrame(columns=["name", "method", "quantity", "lower"]),
        laboratory=pd.DataFrame(columns=["label"]),
    )
    plot_permeability(canvas, tables)
