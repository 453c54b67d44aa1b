"""Write files whole or not at all, and never over an input."""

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
    """Yield a hidden path to write to. On success it replaces `path`; on failure it is removed."""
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
    if isinstance(error, PermissionError):  # which is also what Windows says of a file that is open elsewhere
        return "If another program has it open, close it there. Otherwise choose a path that you may write to."
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None)
    return "Free some space, or choose another path." if is_full else "Choose another path."


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def protect_inputs(inputs: Iterable[PathLike], outputs: Iterable[PathLike | None]) -> None:
    """Raise if an output would replace an input or another output, under any name, or join a folder of slices."""
    sources, taken = [Path(source) for source in inputs if Path(source).exists()], set()
    for output in (Path(output) for output in outputs if output):
        if (target := os.path.realpath(output)) in taken:
            raise LietsError(f"{output} is named for two outputs, so one would be lost. Give each its own name.")
        taken.add(target)
        for source in sources:
            if output.exists() and output.samefile(source):
                raise LietsError(f"{output} is an input of this command, and would be lost. Choose another name.")
            if source.is_dir() and output.resolve().parent == source.resolve():
                raise LietsError(f"{output} would lie among the slices in {source}. Choose another folder.")
        if output.is_dir():
            raise LietsError(f"{output} is a folder. Name a file in it.")


def check_writable(*outputs: PathLike | None) -> None:
    """Raise before long work if a file could not be written after it."""
    for output in filter(None, outputs):
        folder = next(parent for parent in Path(os.path.realpath(output)).parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise CannotWrite(
                f"Cannot write {output}: {folder} is no folder that you may write in. Choose another path."
            )


def check_format(header: Any, kind: str, newest: int, path: PathLike) -> None:
    """Raise unless `header` marks a file of ours, of this kind, that this release can read."""
    if not isinstance(header, dict) or header.get("format") != f"liets-{kind}":
        raise LietsError(f"{path} is not a liets {kind} file. Check the path.")
    version = header.get("format_version")
    if not isinstance(version, int) or version > newest:
        raise LietsError(f"{path} has format version {version}; this liets reads up to {newest}. Upgrade liets.")


def without_header(values: dict[str, Any]) -> dict[str, Any]:
    """Return what is left besides the keys of `format_header`."""
    return {key: value for key, value in values.items() if key not in format_header("", 0)}


def format_header(kind: str, version: int) -> dict[str, Any]:
    """Return the keys that `check_format` looks for."""
    return {"format": f"liets-{kind}", "format_version": version}
