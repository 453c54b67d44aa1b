"""How a study's tables and report show elasticity."""

from typing import TYPE_CHECKING

from liets.materials.description import elastic_constants
from liets.measurement import Figure, Measurement, Rows, Values
from liets.properties.elasticity.settings import (
    MATERIAL_KEYS,
    ElasticitySettings,
)

if TYPE_CHECKING:
    from liets.materials.description import Materials


WAVES = ("bulk_modulus_GPa", "shear_modulus_GPa", "vp_m_per_s", "vs_m_per_s", "density_kg_per_m3")
VOIGT = ("xx", "yy", "zz", "yz", "xz", "xy")


def check_materials(materials: "Materials") -> None:
    for label, material in materials.items():
        if material.porosity != 1:
            elastic_constants(material, label)


def _rows(values: Values, voxel_size_um: float) -> Rows:
    columns = {key: values[key] for key in WAVES}
    columns |= {f"saturated_{key}": values["saturated"][key] for key in WAVES} if values["saturated"] else {}
    columns |= {f"thomsen_{key}": value for key, value in (values["thomsen"] or {}).items()}
    entries = [
        (VOIGT[row], VOIGT[column], entry)
        for row, own in enumerate(values["stiffness_GPa"])
        for column, entry in enumerate(own)
        if row <= column
    ]
    return columns, {"stiffness": entries}


ELASTICITY = Measurement(
    name="elasticity",
    settings=ElasticitySettings,
    material_keys=MATERIAL_KEYS,
    check_materials=check_materials,
    headings={
        "bulk_modulus_GPa": "Bulk modulus (GPa)",
        "shear_modulus_GPa": "Shear modulus (GPa)",
        "vp_m_per_s": "Vp, dry (m/s)",
        "vs_m_per_s": "Vs, dry (m/s)",
        "saturated_vp_m_per_s": "Vp, saturated (m/s)",
    },
    headline=("vp_m_per_s", "vs_m_per_s", "saturated_vp_m_per_s"),
    tables={"stiffness": ("stress", "strain", "stiffness_GPa")},
    rows=_rows,
    figures=(
        Figure(
            "elasticity",
            "Moduli and velocities against porosity",
            "Of rock under high pressure. The bounds are of each series' mean solid with empty pores, for which the "
            "lower ones are 0. Hashin and Shtrikman's holds for an isotropic rock.",
            is_cross_plot=True,
            laboratory="velocities",
        ),
    ),
)
