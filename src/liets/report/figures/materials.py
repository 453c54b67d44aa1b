"""Results against each key of a material that is varied."""

from collections import defaultdict
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liets.plotting.style import GREY, MOST_SERIES, dots, plain, plain_numbers
from liets.properties.conductivity.plot import MARKERS
from liets.study.plan import Plan
from liets.study.tables import read_table
from liets.study.varied import MATERIALS

SHARE = "Dissipation in the\nporous phases (%)"
# What each key can change.
PANELS = {
    "permeability_mD": ("Permeability (mD)", SHARE),
    "porosity": ("Formation factor",),
    "cementation_exponent": ("Formation factor",),
    "conductivity": ("Conductivity",),
}


def draw_materials(plan: Plan) -> Figure:
    """Draw a line for each rock and axis, and for each value of the other varied keys."""
    results, varied = _results(plan), [sample for sample in plan.samples.values() if sample.material_changes]
    keys = dict.fromkeys(key for sample in varied for key in sample.material_changes)
    panels = [(key, quantity) for key in keys for quantity in PANELS.get(key.rpartition(".")[2], ())]
    columns, names = min(len(panels), 2), list(dict.fromkeys(sample.rock.name for sample in varied))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(1 + 4 * columns, 0.8 + 3.4 * rows))
    for index, (key, quantity) in enumerate(panels, 1):
        lines = defaultdict(list)
        for sample in (sample for sample in varied if key in sample.material_changes):
            others = tuple(value for other, value in sample.material_changes.items() if other != key)
            for axis, value in results[quantity].get(sample.id, {}).items():
                line = names.index(sample.rock.name), axis, sample.rock.id, others
                lines[line].append((float(sample.material_changes[key]), value))
        _draw_panel(figure.add_subplot(rows, columns, index), key, quantity, lines)
    handles = [Line2D([], [], color=f"C{index}", label=plain(name)) for index, name in enumerate(names[:MOST_SERIES])]
    for axis in sorted({axis for by_sample in results.values() for values in by_sample.values() for axis in values}):
        handles.append(Line2D([], [], marker=MARKERS[axis], color=GREY, linestyle="", label=f"along {axis}"))
    figure.legend(handles=handles, loc="outside lower center", ncols=min(4, 2 * columns))
    return figure


def _draw_panel(axes: Axes, key: str, quantity: str, lines: dict[Any, list[tuple[float, float]]]) -> None:
    for (colour, axis, *_), points in lines.items():
        look: dict[str, Any] = {"color": f"C{colour}", "linewidth": 1, "marker": MARKERS[axis]} | dots(len(lines), 5)
        axes.plot(*zip(*sorted(points), strict=True), **look)
    label, _, name = key.removeprefix(MATERIALS).rpartition(".")
    axes.set(xlabel=plain(f"{name} of label {label}"), ylabel=quantity, title="" if lines else "Not measured")
    every = pd.DataFrame([point for points in lines.values() for point in points], columns=["x", "y"])
    if 0 < 10 * every["x"].min() < every["x"].max():
        axes.set_xscale("log")
        plain_numbers(axes.xaxis)
    if quantity == SHARE:
        axes.set_ylim(-3, 103)
    elif 0 < 5 * every["y"].min() < every["y"].max():
        axes.set_yscale("log")
        plain_numbers(axes.yaxis)
    axes.grid()


def _results(plan: Plan) -> dict[str, dict[str, dict[str, float]]]:
    """Return the results by quantity, sample and axis."""
    flows, phases = read_table(plan, "permeability").query("method == 'stokes'"), read_table(plan, "phases")
    shares = read_table(plan, "dissipation").merge(phases[phases["role"] == "porous"], on=["sample", "label"])
    shares = shares.groupby(["sample", "axis"], as_index=False)[["share"]].sum()
    found: dict[str, dict[str, dict[str, float]]] = {}
    for quantity, table, column in (
        ("Permeability (mD)", flows, "permeability_mD"),
        ("Formation factor", flows, "formation_factor"),
        (SHARE, shares.assign(share=100 * shares["share"]), "share"),
        ("Conductivity", read_table(plan, "conductivity"), "conductivity"),
    ):
        found[quantity] = defaultdict(dict)
        for sample, axis, value in table[["sample", "axis", column]].dropna().itertuples(index=False):
            found[quantity][sample][axis] = value
    return found
