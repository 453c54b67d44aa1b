"""Measure connected porosity, specific surface, two-point correlation and local thickness.

The command prints the scalar values. The correlation curves and the distribution of local thickness go only into the
file that --output writes.
"""

from argparse import ArgumentParser, Namespace

from liets.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    options.add_materials(
        parser, "The pores inside the porous phases add to the total porosity.", "{2: {porosity: 0.35}}"
    )
    options.add_result(parser)


def run(args: Namespace) -> None:
    from liets.morphology.describe import describe

    materials = options.materials(args, args.output)
    volume = options.load_image(args, args.output)
    found = describe(volume, materials=materials, threads=args.threads)
    summary = found.summary() | {"warnings": found.warnings}
    options.deliver(args, "descriptors", summary, summary | found.curves())
