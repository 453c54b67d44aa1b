"""The stage of a study that keeps what the pictures and tables need of a volume, so that the volume itself can go."""

from argparse import ArgumentParser, Namespace

from liets.cli import options
from liets.cli.options import Stage


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    parser.add_argument("--record")
    parser.add_argument("-o", "--output")


def _run(args: Namespace) -> None:
    import warnings

    from liets.errors import LietsWarning
    from liets.morphology.preview_files import write_preview
    from liets.storage.results import read_arrays

    with warnings.catch_warnings(action="ignore", category=LietsWarning):  # the step that made it has said them
        volume = options.load_image(args, args.output)
    write_preview(volume, args.output, *(read_arrays(args.record, "preview") if args.record else ()))


PREVIEW = Stage(_add_arguments, _run)
