"""Write a page on which the rock turns in three dimensions.

It is one file, and needs no network.
"""

import dataclasses
from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.cli import options, terminal
from liets.viewer.settings import LAYERS, check_page_name


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="FILE.html", help="open it in any browser")
    add("--layers", nargs="+", choices=LAYERS, default=LAYERS, help="what can be switched on (default: all)")
    options.add_axis(parser)
    options.add_materials(parser, "streamlines then pass through the porous ones too")
    options.add_image(parser)
    options.add_json(parser)


def run(args: Namespace) -> None:
    from liets.viewer.page import view

    check_page_name(args.output)
    materials = options.materials(args, args.output)
    volume = options.load_image(args, args.output)
    found = view(volume, args.axis, layers=args.layers, materials=materials, threads=args.threads)
    dataclasses.replace(found, title=Path(args.image).name).save(args.output)
    if args.json:
        terminal.show({"output": args.output, "notes": found.notes, "warnings": found.warnings}, True)
    elif not args.log:
        terminal.show({"output": args.output, "notes": " ".join(found.notes) or None}, False)
