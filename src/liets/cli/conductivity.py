"""Compute the effective thermal or electrical conductivity of an image, or its diffusivity, through all its phases.

The result has the same unit as the conductivities in --materials.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.cli import options
from liets.cli.fields import add_flags, from_flags
from liets.measurement import each_axis
from liets.properties.conductivity.measure import conductivity
from liets.properties.conductivity.settings import ConductivitySettings


def add_arguments(parser: ArgumentParser) -> None:
    options.add_materials(
        parser, "Every label needs a conductivity.", "{0: {conductivity: 0.6}, 1: {conductivity: 7.7}}", required=True
    )
    add_flags(parser, ConductivitySettings, "axis")
    options.add_image(parser)
    add_flags(parser, ConductivitySettings, "boundary", "tolerance", "max_iterations")
    options.add_plot(parser, "the conductivity against porosity, with the Hashin-Shtrikman bounds")
    options.add_result(parser)


def run(args: Namespace) -> None:
    options.check_plot(args.plot)
    settings = ConductivitySettings.parse(from_flags(ConductivitySettings, args))
    materials = options.materials(args, args.output, args.plot)
    volume = options.load_image(args, args.output, args.plot)
    whole = conductivity(volume, materials=materials or {}, threads=args.threads, **dict(settings)).summary()
    options.deliver(args, "conductivity", whole if args.json else options.brief_directions(whole), whole)
    if args.plot:
        from liets.plotting.canvas import save_plot
        from liets.properties.conductivity.plot import ConductivitySeries, plot_conductivity

        save_plot(args.plot, plot_conductivity, [ConductivitySeries(Path(args.image).name, each_axis(whole))])
