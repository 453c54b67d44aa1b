"""The rows of the tables on phases and directions."""

from typing import Any

from liets.errors import LietsError
from liets.materials.composition import Composition
from liets.materials.description import Material
from liets.study.samples import Sample

KEYS = tuple(key for key in Material.model_fields if key not in ("porosity", "throat_diameters_um"))
ENTRIES = ("xx", "yy", "zz", "xy", "xz", "yz")
PRINCIPAL = [f"principal_{rank}{part}" for rank in (1, 2, 3) for part in ("", "_x", "_y", "_z")]
COLUMNS = {
    "phases": ["sample", "label", "role", "fraction", "porosity", *KEYS],
    "dissipation": ["sample", "axis", "label", "share"],
    "anisotropy": ["sample", "quantity", "anisotropy", *ENTRIES, *PRINCIPAL],
}


def composition_of(sample: Sample, facts: dict[str, Any]) -> Composition | None:
    """Make a sample's composition from the `facts` of its preview, if it has materials."""
    try:
        return Composition.from_census(facts["census"], sample.materials) if sample.materials else None
    except LietsError as error:
        raise LietsError(f"{sample.name}: {error}") from None


def phase_rows(sample: Sample, composition: Composition) -> list[dict[str, Any]]:
    """Return a row for each label."""
    return [
        {"sample": sample.id, "label": phase.name, "role": phase.role, "fraction": phase.fraction}
        | _values(phase.material, phase.role == "porous")
        | {"porosity": phase.porosity}
        for phase in composition.phases
    ]


def _values(material: Material, is_porous: bool) -> dict[str, Any]:
    return material.model_dump(exclude=set() if is_porous else {"permeability_mD", "cementation_exponent"})


def dissipation_rows(sample: Sample, result: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the rows of the flow along one axis."""
    shares = (result.get("dissipation") or {}).items()
    return [{"sample": sample.id, "axis": result["axis"], "label": label, "share": share} for label, share in shares]


def anisotropy_rows(sample: Sample, quantity: str, values: dict[str, Any]) -> list[dict[str, Any]]:
    """Return one row, if the stored `values` are of all the axes."""
    if "along" not in values:
        return []
    axes = list(values["along"])
    row = {"sample": sample.id, "quantity": quantity, "anisotropy": values["anisotropy"]}
    row |= {axis * 2: value for axis, value in values[quantity].items()}
    for one, entries in zip(axes, values["tensor"] or (), strict=False):
        row |= {one + two: entry for two, entry in zip(axes, entries, strict=True) if one < two}
    for rank, value in enumerate(values["principal_values"] or (), 1):
        parts = zip(axes, values["principal_axes"][rank - 1], strict=True)
        row |= {f"principal_{rank}": value} | {f"principal_{rank}_{axis}": part for axis, part in parts}
    return [row]
