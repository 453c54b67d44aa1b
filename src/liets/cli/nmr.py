"""Compute the NMR decay, its distribution of T2, and the permeabilities that a log would give.

The curves are in --json and --output.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.cli import laboratory, options
from liets.cli.fields import add_flags, from_flags
from liets.measurement import single_values
from liets.properties.nmr.settings import (
    RANGES,
    NmrSettings,
    check_ranges,
)


def add_arguments(parser: ArgumentParser) -> None:
    add_flags(parser, NmrSettings)
    text = "to set the NMR's beside (default: a quick Stokes flow)"
    parser.add_argument("--permeability-mD", type=float, metavar="K", help=text)
    options.add_materials(parser, "a porous one with a t2_s adds its fluid")
    options.add_image(parser)
    options.add_fields(parser, "the magnetization at the time of the log mean")
    options.add_plot(parser, "the decay and its distribution")
    laboratory.add_arguments(parser, "nmr")
    options.add_result(parser)


def run(args: Namespace) -> None:
    from liets.images.formats.vti import write_fields
    from liets.properties.nmr.measure import nmr

    options.check_plot(args.plot)
    options.check_fields(args.fields)
    settings = from_flags(NmrSettings, args) | {"permeability_mD": args.permeability_mD}
    check_ranges(**{name: value for name, value in settings.items() if name in RANGES})
    outputs = args.output, args.fields, args.plot
    measured = laboratory.read(args, "nmr", *outputs)
    materials = options.materials(args, *outputs)
    volume = options.load_image(args, *outputs)
    found = nmr(
        volume, materials=materials, laboratory=measured, fields=bool(args.fields), threads=args.threads, **settings
    )
    whole = found.summary()
    brief = single_values(whole) | {"laboratory": whole["laboratory"] and single_values(whole["laboratory"])}
    options.deliver(args, "nmr", whole if args.json else brief, whole)
    if found.magnetization_field is not None:
        fields = {"magnetization": found.magnetization_field, "pore": volume.pore.view("uint8")}
        write_fields(Path(args.fields), volume.voxel_size_um, fields)
    if args.plot:
        from liets.plotting.canvas import save_plot
        from liets.properties.nmr.plot import plot_nmr

        save_plot(args.plot, plot_nmr, [(Path(args.image).name, whole)])
