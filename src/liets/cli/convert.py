"""Write an image as TIFF, as MHD with raw, or as VTK.

The result is 8-bit, with pore as 0 and the solid values, in rising order, from 1.
"""

from argparse import ArgumentParser, Namespace

from liets.cli import options, terminal
from liets.errors import LietsError


def add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    parser.add_argument("target", nargs="?", metavar="OUTPUT", help=".tif, .mhd or .vti")
    parser.add_argument("-o", "--output", help="the same as OUTPUT")
    options.add_json(parser)


def run(args: Namespace) -> None:
    from liets.io.image import files_written, save

    if bool(args.target) == bool(args.output):
        raise LietsError("Name one output: liets convert IMAGE -o OUTPUT.")
    output = args.target or args.output
    volume = options.load_image(args, *files_written(output))
    save(volume, output, args.threads)
    if args.json or not args.log:
        facts = {"shape": volume.shape, "voxel_size_um": volume.voxel_size_um, "porosity": volume.porosity}
        terminal.show({"output": output, **facts}, args.json)
