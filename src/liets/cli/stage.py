"""One step of the workflow, as its logs show it. These may change between releases."""

import json
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.commands import options, preview, seeds
from liets.errors import LietsError
from liets.measurements import DECLARED
from liets.shells import unpacked

if TYPE_CHECKING:
    from liets.study.plan import Plan


PACKED = ("--orders", "--config", "--plots", "--rerun", "--settings")  # these hold any text, so no shell may read it


class _Unpack(Action):
    def __call__(self, parser: ArgumentParser, namespace: Namespace, values: Any, flag: str | None = None) -> None:
        setattr(namespace, self.dest, unpacked(values))


def add_arguments(parser: ArgumentParser) -> None:
    stages = parser.add_subparsers(metavar="STEP", required=True)
    measuring = [command for measurement in DECLARED.values() for command in measurement.commands]
    for command in seeds.COMMAND, preview.COMMAND, *(each for each in measuring if not each.description):
        own = stages.add_parser(command.name)
        command.add_arguments(own)
        own.set_defaults(stage=command.run)

    def add(name: str, stage: Callable[[Namespace], None], *arguments: str) -> ArgumentParser:
        own = stages.add_parser(name)
        own.set_defaults(stage=stage)
        for argument in arguments:
            how: dict[str, Any] = {"nargs": "+", "action": _Unpack} if argument in PACKED else {}
            own.add_argument(argument, **how)
        return own

    options.add_threads(add("job", do_job, "--job-log", "--orders"))
    add("unpack", unpack_file, "archive", "--folder", "--name")
    add("record", record_study, "--config", "-o")
    add("tables", gather_tables, "study", "--rerun")
    add("simulator", write_regions, "study")
    options.add_threads(add("figures", draw_figures, "study", "--plots"))
    add("page", write_report, "study", "--plots", "-o")
    options.add_threads(dataset := add("dataset", write_dataset, "study", "-o"))
    dataset.add_argument("--fields", action="store_true")
    add("verdict", check_samples, "study", "--failures", "--rerun", "-o").add_argument("--pictures", nargs="*")
    options.add_threads(add("timing", time_engines, "--settings", "-o"))
    add("timing-figures", draw_timings, "table", "--plots").add_argument("--size", type=int)


def run(args: Namespace) -> None:
    args.stage(args)


def do_job(args: Namespace) -> None:
    """Carry out a job's orders."""
    from liets.cli.job import run_job
    from liets.cli.main import build_parser
    from liets.study.orders import Orders

    run_job(Orders.from_json(args.orders), build_parser, args.threads, Path(args.job_log))


def unpack_file(args: Namespace) -> None:
    """Copy one sample's file from the archive of its batch."""
    from liets.io.failures import refuse_failure
    from liets.study.archives import unpack

    unpack(args.archive, Path(args.folder), [args.name])
    refuse_failure(Path(args.folder, args.name))


def record_study(args: Namespace) -> None:
    """Save the config."""
    from liets.io.stages import write_measurement

    write_measurement(args.o, "study", {"study": json.loads(args.config)})


def _plan(args: Namespace) -> "Plan":
    from liets.io.stages import read_measurement
    from liets.study.config import Study
    from liets.study.plan import Plan

    style = {"plots": json.loads(args.plots)} if getattr(args, "plots", None) else {}
    return Plan(Study.parse(read_measurement(args.study)["study"] | style))


def _fitted_plan(args: Namespace, restored: Callable[[str], bool] | None = None) -> "Plan":
    """Make the plan with its twins' true recipes, once the copies of the `restored` kinds equal their archives."""
    from liets.study.jobs import Jobs
    from liets.study.work import Work

    plan = _plan(args)
    if restored:
        Jobs(Work(plan)).restore_copies(restored)
    for sample in plan.samples.values():
        sample.recipe = plan.recipe_of(sample)
    return plan


def gather_tables(args: Namespace) -> None:
    from liets.io.tables import write_csv
    from liets.study.failures import leave_out_failures
    from liets.study.plan import LARGE_KINDS
    from liets.study.tables import make_tables

    plan = _fitted_plan(args, lambda kind: kind not in LARGE_KINDS)
    leave_out_failures(plan, args.rerun)
    for name, table in make_tables(plan).items():
        write_csv(table, plan.table(name))


def write_regions(args: Namespace) -> None:
    from liets.study import regions
    from liets.study.failures import leave_out_failures

    leave_out_failures(plan := _plan(args))
    regions.write_regions(plan)


def write_dataset(args: Namespace) -> None:
    from liets.study import dataset
    from liets.study.failures import leave_out_failures

    plan = _fitted_plan(args, lambda kind: kind == "volume")
    leave_out_failures(plan)
    dataset.write_dataset(plan, args.o, args.fields, args.threads)


def draw_figures(args: Namespace) -> None:
    from liets.report import drawing

    drawing.draw_figures(_fitted_plan(args), args.threads or 1)


def write_report(args: Namespace) -> None:
    from liets.report.page import write_page

    write_page(_fitted_plan(args), args.o)


def check_samples(args: Namespace) -> None:
    """Fail if any sample did, now that the others have their report."""
    import csv

    from liets.io.failures import read_failure

    failed = [(Path(path).parent.name, failure) for path in args.pictures if (failure := read_failure(path))]
    with Path(args.failures).open(encoding="utf-8-sig", newline="") as file:
        has_errors = any(row["cannot_be_grown"] != "True" for row in csv.DictReader(file))
    if has_errors or not all(failure.is_final for _, failure in failed):
        from liets.study.failures import explain, leave_out_failures

        leave_out_failures(plan := _plan(args))
        failed = [*((sample.id, failure) for sample, failure in plan.failures), *failed]
        errors = [(name, failure) for name, failure in dict.fromkeys(failed) if not failure.is_final]
        raise LietsError(f"{len(errors)} step(s) failed, and are left out of the report.{explain(errors, args.rerun)}")
    Path(args.o).touch()


def time_engines(args: Namespace) -> None:
    from liets.benchmark import timing
    from liets.io.tables import write_csv
    from liets.study.config import Benchmark

    write_csv(timing.time_engines(Benchmark.parse(json.loads(args.settings)), args.threads), args.o)


def draw_timings(args: Namespace) -> None:
    from liets.benchmark.figures import draw
    from liets.study.config import Plots

    draw(args.table, Plots.parse(json.loads(args.plots)), args.size)
