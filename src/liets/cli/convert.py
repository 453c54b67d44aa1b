"""Write an image as TIFF, as MHD with raw, or as VTK.

The result is 8-bit, with pore as 0. Unless the image already is, its solid values are numbered from 1.
"""

import dataclasses
from argparse import SUPPRESS, ArgumentParser, Namespace

from liets.cli import options, terminal
from liets.errors import LietsError
from liets.formats import WRITTEN


def add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    parser.add_argument("target", nargs="?", metavar="OUTPUT", help=WRITTEN)
    parser.add_argument("-o", "--output", help="the same as OUTPUT")
    options.add_json(parser)
    parser.add_argument("--preview", help=SUPPRESS)
    parser.add_argument("--part", type=int, nargs=2, help=SUPPRESS)


def run(args: Namespace) -> None:
    from liets.formats.saving import as_stored, files_written
    from liets.io.previews import write_preview

    if bool(args.target) == bool(args.output):
        raise LietsError("Name one output: liets convert IMAGE -o OUTPUT.")
    output = args.target or args.output
    done = options.import_image(args, *files_written(output))
    volume = dataclasses.replace(
        done.volume, voxels=as_stored(done.volume.voxels, done.volume.pore_value), pore_value=0
    )
    volume.save(output, threads=args.threads)
    if args.preview:
        write_preview(volume, args.preview, {"import": done.facts | {"shape": done.scan.shape[::-1]}}, done.pictures)
    if args.json or not args.log:
        facts = {"shape": volume.shape, "voxel_size_um": volume.voxel_size_um, "porosity": volume.porosity}
        terminal.show({"output": output, **facts, "warnings": volume.warnings}, args.json)
