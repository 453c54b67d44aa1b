"""The note that a batch stores in place of a file that could not be made."""

import json
from pathlib import Path
from typing import NamedTuple

from liets.errors import LietsError
from liets.storage.files import PathLike, format_header, without_header, write_text

HEADER = format_header("failure", 1)
FIRST_BYTES = json.dumps(HEADER).encode().partition(b",")[0]
SUFFIX = ".failed"  # follows the name of the missing file


class Failure(NamedTuple):
    """Why a result is missing."""

    step: str  # the first one that failed
    reason: str
    log: str
    is_final: bool  # true of a drawn recipe that cannot be grown, which is no error
    output: str = ""  # the archive whose job must run again to retry the step


def write_failure(path: PathLike, failure: Failure) -> None:
    """Write the note."""
    write_text(path, json.dumps(HEADER | failure._asdict()) + "\n")


def read_failure(path: PathLike) -> Failure | None:
    """Return the note that stands for this file, if there is one.

    Studies that earlier releases stored may also hold a note under the missing file's own name.
    """
    for candidate in Path(path), Path(f"{path}{SUFFIX}"):
        if candidate.is_file():
            with candidate.open("rb") as file:
                start = file.read(len(FIRST_BYTES))
                return Failure(**without_header(json.loads(start + file.read()))) if start == FIRST_BYTES else None
    return None


def refuse_failure(path: PathLike) -> None:
    """Raise with the reason, if the file is only a note of a failure."""
    failure = read_failure(path)
    if failure:
        raise LietsError(f"{path} holds no result, because {failure.step} failed: {failure.reason}")
