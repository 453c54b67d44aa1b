"""Compute the elastic moduli of an image, and its P-wave and S-wave velocities.

The results are for the dry rock under high confining pressure. A pore fluid adds the results for the saturated rock.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.cli import laboratory, options, terminal
from liets.cli.fields import add_flags, from_flags
from liets.measurement import Values, single_values
from liets.properties.elasticity.measure import elasticity
from liets.properties.elasticity.settings import ElasticitySettings
from liets.properties.elasticity.tables import VOIGT, check_materials


def add_arguments(parser: ArgumentParser) -> None:
    options.add_materials(
        parser,
        "Give each solid a mineral, or else bulk_modulus_GPa, shear_modulus_GPa and density_kg_per_m3. By default every"
        " solid is quartz.",
        "{1: {mineral: calcite}}",
    )
    add_flags(parser, ElasticitySettings)
    options.add_image(parser)
    options.add_fields(parser, "the stress under an equal strain along x, y and z, at a mean pressure of 1 MPa")
    options.add_plot(parser, "the moduli and velocities against porosity, with their upper bounds")
    laboratory.add_arguments(parser, "velocities")
    options.add_result(parser)


def run(args: Namespace) -> None:
    options.check_plot(args.plot)
    options.check_fields(args.fields)
    settings = dict(ElasticitySettings.parse(from_flags(ElasticitySettings, args)))
    outputs = (args.output, args.fields, args.plot)
    plugs = laboratory.read(args, "velocities", *outputs)
    materials = options.materials(args, *outputs)
    check_materials(materials or {})
    volume = options.load_image(args, *outputs)
    result = elasticity(volume, materials=materials, fields=bool(args.fields), threads=args.threads, **settings)
    whole = result.summary()
    options.deliver(args, "elasticity", whole if args.json else _brief(whole), whole)
    if result.stress_MPa is not None:
        from liets.images.formats.vti import write_fields

        fields = {
            "pressure_MPa": -result.stress_MPa[..., :3].mean(axis=-1),
            "stress_MPa": result.stress_MPa,
            "pore": volume.pore.view("uint8"),
        }
        write_fields(Path(args.fields), volume.voxel_size_um, fields)
    if args.plot:
        from liets.plotting.canvas import save_plot
        from liets.properties.elasticity.plot import plot_elasticity

        save_plot(args.plot, plot_elasticity, {Path(args.image).name: [whole]}, [plugs] if plugs else [])


def _brief(whole: Values) -> Values:
    """Lay out an elasticity result's summary for the terminal, with the stiffness matrix as a table."""
    rows = [(name, *row) for name, row in zip(VOIGT, whole["stiffness_GPa"], strict=True)]
    others = {key: whole[key] for key in ("saturated", "thomsen")}
    return single_values(whole) | others | {"stiffness_GPa": terminal.Rows(("", *VOIGT), rows)}
