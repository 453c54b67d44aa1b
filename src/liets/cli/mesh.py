"""A sample's surface as an STL file, and its facts for the tables. Outside a study, `liets convert` writes it."""

from argparse import ArgumentParser, Namespace

from liets.cli import options
from liets.cli.options import Stage


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    options.add_mesh(parser)
    parser.add_argument("-o", "--output")
    parser.add_argument("--stl")


def _run(args: Namespace) -> None:
    from liets.images.volume import save_mesh
    from liets.storage.results import write_measurement

    volume = options.load_image(args, args.output, args.stl)
    write_measurement(args.output, "mesh", save_mesh(volume, args.stl, args.surface, args.length_unit))


MESH = Stage(_add_arguments, _run)
