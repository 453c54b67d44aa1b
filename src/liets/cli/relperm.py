"""Compute relative permeability in drainage and imbibition, and write tables for reservoir simulators."""

from argparse import ArgumentParser, Namespace
from typing import Any

from liets.catalogue import resolve
from liets.cli import options, terminal
from liets.errors import announce

COLUMNS = ("wetting_saturation", "k_wetting", "k_nonwetting", "pressure_Pa")


def add_arguments(parser: ArgumentParser) -> None:
    options.add_survey(parser)
    options.add_fluids(parser, "oil-water")
    options.add_image(parser)
    add = parser.add_argument_group("for Eclipse and OPM Flow").add_argument
    add("--swof", metavar="FILE", help="a table for water and oil")
    add("--sgof", metavar="FILE", help="a table for gas and a liquid")
    add("--process", choices=("drainage", "imbibition"), default="drainage", help="of the tables (default: drainage)")
    options.add_plot(parser, "the curves, and slices of the two fluids")
    options.add_result(parser)


def run(args: Namespace) -> None:
    from liets.compute.threads import thread_count
    from liets.files import write_text
    from liets.twophase.fluids import choose_fluids
    from liets.twophase.relperm import check_settings, measure

    options.check_plot(args.plot)
    check_settings(args.saturations, args.tolerance)
    pair = choose_fluids(args.fluids, args.tension_mN_per_m, args.contact_angle_deg)
    volume = options.load_image(args, args.output, args.swof, args.sgof, args.plot)
    table_of = args.process if args.swof or args.sgof else None
    found = measure(volume, args.axis, args.saturations, args.tolerance, thread_count(args.threads), pair, table_of)
    announce(found.warnings, volume.warnings)
    whole = found.summary()
    options.deliver(args, whole if args.json else _brief(whole), whole)
    if args.plot:
        resolve("liets.report.figures.relperm:save_plot")(whole, found.pictures, volume.voxel_size_um, args.plot)
    for path, table in (args.swof, found.swof), (args.sgof, found.sgof):
        if path:
            write_text(path, table(args.process))


def _brief(whole: dict[str, Any]) -> dict[str, Any]:
    brief = {key: value for key, value in whole.items() if not isinstance(value, dict)}
    for process in "drainage", "imbibition":
        rows = zip(*map(whole[process].__getitem__, COLUMNS), strict=True)
        brief[process] = terminal.Rows(COLUMNS, [tuple("unresolved" if x is None else x for x in row) for row in rows])
        brief[f"corey_{process}"] = whole[process]["corey"]
    return brief
