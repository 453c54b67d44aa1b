"""Draw a slice of a rock, with a scale bar."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from liets.plotting.palette import PHASE_COLOURS, SOLID_COLOURS


def show_slice(axes: Axes, labels: np.ndarray, voxel_size_um: float) -> None:
    """Draw a 2D image of phase labels, in which 0 is pore, and add a scale bar."""
    colours = np.array([to_rgb(colour) for colour in PHASE_COLOURS])
    solids = np.unique(labels[labels > 0])
    if len(solids) and solids[-1] >= len(colours):  # a scan's own values, such as 255
        labels = np.where(labels == 0, 0, np.searchsorted(solids, labels) + 1)
    index = np.where(labels == 0, 0, (labels.astype(int) - 1) % SOLID_COLOURS + 1)
    axes.imshow(colours[index], origin="lower")
    add_scale_bar(axes, labels.shape[1], voxel_size_um)


def add_scale_bar(axes: Axes, width: int, voxel_size_um: float) -> None:
    """Hide the ticks and frame of an image that is `width` voxels wide, and draw a scale bar in µm instead."""
    most = 0.3 * width * voxel_size_um
    decade = 10 ** math.floor(math.log10(most))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= most)
    bar = AnchoredSizeBar(
        axes.transData, length / voxel_size_um, f"{length:g} µm", "lower left", pad=0.25, size_vertical=width / 100
    )
    bar.txt_label.get_children()[0].set_fontsize("x-small")
    axes.add_artist(bar)
    axes.set_axis_off()
