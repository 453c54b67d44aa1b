"""Draw a scan beside its fitted twin, with the geometric descriptors by which they were compared."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from liets.fitting.summaries import check_in_words
from liets.images.plot import draw_outline
from liets.plotting import style
from liets.plotting.canvas import Canvas, show_slice

# The labels of the horizontal and the vertical axis, for each descriptor.
LABELS = {
    "correlation": ("Lag (µm)", "Two-point correlation"),
    "pore": ("Erosion (µm)", "Remaining pore fraction"),
    "solid": ("Erosion (µm)", "Remaining solid fraction"),
    "euler": ("Erosion (µm)", "Euler number (1/mm{})"),
    "connectivity": ("Erosion (µm)", "Pore connectivity"),
}


def plot_twin(canvas: Canvas, record: dict[str, Any], slices: dict[str, np.ndarray]) -> Figure:
    """Draw slices of a scan and of its fitted twin, above the curves of their geometric descriptors.

    `record` is the twin's summary with its curves. `slices` holds the 2D images 'scan' and 'twin', and may hold the
    scan's 'grey' image before segmentation.
    """
    pictures = 3 if "grey" in slices else 2
    every = canvas.panels((11, 8.4), pictures, len(record["curves"]), heights=(2, 1))
    panels = every[:pictures]
    below = every[pictures:]
    if "grey" in slices:
        draw_outline(panels.pop(0), slices, record["recipe"]["voxel_size_um"])
    for axes, name in zip(panels, ("scan", "twin"), strict=True):
        show_slice(axes, slices[name].clip(max=1), record["recipe"]["voxel_size_um"])
        axes.set_title(name.capitalize())
    title = f"Geometric mismatch {record['mismatch']:.2f}; parts of the scan differ by {record['scatter']:.2f}"
    if record["assumes_isotropy"]:
        title += ". Isotropy is assumed"
    if record["warnings"]:
        title += ". See the fit's warnings"
    canvas.title("\n".join([title, *check_in_words(record)]))
    for axes, name in zip(below, filter(record["curves"].get, LABELS), strict=True):
        curve = record["curves"][name]
        xlabel, ylabel = LABELS[name]
        if curve["parts"]:
            spread = np.percentile(curve["parts"], [10, 90], axis=0)
            axes.fill_between(
                curve["length_um"], *spread, color="#dddddd", linewidth=0, label="Parts of the scan, P10 to P90"
            )
        axes.plot(curve["length_um"], curve["scan"], ".-", color="black", label="Scan")
        axes.plot(curve["length_um"], curve["twin"], ".--", color=style.colour(1), label="Twin")
        axes.set(xlabel=xlabel, ylabel=ylabel.format("²" if record["assumes_isotropy"] else "³"), xlim=0)
    canvas.legend(below[0].get_legend_handles_labels()[0], 3, row=1)
    return canvas.figure
