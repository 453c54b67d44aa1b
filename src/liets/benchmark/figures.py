"""The paper's Figs. 2 and 3, from timings on this machine."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from liets.plotting import style
from liets.plotting.settings import Plots
from liets.storage.files import PathLike
from liets.study.layout import FIGURE_SUFFIXES

# Quoted from Wang and Al Kobaisi, in FP32: seconds at 400³, and by spacing the voxels per second at each size.
PAPER_SECONDS = {
    "serial, Core i7-14700KF": 23.5 * 60,
    "vectorized, Core i7-14700KF": 5 * 60,
    "vectorized, RTX 4060": 6 * 60,
    "LIETS, RTX 4060": 24,
}
PAPER_THROUGHPUT = {15: {600: 1.51e7, 1000: 2.1e6}, 0: {200: 1.41e7, 800: 2.70e7, 1000: 8.01e6}}
NAMES = {"blobs": "PoreSpy blobs (not QSGS)", "liets": "LIETS"}


def draw(table: PathLike, plots: Plots, case_size: int) -> None:
    """Write both figures beside their `table`."""
    timings = pd.read_csv(table)
    hardware = " and ".join(timings["hardware"].unique()) + ("" if "cuda" in set(timings["device"]) else "; no GPU")
    with style.styled(plots):
        for name, figure in ("engines", _engines(timings, case_size)), ("throughput", _throughput(timings)):
            figure.suptitle(f"Porosity 0.2, seed probability 2e-4. Measured on {hardware}", size="medium")
            style.save(figure, [Path(table).with_name(f"{name}.{suffix}") for suffix in FIGURE_SUFFIXES])


def _engines(timings: pd.DataFrame, size: int) -> Figure:
    rows = timings[(timings["spacing"] > 0) & ((timings["precision"] != "fp64") | (timings["engine"] == "blobs"))]
    nearest = (rows["size"] - size).abs().groupby([rows["engine"], rows["device"]]).idxmin()
    figure = Figure(figsize=(9, 5.2))
    axes = figure.subplots()
    for name, seconds in PAPER_SECONDS.items():
        axes.bar_label(axes.barh(f"paper: {name}", seconds, color="#bbbbbb"), [f" {seconds:.0f} s at 400³"])
    for row in rows.loc[nearest].sort_values("voxels_per_second").itertuples():
        seconds, scaled = size**3 / row.voxels_per_second, row.size != size
        where = "GPU" if row.device == "cuda" else f"{row.threads} thread{'s' * (row.threads > 1)}"
        look: dict[str, Any] = {"facecolor": "white", "hatch": "///"} if scaled else {"facecolor": "C0"}
        bar = axes.barh(f"{NAMES.get(row.engine, row.engine)}, {where}", seconds, edgecolor="C0", **look)
        note = f" (from {row.seconds:.3g} s at {row.size}³)" if scaled else ""
        axes.bar_label(bar, [f" {float(f'{seconds:.3g}'):g} s{note}"])
    axes.set(xscale="log", xlabel=f"Seconds for {size}³ voxels at spacing 15")
    axes.set_xlim(right=axes.get_xlim()[1] * 100)
    axes.invert_yaxis()
    handles = [
        Patch(color="C0", label="measured"),
        Patch(facecolor="white", edgecolor="C0", hatch="///", label="measured at another size, and scaled by volume"),
        Patch(color="#bbbbbb", label="quoted from the paper"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure


def _throughput(timings: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 4.8))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (spacing, quoted) in zip(panels, PAPER_THROUGHPUT.items(), strict=True):
        rows = timings[(timings["spacing"] == spacing) & timings["engine"].isin(["tuned", "liets"])]
        for (engine, device, precision), series in rows.sort_values("size").groupby(["engine", "device", "precision"]):
            label = f"{NAMES.get(engine, engine)}, {device}, {precision}"
            label += ", small sizes only" * (engine == "liets" and device == "cpu")
            axes.plot(series["size"], series["voxels_per_second"], "o-", label=label)
        axes.plot([*quoted], [*quoted.values()], "s", color=style.GREY, label="quoted from the paper: RTX 4060, fp32")
        axes.set(yscale="log", xlabel="Cube edge (voxels)", title=f"Spacing {spacing}" if spacing else "No spacing")
        axes.grid()
    panels[0].set_ylabel("Voxels per second")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
