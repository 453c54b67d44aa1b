"""How a study's tables and report show conductivity."""

from liets.measurement import Figure, Measurement, Rows, Values, each_axis
from liets.properties.conductivity.settings import ConductivitySettings

COLUMNS = ("axis", "conductivity", "lower_bound", "upper_bound", "converged")


def _rows(values: Values, voxel_size_um: float) -> Rows:
    results = each_axis(values)
    rows = [(*(each[key] for key in COLUMNS), *(each.get("conductivity_bracket") or (None, None))) for each in results]
    return {"conductivity": sum(each["conductivity"] for each in results) / len(results)}, {"conductivity": rows}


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
            "In the materials' unit. A band spans the Hashin-Shtrikman bounds, as pore replaces the other phases "
            "in their mean proportions. They bound isotropic rocks: one axis of a layered rock may lie outside.",
            is_cross_plot=True,
        ),
    ),
)
