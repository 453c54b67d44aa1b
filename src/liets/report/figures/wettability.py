"""The residual oil of each flood, against its angles and its Amott-Harvey index."""

from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.plotting.style import MOST_SERIES, dots, plain
from liets.storage.results import read_measurement
from liets.study.plan import Plan

SETTINGS = {  # those that can lie along the first panel
    "oil_wet_fraction": "Oil-wet fraction",
    "advancing_angle_deg": "Advancing angle (°), in the middle of its range",
    "oil_wet_angle_deg": "Oil-wet angle (°), in the middle of its range",
    "initial_water": "Initial water saturation",
}


def draw_wettability(plan: Plan) -> Figure:
    """A line joins the floods of one rock that differ only in the setting along the axis."""
    samples = [sample for sample in plan.samples.values() if "relperm" in sample.measure]
    floods = [
        (sample, found) for sample in samples if (found := read_measurement(plan.path("relperm", sample)))["network"]
    ]
    varied = [key for key in SETTINGS if len({_middle(found["flooding"][key]) for _, found in floods}) > 1]
    along, lines = (*varied, "advancing_angle_deg")[0], defaultdict(list)
    for sample, found in floods:
        others = (
            f"{key.partition('.')[2]} {value}" for key, value in sample.relperm_changes.items() if along not in key
        )
        lines[", ".join([plain(sample.name), *map(plain, others)]), sample.rock.id].append(found)
    figure, names = Figure(figsize=(9.5, 4.6)), list(dict.fromkeys(name for name, _ in lines))
    by_setting, by_index = figure.subplots(1, 2, sharey=True)
    for (name, _), results in lines.items():
        results.sort(key=lambda found: _middle(found["flooding"][along]))
        residuals = [found["trapped_saturation"] for found in results]
        scatter = [(found["scatter"] or {}).get("trapped_saturation", 0) for found in results]
        look: dict[str, Any] = {"color": f"C{names.index(name)}", "marker": "o", "lw": 1} | dots(len(floods), 5)
        by_setting.errorbar([_middle(found["flooding"][along]) for found in results], residuals, scatter, **look)
        by_index.errorbar([found["amott_harvey_index"] for found in results], residuals, scatter, ls="", **look)
    by_setting.set(xlabel=SETTINGS[along], ylabel="Residual oil saturation", ylim=(0, None))
    by_index.set(xlabel="Amott-Harvey index", xlim=(-1.05, 1.05), title="" if floods else "No rock percolates")
    by_setting.grid()
    by_index.grid()
    handles = [Line2D([], [], marker="o", color=f"C{index}", label=name) for index, name in enumerate(names)]
    figure.legend(handles=handles[:MOST_SERIES], loc="outside lower center", ncols=2)
    return figure


def _middle(value: Any) -> float:
    return float(sum(value) / 2 if isinstance(value, list) else value or 0)
