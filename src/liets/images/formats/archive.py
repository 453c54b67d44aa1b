"""A raw file inside a tar or zip archive. Nothing is unpacked to disk."""

import contextlib
import io
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.images.formats import raw
from liets.images.formats.kinds import RAW, format_of
from liets.images.formats.scan import Hints, Scan, Window, choose_dataset

DEFLATE64 = 9
NOTES = (".txt", ".md", ".pdf", ".log", ".json", ".xml", ".csv", ".info", ".ini")


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the one raw file, or the one that the hints name. Its size is checked before it is unpacked."""
    with contextlib.ExitStack() as stack:
        archive: Any
        if path.suffix.lower() == ".zip":
            archive = stack.enter_context(zipfile.ZipFile(path))
            sizes = {item.filename: item.file_size for item in archive.infolist() if not item.is_dir()}
            unpack = archive.open
            _check_readable(archive, path)
        else:
            archive = stack.enter_context(tarfile.open(path))
            sizes = {item.name: item.size for item in archive if item.isfile()}
            archive.fileobj.seek(0, io.SEEK_END)  # the checksum is past the last member
            unpack = archive.extractfile
        candidates = {name: f"{size:,} bytes" for name, size in sizes.items() if _may_be_raw(name)}
        if not candidates:
            raise LietsError(f"{path} holds no raw file, only {', '.join(list(sizes)[:5]) or 'folders'}. Unpack it.")
        name = choose_dataset(path, candidates, hints.dataset)
        shape, dtype = raw.layout(path, hints)
        raw.check_length(sizes[name], shape, dtype, f"{name} in {path}")

        def read(window: Window) -> np.ndarray:
            with unpack(name) as stream:
                voxels = raw.read_window(stream, 0, shape, dtype, window)
                while stream.read(2**24):  # a zip member's checksum is checked at its end
                    pass
            return voxels

        yield Scan(shape, dtype, read, dataset=name, bare=True)


def _check_readable(archive: zipfile.ZipFile, path: Path) -> None:
    for item in archive.infolist():
        if item.flag_bits & 1:
            raise LietsError(f"{path} has a password. Unpack it.")
        if item.compress_type == DEFLATE64:
            raise LietsError(f"{path} is compressed with Deflate64, as Windows does for large files. Unpack it.")


def _may_be_raw(name: str) -> bool:
    member = PurePosixPath(name.lower())
    if member.name.startswith((".", "readme", "license")) or member.suffix in (*NOTES, *raw.OPENERS):
        return False
    return format_of(Path(f"member{member.suffix}")) in (RAW, None)
