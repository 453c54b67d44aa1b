"""What a notebook shows: a small table with units, the warnings, and for a rock its slices."""

import base64
import io
from functools import singledispatch
from html import escape
from typing import Any

from liets.cells import format_cell
from liets.fitting.family import Family
from liets.fitting.twin import Twin
from liets.images.volume import Volume
from liets.measurement import single_values
from liets.morphology.sizes import Sizes
from liets.properties.directions import Directions
from liets.properties.elasticity.measure import Elasticity

# A key has the first of these that it ends in.
UNITS = {"_um2_per_s": "µm²/s", "_kg_per_m3": "kg/m³", "_mN_per_m": "mN/m", "_um_per_s": "µm/s", "_m_per_s": "m/s"}
UNITS |= {"_per_um": "1/µm", "_GPa": "GPa", "_deg": "°", "_um": "µm", "_mD": "mD", "_Pa": "Pa", "_s": "s"}
Columns = dict[str, dict[str, Any]]  # by heading, the values


def as_html(shown: Any) -> str:
    """Show a rock or a result as HTML, with every text escaped."""
    columns = _columns(shown)
    keys = dict.fromkeys(key for values in columns.values() for key, value in values.items() if value is not None)
    heading = "".join(f"<th>{escape(name)}</th>" for name in (type(shown).__name__, *columns, ""))
    rows = "".join(_row(key, [values.get(key) for values in columns.values()]) for key in keys)
    look = "border-left: 4px solid #e69f00; padding-left: .6em"
    warnings = "".join(f'<p style="{look}">Warning: {escape(text)}</p>' for text in shown.warnings)
    picture = _slices(shown) if isinstance(shown, Volume) else ""
    return f"<div>{picture}<table><thead><tr>{heading}</tr></thead><tbody>{rows}</tbody></table>{warnings}</div>"


def _row(key: str, values: list[Any]) -> str:
    suffix = next(filter(key.endswith, UNITS), "")
    cells = [key.removesuffix(suffix).replace("_", " "), *map(format_cell, values), UNITS.get(suffix, "")]
    return f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"


def _slices(volume: Volume) -> str:
    from liets.notebook.plots import draw_slices
    from liets.plotting import style
    from liets.plotting.canvas import Canvas
    from liets.study.config import Plots

    with style.styled(Plots()):
        draw_slices(canvas := Canvas(), volume)
        canvas.figure.savefig(png := io.BytesIO(), format="png", dpi=90)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<img alt="Slices of the rock. Pores are dark." style="max-width: 100%" src="{source}">'


@singledispatch
def _columns(result: Any) -> Columns:
    return {"": single_values(result.summary())}


@_columns.register
def _of_rock(volume: Volume) -> Columns:
    facts = {
        "voxels": " × ".join(map(str, volume.shape)),
        "voxel_size_um": volume.voxel_size_um,
        "size_um": " × ".join(f"{count * volume.voxel_size_um:.5g}" for count in volume.shape),
        "porosity": volume.porosity,
        "random_seed": volume.provenance.get("seed"),
    }
    return {"": facts}


@_columns.register(Directions)
def _of_directions(result: Directions[Any]) -> Columns:
    columns = {axis: single_values(each.summary()) | {"axis": None} for axis, each in result.along.items()}
    unit = next(filter(result.quantity.endswith, UNITS), "")
    for name, row in zip(columns, result.tensor or (), strict=False):
        for values, entry in zip(columns.values(), row, strict=True):
            values[f"tensor,_row_{name}{unit}"] = entry
    return columns | {"all": {"anisotropy": result.anisotropy}}


@_columns.register
def _of_elasticity(result: Elasticity) -> Columns:
    return {"dry": single_values(result.summary())} | ({"saturated": result.saturated} if result.saturated else {})


@_columns.register
def _of_sizes(result: Sizes) -> Columns:
    return {"pores": result.pores.summary(), "grains": result.grains.summary()}


@_columns.register
def _of_twin(result: Twin) -> Columns:
    whole = result.summary()
    return {"": single_values(whole) | single_values(whole["check"] or {}) | single_values(whole["recipe"])}


@_columns.register
def _of_family(result: Family) -> Columns:
    low, high = (single_values({name: ends[end] for name, ends in result.predicted.items()}) for end in ("low", "high"))
    given = result.given | {"measure_next": result.measure_next}
    return {"low": low, "high": high, "given": given}
