"""A family of rocks: a slice of each member, their mercury curves, and what they predict."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from liets.fitting.summaries import QUANTITIES, advice_in_words
from liets.plotting import style
from liets.plotting.canvas import Canvas
from liets.plotting.slices import show_slice

RATIO_TICKS = (0.25, 0.5, 0.7, 1, 1.4, 2, 4)


def plot_family(canvas: Canvas, record: dict[str, Any], slices: dict[str, np.ndarray]) -> Figure:
    """Draw slices above, and curves and ranges below."""
    members = record["members"]
    *pictures, curves, ranges = canvas.panels((11, 7.6), len(members), 2, heights=(1, 1.9))
    for index, (axes, member) in enumerate(zip(pictures, members, strict=True)):
        show_slice(axes, slices[f"member{index + 1}"], member["recipe"]["voxel_size_um"])
        axes.set_title(f"Member {index + 1}", color=style.colour(index), size="medium")
    _draw_mercury(curves, record)
    _draw_ranges(ranges, record)
    canvas.title(" ".join([*advice_in_words(record), *["See the warning."] * bool(record["warnings"])]))
    canvas.legend(curves.get_legend_handles_labels()[0], 4, row=1)
    return canvas.figure


def _draw_mercury(axes: Axes, record: dict[str, Any]) -> None:
    band = record["predicted"]["mercury_pressure_Pa"]
    saturation, low, high = band["wetting_saturation"], np.divide(band["low"], 1e3), np.divide(band["high"], 1e3)
    axes.fill_betweenx(saturation, low, high, color="#dddddd", linewidth=0)
    for index, member in enumerate(record["members"]):
        kilopascals = np.divide(member["values"]["mercury_pressure_Pa"], 1e3)
        axes.plot(kilopascals, saturation, color=style.colour(index), linewidth=1, label=f"Member {index + 1}")
    axes.set(xscale="log", xlabel="Mercury pressure (kPa)", ylabel="Pores not yet entered", ylim=(0, 1.03))
    axes.set_xlim(low.min() / 3, high.max() * 2)
    if measured := record["mercury"]:
        kilopascals, label = np.divide(measured["pressure_Pa"], 1e3), style.plain(measured["label"])
        axes.plot(kilopascals, measured["wetting_saturation"], color="black", label=label, **style.measured(0))
        if closure := measured["closure"]:
            label = f"As measured, with {closure:.1%} of closure"
            axes.plot(kilopascals, measured["measured_saturation"], ":", color="black", linewidth=1, label=label)
            axes.axvline(measured["closure_pressure_Pa"] / 1e3, color="#888888", linewidth=0.6, label="Closure ends")
            axes.set_xlim(left=min(low.min(), measured["closure_pressure_Pa"] / 1e3) / 3)
    style.plain_numbers(axes.xaxis)


def _draw_ranges(axes: Axes, record: dict[str, Any]) -> None:
    """Set each number over the one that was given, or else over the middle of its range."""
    labels = []
    for row, name in enumerate(name for name in QUANTITIES if record["predicted"].get(name, {}).get("low")):
        low, high = record["predicted"][name]["low"], record["predicted"][name]["high"]
        scale = record["given"].get(name) or np.sqrt(low * high)
        axes.plot([low / scale, high / scale], [row, row], color="#dddddd", linewidth=7, solid_capstyle="round")
        for index, member in enumerate(record["members"]):
            axes.plot((member["values"][name] or np.nan) / scale, row, "o", color=style.colour(index), markersize=4)
        ends = " to ".join(f"{float(f'{end:.3g}'):g}" for end in (low, high))
        labels.append(f"{QUANTITIES[name]}: {ends}{', given' * (name in record['given'])}")
    reach = max(1.5, *(max(end, 1 / end) for end in np.exp(np.log(axes.dataLim.intervalx) * 1.1)))
    axes.set(xscale="log", xlim=(1 / reach, reach), xlabel="Over the given value, or the middle")
    ticks = [tick for tick in RATIO_TICKS if 1 / reach <= tick <= reach]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.set_yticks(range(len(labels)), labels)
    axes.invert_yaxis()
    axes.axvline(1, color="black", linewidth=0.6, zorder=0)
