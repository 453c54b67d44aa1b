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
    raise KeyboardInterrupt  # unwinds, so that half-written files are removed


def main(argv: list[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = (sys.argv[1:] if argv is None else argv) or ["--help"]
    if words[0] == "run" and words[1:] not in (["-h"], ["--help"]):  # the other words belong to Snakemake
        args = argparse.Namespace(run=run.run, arguments=words[1:], log=None)
    else:
        words, log = _without_log(words)
        _limit_threads(words, is_job=bool(log))
        args = parse(words)
        args.log = log
    signal.signal(signal.SIGTERM, _stop)
    with terminal.messages(args.log, words, _sample_of(args.log), flags=() if args.log else vars(args)) as logger:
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
    finder = argparse.ArgumentParser(prog="liets", add_help=False, allow_abbrev=False)
    finder.add_argument("--log")
    try:
        found, others = finder.parse_known_args(with_stored_flags(words))
    except LietsError as error:
        build_parser().error(str(error))
    return others, found.log


def _limit_threads(words: list[str], is_job: bool) -> None:
    """Limit the libraries' threads. They read the limit on import, so this comes before any command is imported."""
    finder = argparse.ArgumentParser(prog="liets", add_help=False, allow_abbrev=False)
    finder.add_argument("--threads", type=int)
    threads = finder.parse_known_args(words)[0].threads or (1 if is_job else 0)
    if threads > 0:
        os.environ.update({f"{library}_NUM_THREADS": str(threads) for library in THREAD_LIMITS})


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
