"""`liets stage mesh`: write a sample's surface as STL, and the mesh's volume and area for a study's tables.

Outside a study, `liets convert` writes a mesh.
"""

from argparse import ArgumentParser, Namespace

from liets.cli import options
from liets.cli.options import Stage
from liets.images.volume import save_mesh
from liets.storage.results import write_measurement


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    options.add_mesh(parser)
    parser.add_argument("-o", "--output", help="The JSON file for the mesh's volume, area and warnings.")
    parser.add_argument("--stl", help="The STL file to write.")


def _run(args: Namespace) -> None:
    volume = options.load_image(args, args.output, args.stl)
    write_measurement(args.output, "mesh", save_mesh(volume, args.stl, args.surface, args.length_unit))


MESH = Stage(_add_arguments, _run)
