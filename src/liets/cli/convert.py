"""Write an image as TIFF, MHD or VTK, or its surface as STL or PLY.

An image is 8-bit, with pore as 0. Unless the image already is, its solid values are numbered from 1.
It remembers your own labels, and materials still go by those.
"""

from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from liets.cli import options, terminal
from liets.errors import LietsError
from liets.images.formats.kinds import MESHES, WRITTEN, is_mesh

if TYPE_CHECKING:
    from liets.images.volume import Volume


def add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    parser.add_argument("target", nargs="?", metavar="OUTPUT", help=", ".join([WRITTEN, *MESHES]))
    parser.add_argument("-o", "--output", help="the same as OUTPUT")
    options.add_mesh(parser)
    options.add_plot(parser, "the outline of the pores and the histogram, and the box inside a plug")
    options.add_json(parser)
    parser.add_argument("--record", help=SUPPRESS)
    parser.add_argument("--part", type=int, nargs=2, help=SUPPRESS)


def run(args: Namespace) -> None:
    from liets.images.formats.saving import files_written
    from liets.images.volume import save_mesh

    if bool(args.target) == bool(args.output):
        raise LietsError("Name one output: liets convert IMAGE -o OUTPUT.")
    options.check_plot(args.plot)
    if args.plot and not (args.threshold or (args.crop or "").strip().lower() == "inscribed"):
        raise LietsError("--plot draws what --threshold or --crop inscribed did. Give one of those.")
    output = args.target or args.output
    as_mesh = is_mesh(output, args.surface, args.length_unit)
    scan, facts, pictures = options.import_image(args, *([output] if as_mesh else files_written(output)), args.plot)
    if as_mesh:
        written = save_mesh(scan, output, args.surface, args.length_unit)
    else:
        _write_voxels(args, scan, output, facts, pictures)
        written = {"warnings": scan.warnings}
    if args.plot:
        from liets.images.plot import plot_import
        from liets.plotting.canvas import save_plot

        save_plot(args.plot, plot_import, facts, pictures, scan.voxel_size_um)
    if args.json or not args.log:
        image = {"shape": scan.shape, "voxel_size_um": scan.voxel_size_um, "porosity": scan.porosity}
        terminal.show({"output": output} | image | written, args.json)


def _write_voxels(
    args: Namespace, scan: "Volume", output: str, facts: dict[str, Any], pictures: dict[str, Any]
) -> None:
    from liets.images.formats.saving import save, with_renumbering_noted
    from liets.images.volume import stored
    from liets.storage.results import write_arrays

    rock = stored(scan)
    if args.record:  # a study's copy, which nobody looks at
        save(output, rock, args.threads)
        write_arrays(args.record, "preview", {"import": facts}, pictures)
        return
    save(output, with_renumbering_noted(rock), args.threads)
    if rock.renumbered:
        terminal.logger.info(
            "%s stores %s. Materials still go by your own labels.", output, rock.renumbering_in_words()
        )
