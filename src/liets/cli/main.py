"""Parse the command line, run the command, and turn errors into messages."""

import argparse
import gc
import io
import os
import signal
import sys
from pathlib import Path
from typing import Any

from liets import __version__
from liets.cli import clean, convert, fit, generate, init, run, stage, terminal, view
from liets.cli.command import Command
from liets.cli.network import EXTRACT
from liets.errors import LietsError
from liets.orphans import stop_with_snakemake
from liets.shells import with_stored_flags
from liets.study.measurements import DECLARED

_MEASURING = [command for each in DECLARED.values() for command in each.commands if command.description]
COMMANDS = (
    *map(Command.of, (generate, fit)),
    *_MEASURING,
    EXTRACT,
    *map(Command.of, (view, convert, init, run, clean, stage)),
)
THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "TIFFFILE")


def build_parser() -> argparse.ArgumentParser:
    """Build the parser of every command."""
    parser = argparse.ArgumentParser(
        prog="liets",
        description="Grow rocks or read scans, and compute their flow, two-fluid curves, conduction and logs.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"liets {__version__}")
    parser.add_argument("--log", metavar="FILE", help=argparse.SUPPRESS)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, add_arguments, run_command, description in COMMANDS:
        # Abbreviations would break as soon as a later release adds a flag.
        own = commands.add_parser(name, help=description.splitlines()[0], description=description, allow_abbrev=False)
        add_arguments(own)
        own.set_defaults(run=run_command)
    return parser


def _stop(*_: Any) -> None:
    raise KeyboardInterrupt  # unwinds, so that half-written files are removed


def main(argv: list[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = sys.argv[1:] if argv is None else argv
    if words[:1] == ["run"] and words[1:] not in (["-h"], ["--help"]):  # the rest belongs to Snakemake
        args = argparse.Namespace(run=run.run, arguments=words[1:], log=None)
    else:
        args, words = _parse(words or ["--help"])
    threads = getattr(args, "threads", None) or (1 if args.log else None)
    if threads and threads > 0:  # libraries read these when they are imported
        os.environ.update({f"{library}_NUM_THREADS": str(threads) for library in THREAD_LIMITS})
    signal.signal(signal.SIGTERM, _stop)
    if args.log:
        stop_with_snakemake()
    with terminal.messages(args.log, words, _sample_of(args.log)) as logger:
        try:
            args.run(args)
        except KeyboardInterrupt:
            logger.error("Interrupted.")
            return 130
        except Exception as error:
            if not (args.log or isinstance(error, LietsError | MemoryError | OSError)):
                raise
            logger.error("%s", terminal.explain(error))
            return 1
    return 0


def _parse(words: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """Parse a command line. Return it too, without the flag --log, which a job may give anywhere."""
    parser = build_parser()
    try:
        words = with_stored_flags(words)
    except LietsError as error:
        parser.error(str(error))
    log = []
    if "--log" in words:
        index = words.index("--log")
        log = words[index : index + 2]
        words = words[:index] + words[index + 2 :]
    return parser.parse_args([*log, *words]), words


def _sample_of(log: str | None) -> str:
    """Return the sample or batch whose log this is. The logs of a sample lie in logs/SAMPLE."""
    return Path(log).parent.name if log and Path(log).parent.parent.name == "logs" else ""


def command() -> int:
    """Run `main` in a process of its own, which can skip work that only a long-lived one needs."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every package's metadata
    for stream in sys.stdout, sys.stderr:  # a pipe on Windows cannot take every character
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(200_000)  # imports make many objects, and no garbage
    status = main()
    gc.freeze()
    return status
