"""`liets stage preview`: save what a study's figures and tables need of a volume, so that the volume can be deleted."""

import warnings
from argparse import ArgumentParser, Namespace

from liets.cli import options
from liets.cli.options import Stage
from liets.errors import LietsWarning
from liets.morphology.preview import write_preview
from liets.storage.results import read_arrays


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    parser.add_argument("--record", help="The record of a scan's import, which liets convert --record wrote.")
    parser.add_argument("-o", "--output", help="The preview file to write.")


def _run(args: Namespace) -> None:
    # The job that made the volume has already shown its warnings.
    with warnings.catch_warnings(action="ignore", category=LietsWarning):
        volume = options.load_image(args, args.output)
    record = read_arrays(args.record, "preview") if args.record else ()
    write_preview(volume, args.output, *record)


PREVIEW = Stage(_add_arguments, _run)
