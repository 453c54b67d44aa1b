"""Failure records: the small JSON files that a batch job stores in place of results that it could not compute."""

import json
from pathlib import Path
from typing import NamedTuple

from liets.errors import LietsError
from liets.storage.files import PathLike, format_header, without_header, write_text

HEADER = format_header("failure", 1)
FIRST_BYTES = json.dumps(HEADER).encode().partition(b",")[0]  # every failure record starts with these
SUFFIX = ".failed"  # is appended to the name of the missing file


class Failure(NamedTuple):
    """A record of why one result of a sample is missing."""

    step: str  # the first step that failed
    reason: str
    log: str
    is_final: bool  # true for a randomly drawn recipe that cannot be grown: that is no error, and is not retried
    output: str = ""  # the archive whose job must run again to retry the step


def write_failure(path: PathLike, failure: Failure) -> None:
    """Write a failure record as a JSON file."""
    write_text(path, json.dumps(HEADER | failure._asdict()) + "\n")


def read_failure(path: PathLike) -> Failure | None:
    """Return the failure record stored in place of the result file `path`, or None if there is no such record.

    The record is in `path` plus ".failed". Studies stored by earlier releases may also hold one in `path` itself.
    """
    for candidate in Path(path), Path(f"{path}{SUFFIX}"):
        if candidate.is_file():
            with candidate.open("rb") as file:
                start = file.read(len(FIRST_BYTES))
                if start != FIRST_BYTES:
                    return None
                return Failure(**without_header(json.loads(start + file.read())))
    return None


def refuse_failure(path: PathLike) -> None:
    """Raise `LietsError` with the recorded reason, if a failure record is stored in place of the result file `path`."""
    failure = read_failure(path)
    if failure:
        raise LietsError(f"{path} holds no result, because {failure.step} failed: {failure.reason}")
