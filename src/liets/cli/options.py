"""Options that several commands share."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from liets.cli import terminal

if TYPE_CHECKING:
    from liets.morphology.regions import Regions
    from liets.volume import Volume


def add_threads(parser: ArgumentParser) -> None:
    """--threads."""
    parser.add_argument("--threads", type=int, metavar="T", help="default: every core available")


def add_json(parser: ArgumentParser) -> None:
    """--json."""
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_result(parser: ArgumentParser) -> None:
    """Where a measurement goes."""
    parser.add_argument(
        "-o", "--output", metavar="FILE.json", help="save the whole measurement; print only with --json"
    )
    add_json(parser)


def add_image(parser: ArgumentParser) -> None:
    """The image to read, and what its file may not say."""
    parser.add_argument("image", metavar="IMAGE", help="TIFF stack, folder of slices, MHD, raw(.gz), .npy or .npz")
    group = parser.add_argument_group("needed only if the file does not say")
    group.add_argument("--pore-value", type=float, metavar="V", help="the value that is pore")
    group.add_argument("--voxel-size-um", type=float, metavar="DX", help="edge of a voxel in µm")
    group.add_argument("--shape", type=int, nargs="+", metavar="N", help="NX NY NZ of a raw file")
    group.add_argument("--dtype", help="NumPy type of a raw file (default: uint8)")
    add_threads(parser)


def add_segmentation(parser: ArgumentParser) -> None:
    """--segmentation."""
    text = "whose watershed to use (default: fast)"
    parser.add_argument("--segmentation", choices=("fast", "porespy"), default="fast", help=text)


def add_axis(parser: ArgumentParser) -> None:
    """--axis."""
    parser.add_argument("--axis", choices=("x", "y", "z"), default="x", help="direction of flow (default: x)")


def load_image(args: Namespace, *outputs: Any) -> "Volume":
    """Read the image, once it is sure that none of `outputs` would overwrite it."""
    from liets.io.files import protect_inputs
    from liets.io.image import files_read, load

    protect_inputs(files_read(args.image), outputs)
    return load(
        args.image, pore_value=args.pore_value, voxel_size_um=args.voxel_size_um, shape=args.shape, dtype=args.dtype
    )


def load_regions(args: Namespace) -> "Regions | None":
    """The pores' watershed, if the workflow has passed one."""
    from liets.io.stages import read_regions

    return read_regions(args.regions) if args.regions else None


def deliver(args: Namespace, summary: dict[str, Any], whole: dict[str, Any] | None = None) -> None:
    """Save the `whole` measurement, or print its `summary`."""
    from liets.io.stages import write_measurement

    if args.output:
        write_measurement(args.output, whole or summary)
    if args.json or not args.output:
        terminal.show(summary, args.json)
