"""Box plots of pore and grain size (the paper's Fig. 5)."""

import numpy as np
from matplotlib.axes import Axes

from liets.plotting.canvas import Canvas
from liets.plotting.style import UNNAMED, dots, plain


def plot_sizes(canvas: Canvas, name: str, pores: np.ndarray, grains: np.ndarray) -> None:
    """Draw one rock's pair of boxes, beside those of any rocks that were drawn there before."""
    panels, position = canvas.panels((5, 6.6), 1, 1), canvas.index(name)
    for axes, diameters in zip(panels, (pores, grains), strict=True):
        draw_boxes(axes, [[diameters] * bool(len(diameters))], canvas.colour(name), position)
        axes.set_xticks(range(len(canvas.series)), map(plain, canvas.series))
        axes.set_xlim(-0.7, len(canvas.series) - 0.3)
    label_panels(panels)


def label_panels(panels: list[Axes]) -> None:
    for axes, phase in zip(panels, ("Pore", "Grain"), strict=True):
        axes.set(ylabel=f"{phase} diameter (µm)", ylim=(0, None))


def draw_boxes(axes: Axes, boxes: list[list[np.ndarray]], colour: str, first: int = 0) -> None:
    axes.grid(True, axis="y")
    for position, rocks in enumerate(boxes, first):
        if not rocks:
            axes.text(position, 0.03, "none whole", transform=axes.get_xaxis_transform(), rotation=90, ha="center")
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
    """Draw one result, for its `plot` method."""
    plot_sizes(canvas, label, pores, grains)
