"""Box plots of pore and grain size (the paper's Fig. 5)."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from liets.plotting.canvas import Canvas
from liets.plotting.style import GREY, dots, plain
from liets.study.plan import Plan
from liets.study.tables import read_table
from liets.study.varied import split, value_at

MOST_TICKS = 20
AXIS_LABELS = {"spacing": "Seed spacing (voxels)", "porosity": "Porosity"}
Boxes = dict[str, list[str]]  # the samples behind each tick label


def draw_sizes(plan: Plan) -> Figure:
    """Draw a column of panels for each sweep, and one for the scans."""
    sizes, samples = read_table(plan, "sizes"), read_table(plan, "samples")
    whole = sizes[~sizes["cut_by_face"].astype(bool)].groupby(["sample", "phase"])["diameter_um"]
    diameters = {key: values.to_numpy() for key, values in whole}
    jammed = set(samples.query("seeds_placed < seeds_requested")["sample"]) if "seeds_placed" in samples else set()
    columns = _columns(plan)
    widths = [min(len(boxes), MOST_TICKS) + 1 for _, _, boxes in columns]
    figure = Figure(figsize=(np.clip(0.6 * sum(widths) + 1, 5, 13), 6.6))
    grid = figure.subplots(2, len(columns), sharex="col", sharey="row", squeeze=False, width_ratios=widths)
    for index, (title, label, boxes) in enumerate(columns):
        for axes, phase in zip(grid[:, index], ("pore", "grain"), strict=True):
            rocks = [[diameters[s, phase] for s in ids if (s, phase) in diameters] for ids in boxes.values()]
            _draw_boxes(axes, rocks, f"C{index}")
        ticks = [plain(text) + "*" * bool(jammed.intersection(ids)) for text, ids in boxes.items()]
        step = math.ceil(len(ticks) / MOST_TICKS)
        tilt = {"rotation": 40, "ha": "right"} if max(map(len, ticks)) > 5 else {}
        grid[1, index].set_xticks(range(0, len(ticks), step), ticks[::step], **tilt)
        grid[1, index].set(xlabel=plain(label), xlim=(-0.7, len(ticks) - 0.3))
        grid[0, index].set_title(plain(title))
    _label(list(grid[:, 0]))
    if any(jammed.intersection(ids) for _, _, boxes in columns for ids in boxes.values()):
        figure.supxlabel("* Seeding jammed: fewer seeds than asked, so larger grains", size="small", color=GREY)
    return figure


def draw_one(canvas: Canvas, name: str, pores: np.ndarray, grains: np.ndarray) -> None:
    """Draw one rock's pair of boxes, beside those of any rocks that were drawn there before."""
    panels, position = canvas.panels((5, 6.6), 1, 1), canvas.index(name)
    for axes, diameters in zip(panels, (pores, grains), strict=True):
        _draw_boxes(axes, [[diameters] * bool(len(diameters))], canvas.colour(name), position)
        axes.set_xticks(range(len(canvas.series)), map(plain, canvas.series))
        axes.set_xlim(-0.7, len(canvas.series) - 0.3)
    _label(panels)


def _label(panels: list[Axes]) -> None:
    for axes, phase in zip(panels, ("Pore", "Grain"), strict=True):
        axes.set(ylabel=f"{phase} diameter (µm)", ylim=(0, None))


def _columns(plan: Plan) -> list[tuple[str, str, Boxes]]:
    """Return each column's title, axis label and boxes."""
    columns = []
    for title, sweep in plan.study.sweeps.items():
        if "sizes" in sweep.measure:
            packed = any(s.recipe and s.recipe.packing for s in plan.samples.values() if title in s.sweeps)
            varied = split(sweep.vary).recipe
            keys = [key for key, values in varied.items() if len(values) > 1] or ["porosity" if packed else "spacing"]
            if sweep.draw:  # which has a figure of its own
                keys = list(varied)
            boxes: Boxes = {}
            for sample in {s.rock.id: s for s in plan.samples.values() if title in s.sweeps}.values():
                values = [value_at(sample.recipe.model_dump() if sample.recipe else {}, key) for key in keys] or [
                    "all draws"
                ]
                text = ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)
                boxes.setdefault(text, []).append(sample.id)
            columns.append((f"{title} ({sweep.recipe})", ", ".join(AXIS_LABELS.get(key, key) for key in keys), boxes))
    scans: Boxes = {}
    for sample in plan.rocks():
        if sample.origin.scan and "sizes" in sample.measure:
            scans.setdefault(sample.rock.name, []).append(sample.id)
    if scans:
        columns.append(("Scans", "", scans))
    return columns


def _draw_boxes(axes: Axes, boxes: list[list[np.ndarray]], colour: str, first: int = 0) -> None:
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
