"""Draw a fitted family: a slice of each member, their mercury curves, and the ranges of their properties."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from liets.fitting.summaries import QUANTITIES, advice_in_words
from liets.plotting import style
from liets.plotting.canvas import Canvas, show_slice

RATIO_TICKS = (0.25, 0.5, 0.7, 1, 1.4, 2, 4)


def plot_family(canvas: Canvas, record: dict[str, Any], slices: dict[str, np.ndarray]) -> Figure:
    """Draw a slice of each member of a fitted family, above their mercury curves and the ranges of their properties.

    `record` is the family's summary, and `slices` holds a 2D image of each member, as 'member1' and so on.
    """
    members = record["members"]
    *pictures, curves, ranges = canvas.panels((11, 7.6), len(members), 2, heights=(1, 1.9))
    for index, (axes, member) in enumerate(zip(pictures, members, strict=True)):
        show_slice(axes, slices[f"member{index + 1}"], member["recipe"]["voxel_size_um"])
        axes.set_title(f"Member {index + 1}", color=style.colour(index), size="medium")
    _draw_mercury(curves, record)
    _draw_ranges(ranges, record)
    sentences = advice_in_words(record)
    if record["warnings"]:
        sentences.append("See the fit's warnings.")
    canvas.title(" ".join(sentences))
    canvas.legend(curves.get_legend_handles_labels()[0], 4, row=1)
    return canvas.figure


def _draw_mercury(axes: Axes, record: dict[str, Any]) -> None:
    """Plot the simulated mercury curve of each member in a family's summary `record`, and any measured curve."""
    band = record["predicted"]["mercury_pressure_Pa"]
    saturation = band["wetting_saturation"]
    low = np.divide(band["low"], 1e3)
    high = np.divide(band["high"], 1e3)
    axes.fill_betweenx(saturation, low, high, color="#dddddd", linewidth=0)
    for index, member in enumerate(record["members"]):
        kilopascals = np.divide(member["values"]["mercury_pressure_Pa"], 1e3)
        axes.plot(kilopascals, saturation, color=style.colour(index), linewidth=1, label=f"Member {index + 1}")
    axes.set(xscale="log", xlabel="Mercury pressure (kPa)", ylabel="Wetting saturation (1 − mercury)", ylim=(0, 1.03))
    axes.set_xlim(low.min() / 3, high.max() * 2)
    measured = record["mercury"]
    if measured:
        kilopascals = np.divide(measured["pressure_Pa"], 1e3)
        label = style.plain(measured["label"])
        axes.plot(kilopascals, measured["wetting_saturation"], color="black", label=label, **style.measured(0))
        if measured["closure"]:
            label = f"Before the closure correction of {measured['closure']:.1%}"
            axes.plot(kilopascals, measured["measured_saturation"], ":", color="black", linewidth=1, label=label)
            closure_kPa = measured["closure_pressure_Pa"] / 1e3
            axes.axvline(closure_kPa, color="#888888", linewidth=0.6, label="Closure pressure")
            axes.set_xlim(left=min(low.min(), closure_kPa) / 3)
    style.plain_numbers(axes.xaxis)


def _draw_ranges(axes: Axes, record: dict[str, Any]) -> None:
    """Plot each property of a family's members, divided by its given value or else by the middle of its range."""
    labels = []
    names = [name for name in QUANTITIES if record["predicted"].get(name, {}).get("low")]
    for row, name in enumerate(names):
        low = record["predicted"][name]["low"]
        high = record["predicted"][name]["high"]
        scale = record["given"].get(name) or np.sqrt(low * high)
        axes.plot([low / scale, high / scale], [row, row], color="#dddddd", linewidth=7, solid_capstyle="round")
        for index, member in enumerate(record["members"]):
            axes.plot((member["values"][name] or np.nan) / scale, row, "o", color=style.colour(index), markersize=4)
        ends = " to ".join(f"{float(f'{end:.3g}'):g}" for end in (low, high))
        label = f"{QUANTITIES[name]}: {ends}"
        labels.append(f"{label}, given" if name in record["given"] else label)
    reach = max(1.5, *(max(end, 1 / end) for end in np.exp(np.log(axes.dataLim.intervalx) * 1.1)))
    axes.set(xscale="log", xlim=(1 / reach, reach), xlabel="Ratio to the given or mid-range value")
    ticks = [tick for tick in RATIO_TICKS if 1 / reach <= tick <= reach]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.set_yticks(range(len(labels)), labels)
    axes.invert_yaxis()
    axes.axvline(1, color="black", linewidth=0.6, zorder=0)
