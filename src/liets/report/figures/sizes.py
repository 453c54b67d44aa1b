"""Box plots of a study's pore and grain sizes (Fig. 5 of the LIETS paper)."""

import math

import numpy as np
from matplotlib.figure import Figure

from liets.morphology.plot.sizes import draw_boxes, label_panels
from liets.plotting.style import GREY, plain
from liets.study.plan import Plan
from liets.study.tables import read_table
from liets.study.varied import split, value_at

MOST_TICKS = 20
AXIS_LABELS = {"spacing": "Seed spacing (voxels)", "porosity": "Porosity"}
Boxes = dict[str, list[str]]  # the ids of the samples in each box, by the box's tick label


def draw_sizes(plan: Plan) -> Figure:
    """Draw box plots of pore and grain diameters, with a column of panels for each sweep and one for the scans."""
    sizes = read_table(plan, "sizes")
    samples = read_table(plan, "samples")
    whole = sizes[~sizes["cut_by_face"].astype(bool)].groupby(["sample", "phase"])["diameter_um"]
    diameters = {key: values.to_numpy() for key, values in whole}
    jammed = set(samples.query("seeds_placed < seeds_requested")["sample"]) if "seeds_placed" in samples else set()
    columns = _columns(plan)
    widths = [min(len(boxes), MOST_TICKS) + 1 for _, _, boxes in columns]
    figure = Figure(figsize=(np.clip(0.6 * sum(widths) + 1, 5, 13), 6.6))
    grid = figure.subplots(2, len(columns), sharex="col", sharey="row", squeeze=False, width_ratios=widths)
    for index, (title, label, boxes) in enumerate(columns):
        for axes, phase in zip(grid[:, index], ("pore", "grain"), strict=True):
            rocks = []
            for ids in boxes.values():
                rocks.append([diameters[sample, phase] for sample in ids if (sample, phase) in diameters])
            draw_boxes(axes, rocks, f"C{index}")
        ticks = [f"{plain(text)}*" if jammed.intersection(ids) else plain(text) for text, ids in boxes.items()]
        step = math.ceil(len(ticks) / MOST_TICKS)
        tilt = {"rotation": 40, "ha": "right"} if max(map(len, ticks)) > 5 else {}
        grid[1, index].set_xticks(range(0, len(ticks), step), ticks[::step], **tilt)
        grid[1, index].set(xlabel=plain(label), xlim=(-0.7, len(ticks) - 0.3))
        grid[0, index].set_title(plain(title))
    label_panels(list(grid[:, 0]))
    if any(jammed.intersection(ids) for _, _, boxes in columns for ids in boxes.values()):
        figure.supxlabel(
            "* Seeding jammed: fewer seeds fitted than were requested, so the grains are larger",
            size="small",
            color=GREY,
        )
    return figure


def _columns(plan: Plan) -> list[tuple[str, str, Boxes]]:
    """Return the title, the x-axis label and the boxes of each column of the figure of sizes."""
    columns = [_sweep_column(plan, title) for title, sweep in plan.study.sweeps.items() if "sizes" in sweep.measure]
    scans: Boxes = {}
    for sample in plan.rocks():
        if sample.origin.scan and "sizes" in sample.measure:
            scans.setdefault(sample.rock.name, []).append(sample.id)
    if scans:
        columns.append(("Scans", "", scans))
    return columns


def _sweep_column(plan: Plan, title: str) -> tuple[str, str, Boxes]:
    """Return the title, x-axis label and boxes for one sweep, with a box for each combination of its varied keys."""
    sweep = plan.study.sweeps[title]
    samples = [sample for sample in plan.samples.values() if title in sample.sweeps]
    varied = split(sweep.vary).recipe
    if sweep.draw:  # the drawn keys have a figure of their own
        keys = list(varied)
    else:
        is_packed = any(sample.recipe and sample.recipe.packing for sample in samples)
        keys = [key for key, values in varied.items() if len(values) > 1] or ["porosity" if is_packed else "spacing"]
    boxes: Boxes = {}
    for sample in {sample.rock.id: sample for sample in samples}.values():
        recipe = sample.recipe.model_dump() if sample.recipe else {}
        values = [value_at(recipe, key) for key in keys]
        text = ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)
        boxes.setdefault(text if keys else "all draws", []).append(sample.id)
    return f"{title} ({sweep.recipe})", ", ".join(AXIS_LABELS.get(key, key) for key in keys), boxes
