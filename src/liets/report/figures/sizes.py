"""Box plots of a study's pore and grain sizes (the paper's Fig. 5)."""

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
            draw_boxes(axes, rocks, f"C{index}")
        ticks = [plain(text) + "*" * bool(jammed.intersection(ids)) for text, ids in boxes.items()]
        step = math.ceil(len(ticks) / MOST_TICKS)
        tilt = {"rotation": 40, "ha": "right"} if max(map(len, ticks)) > 5 else {}
        grid[1, index].set_xticks(range(0, len(ticks), step), ticks[::step], **tilt)
        grid[1, index].set(xlabel=plain(label), xlim=(-0.7, len(ticks) - 0.3))
        grid[0, index].set_title(plain(title))
    label_panels(list(grid[:, 0]))
    if any(jammed.intersection(ids) for _, _, boxes in columns for ids in boxes.values()):
        figure.supxlabel("* Seeding jammed: fewer seeds than asked, so larger grains", size="small", color=GREY)
    return figure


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
