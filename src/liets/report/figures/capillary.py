"""Capillary pressure, throat sizes and the Leverett J function."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.io.stages import read_measurement
from liets.report.figures import style
from liets.study.config import Plots
from liets.study.plan import Plan
from liets.study.tables import read_table
from liets.twophase.fluids import FLUIDS, Fluids

MOST_CURVES = 12


def draw_capillary(plan: Plan) -> Figure:
    """Scans, then first realizations."""
    samples = sorted(
        (s for s in plan.samples.values() if "capillary" in s.measure), key=lambda s: (not s.scan, s.realization)
    )
    results = {s.name if s.scan else s.id: read_measurement(plan.path("capillary", s)) for s in samples[:MOST_CURVES]}
    tables = read_table(plan, "mercury").groupby("label", sort=False)
    return _draw(
        results, {str(label): rows[["pressure_Pa", "wetting_saturation"]].to_numpy() for label, rows in tables}
    )


def save_plot(results: dict[str, dict[str, Any]], measured: dict[str, np.ndarray], path: str) -> None:
    """Of the command's result."""
    with style.styled(Plots()):
        style.save(_draw(results, measured), [path])


def _draw(results: dict[str, dict[str, Any]], measured: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(11, 4.4 + 0.1 * len(results)))
    pressure, throats, leverett = figure.subplots(1, 3)
    handles = []
    for index, (name, result) in enumerate(results.items()):
        pair, colour = Fluids(result["tension_mN_per_m"], result["contact_angle_deg"]), f"C{index}"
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
        handles.append(Line2D([], [], color=colour, label=f"{style.plain(name)}, porosity {result['porosity']:.3f}"))
    for index, (label, rows) in enumerate(measured.items()):
        rows, scale = rows[rows[:, 0] > 0], pair.adhesion_N_per_m / FLUIDS["mercury-air"].adhesion_N_per_m
        text = style.plain(label) + (", laboratory" if scale == 1 else ", scaled from mercury")
        handles += pressure.plot(rows[:, 1], scale * rows[:, 0] / 1e3, "+x12*"[index % 5], color="black", label=text)
    handles += [
        Line2D([], [], color=style.GREY, linestyle=":", label="below the image's resolution"),
        Line2D([], [], color=style.GREY, marker="o", linestyle="", label="breakthrough"),
    ]
    fluids = f"{pair.tension_mN_per_m:g} mN/m, {pair.contact_angle_deg:g}°"
    pressure.set(
        xlabel="Wetting saturation", ylabel="Capillary pressure (kPa)", yscale="log", xlim=(0, 1.01), title=fluids
    )
    leverett.set(xlabel="Wetting saturation", ylabel="Leverett J", yscale="log", xlim=(0, 1.01))
    throats.set(xlabel="Throat diameter (µm)", ylabel="Pore volume entered (%)", xscale="log", ylim=(0, None))
    for axes, axis in (pressure, pressure.yaxis), (throats, throats.xaxis), (leverett, leverett.yaxis):
        style.plain_numbers(axis)
        axes.grid()
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure
