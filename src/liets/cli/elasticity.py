"""Elastic moduli, and the velocities that a sonic log measures."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.cli import laboratory, options, terminal
from liets.cli.command import Command
from liets.cli.fields import add_flags, checked, from_flags, setting
from liets.materials.minerals import elastic_constants
from liets.measurement import Figure, Measurement, Rows, Values, build, single_values
from liets.properties.elasticity.settings import (
    BOUNDARIES,
    MATERIAL_KEYS,
    PORE_FLUIDS,
    SMALLEST_TOLERANCE,
    TOLERANCE,
    choose_pore_fluid,
)
from liets.properties.permeability.settings import MAX_ITERATIONS

if TYPE_CHECKING:
    from liets.materials.description import Materials
    from liets.study.plan import Plan

DESCRIPTION = """Compute elastic moduli, and the velocities of sound.

They are of the dry rock under high pressure. A pore fluid adds those of the saturated rock."""
WAVES = ("bulk_modulus_GPa", "shear_modulus_GPa", "vp_m_per_s", "vs_m_per_s", "density_kg_per_m3")
VOIGT = ("xx", "yy", "zz", "yz", "xz", "xy")


@dataclass(frozen=True)
class Elastic:
    """Settings of `measure: [elasticity]`."""

    boundary: str | None = setting(
        None,
        "By default periodic for a rock that was grown so, and otherwise sliding.",
        help="default: periodic for a whole rock that was grown so, and otherwise faces that slide in their planes",
        choices=BOUNDARIES,
    )
    pore_fluid: str | None = setting(
        None, "It adds the saturated rock.", help="add the saturated rock, by Gassmann", choices=PORE_FLUIDS
    )
    fluid_modulus_GPa: float | None = setting(
        None, "In place of that fluid's.", help="in place of that fluid's", metavar="K"
    )
    fluid_density_kg_per_m3: float | None = setting(
        None, "In place of that fluid's.", help="in place of that fluid's", metavar="RHO"
    )
    tolerance: float = setting(
        TOLERANCE,
        "Relative error in the moduli at which to stop.",
        help="relative error in the moduli (default: %(default)s)",
        ge=SMALLEST_TOLERANCE,
        lt=1,
    )
    max_iterations: int = setting(
        MAX_ITERATIONS,
        "For each load. Beyond this, a result is marked as not converged.",
        help="for each load (default: %(default)s)",
        metavar="N",
        ge=1,
    )

    def __post_init__(self) -> None:
        choose_pore_fluid(self.pore_fluid, self.fluid_modulus_GPa, self.fluid_density_kg_per_m3)


def _check_materials(materials: "Materials") -> None:
    for label, material in materials.items():
        if material.porosity != 1:
            elastic_constants(material, label)


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_materials(parser, "a mineral, or both moduli and a density (default: quartz)")
    add_flags(parser, Elastic)
    options.add_image(parser)
    options.add_fields(parser, "the stress under a uniform compression of 1 MPa")
    options.add_plot(parser, "the moduli and velocities between their bounds")
    laboratory.add_arguments(parser, "velocities")
    options.add_result(parser)


def _run(args: Namespace) -> None:
    from liets.images.formats.vti import write_fields
    from liets.properties.elasticity.measure import elasticity

    options.check_plot(args.plot)
    options.check_fields(args.fields)
    settings = asdict(checked(Elastic, from_flags(Elastic, args)))
    outputs = args.output, args.fields, args.plot
    plugs = laboratory.read(args, "velocities", *outputs)
    materials = options.materials(args, *outputs)
    _check_materials(materials or {})
    volume = options.load_image(args, *outputs)
    found = elasticity(volume, materials=materials, fields=bool(args.fields), threads=args.threads, **settings)
    whole = found.summary()
    options.deliver(args, "elasticity", whole if args.json else _brief(whole), whole)
    if found.stress_MPa is not None:
        fields = {"pressure_MPa": -found.stress_MPa[..., :3].mean(axis=-1), "stress_MPa": found.stress_MPa}
        write_fields(Path(args.fields), volume.voxel_size_um, fields | {"pore": volume.pore.view("uint8")})
    if args.plot:
        from liets.properties.elasticity.plot import save_plot

        save_plot(Path(args.image).name, whole, [plugs] if plugs else [], args.plot)


def _brief(whole: Values) -> Values:
    rows = [(name, *row) for name, row in zip(VOIGT, whole["stiffness_GPa"], strict=False)]
    others = {key: whole[key] for key in ("saturated", "thomsen")}
    return single_values(whole) | others | {"stiffness_GPa": terminal.Rows(("", *VOIGT[: len(rows)]), rows)}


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


def _result(values: Values, path: Path) -> Any:
    from liets.properties.elasticity.measure import Elasticity

    return build(Elasticity, values)


def _draw(plan: "Plan") -> Any:
    from liets.properties.elasticity.plot import draw_elasticity

    return draw_elasticity(plan)


ELASTICITY = Measurement(
    name="elasticity",
    settings=Elastic,
    commands=(Command("elasticity", _add_arguments, _run, DESCRIPTION),),
    material_keys=MATERIAL_KEYS,
    check_materials=_check_materials,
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
    result=_result,
    figures=(
        Figure(
            "elasticity",
            "Moduli and velocities against porosity",
            "Of rock under high pressure. The bounds are of each series' mean solid with empty pores, for which the "
            "lower ones are 0. Hashin and Shtrikman's holds for an isotropic rock.",
            _draw,
            is_cross_plot=True,
            laboratory="velocities",
        ),
    ),
)
