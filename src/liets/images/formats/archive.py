"""Read a raw file inside a tar or zip archive, without unpacking anything to disk."""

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

DEFLATE64 = 9  # the number of a zip compression method that Python cannot unpack
NOTES = (".txt", ".md", ".pdf", ".log", ".json", ".xml", ".csv", ".info", ".ini")  # members that hold no voxels


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the archive's only raw file, or the one that `hints.dataset` names. Its size is checked before unpacking."""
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
            members = ", ".join(list(sizes)[:5]) or "folders"
            raise LietsError(f"{path} holds no raw file, only {members}. Unpack it, and give the image inside.")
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
            raise LietsError(f"{path} is protected by a password. Unpack it, and give the image inside.")
        if item.compress_type == DEFLATE64:
            raise LietsError(
                f"{path} is compressed with Deflate64, which Windows uses for large files and liets does not read. "
                "Unpack it, and give the image inside."
            )


def _may_be_raw(name: str) -> bool:
    member = PurePosixPath(name.lower())
    if member.name.startswith((".", "readme", "license")) or member.suffix in (*NOTES, *raw.OPENERS):
        return False
    return format_of(Path(f"member{member.suffix}")) in (RAW, None)
