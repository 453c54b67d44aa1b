"""One step of the workflow, as its logs show it. These may change between releases."""

import json
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from liets.catalogue import MEASUREMENTS, resolve
from liets.cli import options

if TYPE_CHECKING:
    from liets.study.plan import Plan


def add_arguments(parser: ArgumentParser) -> None:
    steps = parser.add_subparsers(metavar="STEP", required=True)

    def step(name: str, *arguments: str) -> ArgumentParser:
        own = steps.add_parser(name)
        own.set_defaults(step=name.replace("-", "_"))
        for argument in arguments:
            own.add_argument(argument)
        return own

    step("seeds", "--recipe", "--changes", "-o").add_argument("--seed", type=int)
    regions, flow_preview, measure = (step(name, "-o") for name in ("regions", "flow-preview", "measure"))
    measure.add_argument("name", choices=MEASUREMENTS)
    for own in regions, flow_preview, measure:
        options.add_image(own)
    options.add_segmentation(regions)
    options.add_axis(flow_preview)
    options.add_stokes_settings(flow_preview)
    saturations, curves = step("saturations", "-o"), step("curves", "-o", "--preview", "--swof", "--sgof", "--process")
    options.add_image(saturations)
    options.add_survey(saturations)
    for flag in "--job", "--jobs":
        saturations.add_argument(flag, type=int, default=1)
    curves.add_argument("shares", nargs="+")
    options.add_fluids(curves, "oil-water")
    step("record", "-o")
    networks = step("networks")
    networks.add_argument("networks", nargs="+")
    networks.add_argument("-o", nargs="+")
    step("tables", "study")
    step("figure", "study", "name", "--plots")
    step("page", "study", "--plots", "-o")
    options.add_threads(step("timing", "--settings", "-o"))
    step("timing-figures", "table", "--plots").add_argument("--size", type=int)


def run(args: Namespace) -> None:
    (OWN_STEPS.get(args.step) or resolve(f"liets.cli.steps.{args.step}:run"))(args)


def _plan(args: Namespace) -> "Plan":
    from liets.io.stages import read_measurement
    from liets.study.config import Study
    from liets.study.plan import Plan

    style = {"plots": json.loads(args.plots)} if getattr(args, "plots", None) else {}
    plan = Plan(Study.parse(read_measurement(args.study)["study"] | style))
    for sample in plan.samples.values():
        plan.learn_recipe(sample)
    return plan


def _record(args: Namespace) -> None:
    """save the config that comes on standard input"""
    from liets.io.stages import write_measurement

    write_measurement(args.o, {"study": json.load(sys.stdin)})


def _tables(args: Namespace) -> None:
    """gather the tables"""
    from liets.io.tables import write_csv
    from liets.study.tables import make_tables

    plan = _plan(args)
    for name, table in make_tables(plan).items():
        write_csv(table, plan.table(name))


def _figure(args: Namespace) -> None:
    """draw one figure"""
    from liets.report.figures import style
    from liets.study.figures import figures
    from liets.study.plan import FIGURE_SUFFIXES

    plan = _plan(args)
    wanted = figures(plan)[args.name]
    with style.styled(plan.study.plots):
        figure = resolve(wanted.draw)(plan, *filter(None, [wanted.sample]))
        style.save(figure, [plan.figure(args.name, suffix) for suffix in FIGURE_SUFFIXES])


def _page(args: Namespace) -> None:
    """write the report"""
    from liets.report.page import write_page

    write_page(_plan(args), args.o)


def _timing(args: Namespace) -> None:
    """time the engines"""
    from liets.benchmark.timing import time_engines
    from liets.io.tables import write_csv
    from liets.study.config import Benchmark

    write_csv(time_engines(Benchmark.parse(json.loads(args.settings)), args.threads), args.o)


def _timing_figures(args: Namespace) -> None:
    """draw the timings, beside their table"""
    from liets.benchmark.figures import draw
    from liets.study.config import Plots

    draw(args.table, Plots.parse(json.loads(args.plots)), args.size)


OWN_STEPS = {step.__name__[1:]: step for step in (_record, _tables, _figure, _page, _timing, _timing_figures)}
