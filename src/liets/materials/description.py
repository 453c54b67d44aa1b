"""The one description of materials, for the library, the command and a study."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from liets.errors import LietsError
from liets.images.formats.kinds import spelling
from liets.materials.minerals import MINERALS, MOST_BULK_OVER_SHEAR, USUAL, Elastic, MineralName
from liets.settings import Number, Settings

FOR_FLOW = ("porosity", "permeability_mD", "cementation_exponent")  # the keys of a material that flow reads
GivenMaterials = Mapping[Any, Any] | str | os.PathLike[str]  # by label, or a YAML file of that
EXAMPLE = "2: {porosity: 0.35, permeability_mD: 2}"


class Material(Settings):
    """Of one label. Without a porosity it is solid, unless it is the pore."""

    porosity: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The share of this phase that is pores too fine for the image, as a fraction."""
    permeability_mD: Annotated[Number, Field(ge=0)] | None = None
    """Of a porous phase by itself."""
    cementation_exponent: Number = Field(default=2, ge=1, le=10)
    """Archie's m: a porous phase conducts porosity^m times as well as its fluid."""
    conductivity: Annotated[Number, Field(ge=0)] | None = None
    """For heat, current or diffusion, in any one unit. That of a porous phase includes its fluid. 0 insulates."""
    mineral: MineralName | None = None
    """For elasticity, in place of the next three. Of a porous phase, it is that of the grains."""
    bulk_modulus_GPa: Annotated[Number, Field(ge=0, le=1000)] | None = None
    """Of the phase by itself, dry. A porous phase needs it."""
    shear_modulus_GPa: Annotated[Number, Field(ge=0, le=1000)] | None = None
    """Of the phase by itself. A porous phase needs it."""
    density_kg_per_m3: Annotated[Number, Field(ge=100, le=25_000)] | None = None
    """Of the phase by itself, dry."""
    t2_s: Annotated[Number, Field(ge=1e-6, le=10)] | None = None
    """Of the fluid in a porous phase by itself, for NMR."""
    throat_diameters_um: (
        Annotated[tuple[Annotated[Number, Field(ge=1e-4, le=1e4)], ...], Field(min_length=2)] | None
    ) = None
    """Of a porous phase, for capillary pressure: the widest throat, the narrowest, and any between at equal steps of
    its pore volume. Without them it never drains."""

    @model_validator(mode="after")
    def _check_porous(self) -> Self:
        if self.permeability_mD and not self.porosity:
            raise ValueError(f"a phase with a permeability needs a porosity above 0 too, as in {EXAMPLE}")
        if self.t2_s and not self.porosity:
            raise ValueError("a phase with a t2_s needs a porosity above 0 too, as in 2: {porosity: 0.4, t2_s: 0.01}")
        if self.throat_diameters_um and not self.porosity:
            raise ValueError("a phase with throat_diameters_um needs a porosity above 0 too")
        return self


Materials = dict[str, Material]  # by the name of a label


def label_name(label: Any) -> str:
    """Return the one spelling of a material's key, or raise if it is no value or colour."""
    try:
        return spelling(label)
    except (ValueError, OverflowError):
        raise LietsError(
            f"the keys are the image's own values, or colours as '#rrggbb', not {label!r}. For example, {EXAMPLE}"
        ) from None


def _by_label(given: Any) -> Any:
    from liets.storage.text import parse_yaml, read_yaml  # here, since YAML is slow to import

    if isinstance(given, str) and given.lstrip().startswith("{"):
        given = parse_yaml(given, "the text")
    elif isinstance(given, str | os.PathLike):
        given = read_yaml(os.path.expanduser(given))  # noqa: PTH111
    if not isinstance(given, Mapping):
        raise ValueError(f"should be a file's path, or a line for each label, as in {EXAMPLE}")
    if [*given] == ["materials"]:  # copied from a study
        return _by_label(given["materials"])
    named = {label_name(label): material for label, material in given.items()}
    if len(named) < len(given):
        raise ValueError(f"a label is given twice among {', '.join(map(str, given))}. Keep one")
    return named


MaterialsKey = Annotated[Materials, BeforeValidator(_by_label, json_schema_input_type=str | Materials)]


class _Holder(Settings):
    materials: MaterialsKey


def parse_materials(given: GivenMaterials, where: str = "") -> Materials:
    """Read materials from a mapping, a YAML file, or such text in braces."""
    return _Holder.parse({"materials": given}, where).materials


def only(materials: Materials, keys: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return the materials as plain values, with just those `keys`, and without the labels that have none of them."""
    kept = {name: each.model_dump(include=set(keys), exclude_defaults=True) for name, each in materials.items()}
    return {name: kept[name] for name in sorted(kept) if kept[name]}


def as_flag(materials: Materials, keys: Iterable[str]) -> list[str]:
    """Return the same on a command line."""
    kept = only(materials, keys)
    return [f"--materials={json.dumps(kept)}"] if kept else []


def is_described(material: Material) -> bool:
    """Tell whether the material says anything of its elasticity."""
    return bool(material.mineral) or any(getattr(material, key) is not None for key in Elastic._fields)


def elastic_constants(material: Material, label: str) -> Elastic:
    """Return those of a phase that is not the open pore, dry. A solid that says nothing is the `USUAL` mineral."""
    given = {key: value for key in Elastic._fields if (value := getattr(material, key)) is not None}
    mineral = MINERALS.get(material.mineral or ("" if given else USUAL))
    if material.porosity:
        if not {"bulk_modulus_GPa", "shear_modulus_GPa"} <= given.keys():
            raise LietsError(
                f"materials: label {label} is porous, so it is softer than its mineral. Give its own bulk_modulus_GPa "
                "and shear_modulus_GPa, dry."
            )
        grains = MINERALS[material.mineral or USUAL].density_kg_per_m3
        given = {"density_kg_per_m3": (1 - material.porosity) * grains} | given
    values = (mineral._asdict() if mineral else {}) | given
    if missing := [key for key in Elastic._fields if key not in values]:
        raise LietsError(f"materials: label {label} needs its {' and '.join(missing)}, or a mineral such as {USUAL}.")
    found = Elastic(**values)
    bulk, shear, _ = found
    if bool(bulk) != bool(shear) or bulk > MOST_BULK_OVER_SHEAR * shear:
        raise LietsError(
            f"materials: label {label} has moduli of {bulk:g} and {shear:g} GPa, which are no solid's. Give 0 for "
            "both if it carries no load. For a fluid in the pores, give pore_fluid."
        )
    return found
