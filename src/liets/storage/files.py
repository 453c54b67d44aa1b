"""Write files atomically, protect a command's inputs from its outputs, and mark stored files with their format."""

import contextlib
import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from liets.errors import CannotWrite, LietsError
from liets.orphans import refuse_if_orphaned

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a hidden temporary path to write to. On success that file replaces `path`; on failure it is deleted.

    Missing folders are created. An error from the operating system is raised as `CannotWrite`.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        refuse_if_orphaned()
        partial.replace(target)
    except OSError as error:
        raise CannotWrite(f"Cannot write {path}: {error.strerror or error}. {_remedy(error)}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _remedy(error: OSError) -> str:
    """Return a sentence that tells the user how to get past an error in writing a file."""
    if isinstance(error, PermissionError):  # which is also what Windows says of a file that is open elsewhere
        return "If another program has the file open, close it there. Otherwise choose a path that you may write to."
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None)
    return "Free some space, or choose another path." if is_full else "Choose another path."


def write_text(path: PathLike, text: str) -> None:
    """Write a text file atomically, in UTF-8 and with its line endings unchanged."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def protect_inputs(inputs: Iterable[PathLike], outputs: Iterable[PathLike | None]) -> None:
    """Raise `LietsError` if writing the `outputs` would lose data. Outputs that are None are skipped.

    An output may not be an input or another output, even through a link. Nor may it be a folder, or lie directly in an
    input folder of slices.
    """
    sources = [Path(source) for source in inputs if Path(source).exists()]
    taken = set()
    for output in (Path(output) for output in outputs if output):
        target = os.path.realpath(output)
        if target in taken:
            raise LietsError(f"{output} is named for two outputs, so one would be lost. Give each its own name.")
        taken.add(target)
        for source in sources:
            if output.exists() and output.samefile(source):
                raise LietsError(f"{output} is an input of this command, and would be lost. Choose another name.")
            if source.is_dir() and output.resolve().parent == source.resolve():
                raise LietsError(
                    f"{output} would lie among the slices in the input folder {source}. Write it to another folder."
                )
        if output.is_dir():
            raise LietsError(f"{output} is a folder, but the output must be a file. Name a file in it.")


def check_writable(*outputs: PathLike | None) -> None:
    """Raise `CannotWrite` if the folder of any output is not writable, so that a command fails before its long work."""
    for output in filter(None, outputs):
        folder = next(parent for parent in Path(os.path.realpath(output)).parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise CannotWrite(
                f"Cannot write {output}: {folder} is not a folder that you may write in. Choose another path."
            )


def check_format(header: Any, kind: str, newest: int, path: PathLike) -> None:
    """Raise `LietsError` unless `header`, read from `path`, marks a liets file of this `kind`.

    `newest` is the highest format version that the caller can read.
    """
    if not isinstance(header, dict) or header.get("format") != f"liets-{kind}":
        raise LietsError(f"{path} is not a liets {kind} file. Check the path.")
    version = header.get("format_version")
    if not isinstance(version, int) or version > newest:
        raise LietsError(
            f"{path} has format version {version}; this release of liets reads up to version {newest}. Upgrade liets."
        )


def without_header(values: dict[str, Any]) -> dict[str, Any]:
    """Return a stored file's values without the keys `format` and `format_version`."""
    return {key: value for key, value in values.items() if key not in format_header("", 0)}


def format_header(kind: str, version: int) -> dict[str, Any]:
    """Return the keys `format` and `format_version`, which mark a stored file as a liets file of this `kind`."""
    return {"format": f"liets-{kind}", "format_version": version}
