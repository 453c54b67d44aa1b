"""The elastic constants of a phase: its own, or those of a named mineral."""

from typing import TYPE_CHECKING, Literal, NamedTuple

from liets.errors import LietsError

if TYPE_CHECKING:
    from liets.materials.description import Material


class Elastic(NamedTuple):
    """An isotropic solid."""

    bulk_modulus_GPa: float
    shear_modulus_GPa: float
    density_kg_per_m3: float


MineralName = Literal["quartz", "feldspar", "plagioclase", "calcite", "dolomite", "siderite", "pyrite", "clay"]
# As Mavko, Mukerji and Dvorkin (2009, The Rock Physics Handbook, table A.4.1) list them. The clay is the Gulf clay of
# Tosaya (1982).
MINERALS = {
    "quartz": Elastic(37, 44, 2650),
    "feldspar": Elastic(37.5, 15, 2620),
    "plagioclase": Elastic(75.6, 25.6, 2630),
    "calcite": Elastic(76.8, 32, 2710),
    "dolomite": Elastic(94.9, 45, 2870),
    "siderite": Elastic(123.7, 51, 3960),
    "pyrite": Elastic(147.4, 132.5, 4930),
    "clay": Elastic(21, 7, 2600),
}
USUAL = "quartz"
MOST_BULK_OVER_SHEAR = 50  # a Poisson's ratio of 0.49, beyond which the elements lock


def is_described(material: "Material") -> bool:
    """Tell whether the material says anything of its elasticity."""
    return bool(material.mineral) or any(getattr(material, key) is not None for key in Elastic._fields)


def elastic_constants(material: "Material", label: str) -> Elastic:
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
