"""How a study's tables and report show conductivity."""

from liets.measurement import Figure, Measurement, Rows, Values, each_axis
from liets.properties.conductivity.settings import ConductivitySettings

COLUMNS = ("axis", "conductivity", "lower_bound", "upper_bound", "converged")


def _rows(values: Values, voxel_size_um: float) -> Rows:
    """Return a stored result's mean conductivity over its axes, for samples.csv, and a table row for each axis."""
    results = each_axis(values)
    rows = []
    for result in results:
        low, high = result.get("conductivity_bracket") or (None, None)
        rows.append((*(result[key] for key in COLUMNS), low, high))
    mean = sum(result["conductivity"] for result in results) / len(results)
    return {"conductivity": mean}, {"conductivity": rows}


CONDUCTIVITY = Measurement(
    name="conductivity",
    settings=ConductivitySettings,
    material_keys=("conductivity",),
    headings={"conductivity": "Conductivity"},
    tables={"conductivity": (*COLUMNS, "bracket_low", "bracket_high")},
    rows=_rows,
    figures=(
        Figure(
            "conductivity",
            "Conductivity against porosity",
            "The conductivity has the same unit as the materials' conductivities. Each band spans the Hashin-Shtrikman "
            "bounds of a series, as open pore replaces the other phases in their mean proportions. The bounds hold for "
            "isotropic rocks, so one axis of a layered rock may lie outside them.",
            is_cross_plot=True,
        ),
    ),
)
