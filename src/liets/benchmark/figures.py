"""Draw Figures 2 and 3 of Wang and Al Kobaisi, the speed of each growth engine, from timings on this machine."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from liets.plotting import style
from liets.plotting.settings import Plots
from liets.storage.files import PathLike
from liets.study.layout import FIGURE_SUFFIXES

# Timings quoted from Wang and Al Kobaisi, all in FP32. First, the seconds for 400³ voxels.
PAPER_SECONDS = {
    "serial, Core i7-14700KF": 23.5 * 60,
    "vectorized, Core i7-14700KF": 5 * 60,
    "vectorized, RTX 4060": 6 * 60,
    "LIETS, RTX 4060": 24,
}
# Voxels per second, by seed spacing and then by the edge of the cube.
PAPER_THROUGHPUT = {15: {600: 1.51e7, 1000: 2.1e6}, 0: {200: 1.41e7, 800: 2.70e7, 1000: 8.01e6}}
NAMES = {"blobs": "PoreSpy blobs (not QSGS)", "liets": "LIETS"}


def draw(table: PathLike, plots: Plots, case_size: int) -> None:
    """Draw the growth benchmark's two figures from the CSV `table` of timings, and save them in the table's folder.

    ``engines`` compares the engines' times for a cube with an edge of `case_size` voxels. ``throughput`` shows voxels
    per second against the size of the cube.
    """
    timings = pd.read_csv(table)
    hardware = " and ".join(timings["hardware"].unique())
    if "cuda" not in set(timings["device"]):
        hardware += "; no GPU"
    with style.styled(plots):
        for name, figure in ("engines", _engines(timings, case_size)), ("throughput", _throughput(timings)):
            figure.suptitle(
                f"Speed of rock generation (porosity 0.2, seed probability 2e-4)\nMeasured on {hardware}", size="medium"
            )
            style.save(figure, [Path(table).with_name(f"{name}.{suffix}") for suffix in FIGURE_SUFFIXES])


def _engines(timings: pd.DataFrame, size: int) -> Figure:
    """Draw a bar chart of each growth engine's time for `size`³ voxels, beside the times in Wang and Al Kobaisi."""
    rows = timings[(timings["spacing"] > 0) & ((timings["precision"] != "fp64") | (timings["engine"] == "blobs"))]
    # For each engine and device, take the timing whose image is nearest in size.
    nearest = (rows["size"] - size).abs().groupby([rows["engine"], rows["device"]]).idxmin()
    figure = Figure(figsize=(9, 5.2))
    axes = figure.subplots()
    for name, seconds in PAPER_SECONDS.items():
        axes.bar_label(axes.barh(f"paper: {name}", seconds, color="#bbbbbb"), [f" {seconds:.0f} s at 400³"])
    for row in rows.loc[nearest].sort_values("voxels_per_second").itertuples():
        seconds = size**3 / row.voxels_per_second
        scaled = row.size != size
        threads = "1 thread" if row.threads == 1 else f"{row.threads} threads"
        where = "GPU" if row.device == "cuda" else threads
        look: dict[str, Any] = {"facecolor": "white", "hatch": "///"} if scaled else {"facecolor": "C0"}
        bar = axes.barh(f"{NAMES.get(row.engine, row.engine)}, {where}", seconds, edgecolor="C0", **look)
        note = f" (from {row.seconds:.3g} s at {row.size}³)" if scaled else ""
        axes.bar_label(bar, [f" {float(f'{seconds:.3g}'):g} s{note}"])
    axes.set(xscale="log", xlabel=f"Time to generate {size}³ voxels with a seed spacing of 15 voxels (s)")
    axes.set_xlim(right=axes.get_xlim()[1] * 100)
    axes.invert_yaxis()
    handles = [
        Patch(color="C0", label="measured"),
        Patch(facecolor="white", edgecolor="C0", hatch="///", label="measured at another size, and scaled by volume"),
        Patch(color="#bbbbbb", label="paper: Wang and Al Kobaisi"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure


def _throughput(timings: pd.DataFrame) -> Figure:
    """Plot the voxels generated per second against the cube's edge, in panels with and without seed spacing."""
    figure = Figure(figsize=(9, 4.8))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (spacing, quoted) in zip(panels, PAPER_THROUGHPUT.items(), strict=True):
        rows = timings[(timings["spacing"] == spacing) & timings["engine"].isin(["tuned", "liets"])]
        for (engine, device, precision), series in rows.sort_values("size").groupby(["engine", "device", "precision"]):
            label = f"{NAMES.get(engine, engine)}, {device}, {precision}"
            if engine == "liets" and device == "cpu":
                label += ", small sizes only"
            axes.plot(series["size"], series["voxels_per_second"], "o-", label=label)
        axes.plot([*quoted], [*quoted.values()], "s", color=style.GREY, label="Wang and Al Kobaisi: RTX 4060, fp32")
        title = f"Seed spacing of {spacing} voxels" if spacing else "No seed spacing"
        axes.set(yscale="log", xlabel="Cube edge (voxels)", title=title)
        axes.grid()
    panels[0].set_ylabel("Voxels generated per second")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
