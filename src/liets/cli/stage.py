"""Run one step of the workflow, as its rules do. These commands may change between releases."""

import contextlib
import json
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from liets.cli import options, preview, seeds
from liets.cli.command import Command
from liets.errors import LietsError
from liets.study.measurements import DECLARED

if TYPE_CHECKING:
    from liets.study.stored import StoredStudy


def add_arguments(parser: ArgumentParser) -> None:
    stages = parser.add_subparsers(metavar="STEP", required=True)

    def add(name: str, stage: Callable[[Namespace], None], *arguments: str) -> ArgumentParser:
        own = stages.add_parser(name)
        own.set_defaults(stage=stage)
        for argument in arguments:
            own.add_argument(argument)
        return own

    measuring: list[Command] = [command for measurement in DECLARED.values() for command in measurement.commands]
    for command in seeds.COMMAND, preview.COMMAND, *(each for each in measuring if not each.description):
        command.add_arguments(add(command.name, command.run))

    batch = add("batch", run_batch, "commands", "--device")
    batch.add_argument("-o", "--output", nargs="+")
    batch.add_argument("--copy", nargs="*", default=[])
    options.add_threads(batch)
    add("unpack", unpack_file, "archive", "-o")
    add("record", record_study, "config", "-o")
    add("check", check_samples, "study", "-o")
    add("tables", gather_tables, "study", "--unfinished")
    add("simulator", write_regions, "study", "--unfinished")
    options.add_threads(add("figures", draw_figures, "study", "--plots", "--unfinished"))
    add("page", write_report, "study", "--plots", "-o", "--unfinished")
    dataset = add("dataset", write_dataset, "study", "-o", "--unfinished")
    dataset.add_argument("--fields", action="store_true")
    options.add_threads(dataset)
    options.add_threads(add("timing", time_engines, "--settings", "-o"))
    add("timing-figures", draw_timings, "table", "--plots").add_argument("--size", type=int)


def run(args: Namespace) -> None:
    args.stage(args)


def run_batch(args: Namespace) -> None:
    """Run one step for all the samples of a batch."""
    from liets.cli import batch
    from liets.cli.main import build_parser

    batch.run_batch(args, build_parser)


def unpack_file(args: Namespace) -> None:
    """Copy one sample's file from the archive of its batch."""
    from liets.storage.files import atomic
    from liets.study.archives import Archive

    parts = Path(args.o).parts
    name = "/".join(parts[-2:] if parts[-2] == "volumes" else parts[-3:])
    with contextlib.closing(Archive(args.archive)) as archive:
        failure = archive.failure(name)
        if failure:
            raise LietsError(f"{args.o} cannot be made, because {failure.step} failed: {failure.reason}")
        with atomic(args.o) as partial:
            partial.write_bytes(archive.read(name))


def record_study(args: Namespace) -> None:
    """Save the config, and the batch of each batched sample."""
    from liets.storage.results import write_measurement

    write_measurement(args.o, "study", json.loads(Path(args.config).read_bytes()))


def _stored(args: Namespace) -> "StoredStudy":
    from liets.study.stored import StoredStudy

    style = {"plots": json.loads(args.plots)} if getattr(args, "plots", None) else {}
    return StoredStudy(args.study, style, getattr(args, "unfinished", None))


def check_samples(args: Namespace) -> None:
    """Fail if any sample failed in its batch. A drawn recipe that cannot be grown is no failure."""
    from liets.storage.files import write_text

    if json.loads(Path(args.study).read_bytes())["batches"]:
        from liets.study.failures import explain

        study = _stored(args)
        study.leave_out_failures()
        errors = [(sample.id, failure) for sample, failure in study.failures if not failure.is_final]
        if errors:
            raise LietsError(f"Some samples failed in their batches.{explain(errors)}")
    write_text(args.o, "")


def gather_tables(args: Namespace) -> None:
    from liets.storage.tables import write_csv
    from liets.study.tables import make_tables

    study = _stored(args)
    study.leave_out_failures()
    for name, table in make_tables(study).items():
        write_csv(table, study.table(name))


def write_regions(args: Namespace) -> None:
    from liets.study import regions

    study = _stored(args)
    study.leave_out_failures()
    regions.write_regions(study)


def write_dataset(args: Namespace) -> None:
    from liets.study import dataset

    study = _stored(args)
    study.leave_out_failures()
    dataset.write_dataset(study, args.o, args.fields, args.threads)


def draw_figures(args: Namespace) -> None:
    from liets.report import drawing

    drawing.draw_figures(_stored(args), args.threads or 1)


def write_report(args: Namespace) -> None:
    from liets.report.page import write_page

    write_page(_stored(args), args.o)


def time_engines(args: Namespace) -> None:
    from liets.benchmark import timing
    from liets.storage.tables import write_csv
    from liets.study.config import Benchmark

    write_csv(timing.time_engines(Benchmark.parse(json.loads(args.settings)), args.threads), args.o)


def draw_timings(args: Namespace) -> None:
    from liets.benchmark.figures import draw
    from liets.study.config import Plots

    draw(args.table, Plots.parse(json.loads(args.plots)), args.size)
