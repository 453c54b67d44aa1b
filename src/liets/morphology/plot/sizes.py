"""Box plots of pore and grain diameters, as in Fig. 5 of the LIETS paper."""

import numpy as np
from matplotlib.axes import Axes

from liets.plotting.canvas import Canvas
from liets.plotting.style import UNNAMED, dots, plain


def plot_sizes(canvas: Canvas, name: str, pores: np.ndarray, grains: np.ndarray) -> None:
    """Draw box plots of one rock's pore and grain diameters (µm), beside those of any rocks already on the canvas."""
    panels = canvas.panels((5, 6.6), 1, 1)
    position = canvas.index(name)
    for axes, diameters in zip(panels, (pores, grains), strict=True):
        rocks = [diameters] if len(diameters) else []
        draw_boxes(axes, [rocks], canvas.colour(name), position)
        axes.set_xticks(range(len(canvas.series)), map(plain, canvas.series))
        axes.set_xlim(-0.7, len(canvas.series) - 0.3)
    label_panels(panels)


def label_panels(panels: list[Axes]) -> None:
    """Label the y axes of the two panels of pore and grain diameter, and start them at zero."""
    for axes, phase in zip(panels, ("Pore", "Grain"), strict=True):
        axes.set(ylabel=f"{phase} diameter (µm)", ylim=(0, None))


def draw_boxes(axes: Axes, boxes: list[list[np.ndarray]], colour: str, first: int = 0) -> None:
    """Draw a box plot for each group of rocks, with a dot at each rock's mean, at the x positions from `first` on.

    Each group in `boxes` is a list with one array of diameters for each rock.
    """
    axes.grid(True, axis="y")
    for position, rocks in enumerate(boxes, first):
        if not rocks:
            note = "no region lies wholly inside"
            axes.text(position, 0.03, note, transform=axes.get_xaxis_transform(), rotation=90, ha="center")
            continue
        axes.boxplot(
            np.concatenate(rocks),
            positions=[position],
            widths=0.6,
            whis=(0, 100),
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": (colour, 0.3), "edgecolor": colour},
            medianprops={"color": colour, "linewidth": 2},
            whiskerprops={"color": colour},
            capprops={"color": colour},
        )
        spread = np.linspace(-0.22, 0.22, len(rocks) + 2)[1:-1]
        axes.plot(
            position + spread, [rock.mean() for rock in rocks], ".", color="black", zorder=3, **dots(len(rocks), 3)
        )


def plot_result(pores: np.ndarray, grains: np.ndarray, canvas: Canvas, label: str = UNNAMED) -> None:
    """Draw box plots of one rock's pore and grain diameters (µm), for `Sizes.plot`."""
    plot_sizes(canvas, label, pores, grains)
