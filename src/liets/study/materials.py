"""Materials in a study: how sweeps vary them, and what measurements need of them."""

from typing import Any

from liets.errors import LietsError
from liets.fitting.core_report import CoreReport
from liets.materials.description import Material, Materials, label_name, only, parse_materials
from liets.study.varied import MATERIALS


def changed(materials: Materials, changes: dict[str, Any], where: str = "") -> Materials:
    """Return the materials with values for keys such as materials.2.permeability_mD."""
    if not changes:
        return materials
    given: dict[str, dict[str, Any]] = only(materials, Material.model_fields)
    for name, value in changes.items():
        label, _, key = name.removeprefix(MATERIALS).rpartition(".")
        if not (name.startswith(MATERIALS) and label):
            raise LietsError(f"{where}: '{name}' should name a label and a key, as in {MATERIALS}2.permeability_mD")
        given.setdefault(label_name(label), {})[key] = value
    return parse_materials(given, where)


def over_lining(report: CoreReport, own: Materials, where: str) -> Materials:
    """Return the material of the report's lining, if it has one, with the user's `own` laid over it."""
    try:
        given = report.read().materials()
    except LietsError as error:
        raise LietsError(f"{where}.fit: {error}") from None
    for label, keys in only(own, Material.model_fields).items():
        given[label] = given.get(label, {}) | keys
    return parse_materials(given, f"{where}.materials")


def check_use(materials: Materials, labels: list[str] | None, flows: bool, conducts: bool) -> None:
    """Raise now what a job would raise later. The `labels` are those of the rock, if they are known yet."""
    if labels and (absent := [name for name in materials if name not in labels]):
        raise LietsError(
            f"materials: the rock has no label {absent[0]}. 0 is pore, and its solids are 1 to {labels[-1]}"
        )
    wanted = {
        "permeability_mD": [name for name, each in materials.items() if flows and 0 < (each.porosity or 0) < 1],
        "conductivity": (labels or list(materials) or ["0", "1"]) * conducts,
    }
    for key, names in wanted.items():
        if missing := [name for name in names if getattr(materials.get(name), key, None) is None]:
            raise LietsError(f"materials: label {', '.join(missing)} needs a {key}. Give it, or 0 if nothing passes")
