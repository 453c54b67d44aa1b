"""Compute elastic moduli, and the velocities of sound.

They are of the dry rock under high pressure. A pore fluid adds those of the saturated rock.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.cli import laboratory, options, terminal
from liets.cli.fields import add_flags, from_flags
from liets.measurement import Values, single_values
from liets.properties.elasticity.settings import ElasticitySettings
from liets.properties.elasticity.tables import VOIGT, check_materials


def add_arguments(parser: ArgumentParser) -> None:
    options.add_materials(parser, "a mineral, or both moduli and a density (default: quartz)")
    add_flags(parser, ElasticitySettings)
    options.add_image(parser)
    options.add_fields(parser, "the stress under a uniform compression of 1 MPa")
    options.add_plot(parser, "the moduli and velocities between their bounds")
    laboratory.add_arguments(parser, "velocities")
    options.add_result(parser)


def run(args: Namespace) -> None:
    from liets.images.formats.vti import write_fields
    from liets.properties.elasticity.measure import elasticity

    options.check_plot(args.plot)
    options.check_fields(args.fields)
    settings = dict(ElasticitySettings.parse(from_flags(ElasticitySettings, args)))
    outputs = args.output, args.fields, args.plot
    plugs = laboratory.read(args, "velocities", *outputs)
    materials = options.materials(args, *outputs)
    check_materials(materials or {})
    volume = options.load_image(args, *outputs)
    found = elasticity(volume, materials=materials, fields=bool(args.fields), threads=args.threads, **settings)
    whole = found.summary()
    options.deliver(args, "elasticity", whole if args.json else _brief(whole), whole)
    if found.stress_MPa is not None:
        fields = {"pressure_MPa": -found.stress_MPa[..., :3].mean(axis=-1), "stress_MPa": found.stress_MPa}
        write_fields(Path(args.fields), volume.voxel_size_um, fields | {"pore": volume.pore.view("uint8")})
    if args.plot:
        from liets.plotting.canvas import save_plot
        from liets.properties.elasticity.plot import plot_elasticity

        save_plot(args.plot, plot_elasticity, {Path(args.image).name: [whole]}, [plugs] if plugs else [])


def _brief(whole: Values) -> Values:
    rows = [(name, *row) for name, row in zip(VOIGT, whole["stiffness_GPa"], strict=False)]
    others = {key: whole[key] for key in ("saturated", "thomsen")}
    return single_values(whole) | others | {"stiffness_GPa": terminal.Rows(("", *VOIGT[: len(rows)]), rows)}
