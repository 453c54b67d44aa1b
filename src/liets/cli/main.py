"""Parse the command line, run the command, and turn errors into messages."""

import argparse
import gc
import io
import os
import signal
import sys
from pathlib import Path
from typing import Any

from liets.cli import run, terminal
from liets.cli.parser import build_parser, parse
from liets.errors import LietsError
from liets.orphans import stop_with_snakemake
from liets.shells import with_stored_flags

THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "TIFFFILE")


def _stop(*_: Any) -> None:
    """Handle SIGTERM as Ctrl-C. The exception unwinds the stack, which removes half-written files."""
    raise KeyboardInterrupt


def main(argv: list[str] | None = None) -> int:
    """Run the command that `argv` spells, by default the process's own, and return its exit status."""
    words = (sys.argv[1:] if argv is None else argv) or ["--help"]
    if words[0] == "run" and words[1:] not in (["-h"], ["--help"]):  # the other words belong to Snakemake
        args = argparse.Namespace(run=run.run, arguments=words[1:], log=None)
    else:
        words, log = _without_log(words)
        _limit_threads(words, is_job=bool(log))
        args = _parse_for_job(words, log) if log else parse(words)
        args.log = log
    signal.signal(signal.SIGTERM, _stop)
    # A job has a log, and its messages name config keys. A user's own command shows flags.
    flags = () if args.log else vars(args)
    with terminal.messages(args.log, words, _sample_of(args.log), flags=flags) as logger:
        try:
            if args.log:
                stop_with_snakemake()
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


def _without_log(words: list[str]) -> tuple[list[str], str | None]:
    """Read any flags that are stored in a file, and take out `--log FILE`, which a job may give anywhere."""
    try:
        words = with_stored_flags(words)
    except LietsError as error:
        build_parser().error(str(error))
    if "--log" not in words[:-1]:
        return words, None
    index = words.index("--log")
    return words[:index] + words[index + 2 :], words[index + 1]


def _parse_for_job(words: list[str], log: str) -> argparse.Namespace:
    """Parse a job's command. Write a refusal into the job's log too, or the study would report a silent death."""
    try:
        return parse(words)
    except SystemExit as stop:
        if stop.code:
            with terminal.messages(log, words, _sample_of(log)) as logger:
                logger.error("liets refused the job's command. Run the first line of its log to see why.")
        raise


def _limit_threads(words: list[str], is_job: bool) -> None:
    """Limit the libraries' threads. They read the limit on import, so this comes before any command is imported."""
    finder = argparse.ArgumentParser(prog="liets", add_help=False, allow_abbrev=False)
    finder.add_argument("--threads", type=int)
    threads = finder.parse_known_args(words)[0].threads or (1 if is_job else 0)
    if threads > 0:
        os.environ.update({f"{library}_NUM_THREADS": str(threads) for library in THREAD_LIMITS})


def _sample_of(log: str | None) -> str:
    """Return the name of the sample or batch that a log file belongs to, from its path logs/SAMPLE/STEP.log."""
    return Path(log).parent.name if log and Path(log).parent.parent.name == "logs" else ""


def command() -> int:
    """Entry point of the `liets` program: tune Python for a short-lived process, and call `main`."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search for plugins reads every package's metadata
    for stream in sys.stdout, sys.stderr:  # a pipe on Windows cannot take every character
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(200_000)  # imports make many objects, and no garbage
    status = main()
    gc.freeze()  # so that Python exits without a last collection
    return status
