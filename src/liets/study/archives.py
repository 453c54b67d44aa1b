"""A batch stores its files in zip archives, since the number of a rule's outputs cannot vary.

Each member has the name of the file in the study. A sample that failed has a note in the place of each of its files.
For users, a *loose copy* of each file is unpacked at that name in the results folder.
liets never reads those copies.
"""

import contextlib
import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from liets.errors import LietsError
from liets.storage.failures import SUFFIX as FAILED
from liets.storage.failures import Failure
from liets.storage.files import PathLike, atomic, without_header


def pack(archive: PathLike, folder: Path, names: list[str]) -> None:
    """Write the named files of a folder into a zip archive. A missing file is replaced by the note of its failure.

    Nothing is compressed, since the files are compressed already, or small.
    """
    with atomic(archive) as partial, zipfile.ZipFile(partial, "w") as packed:
        for name in names:
            member = name if (folder / name).exists() else name + FAILED
            # A member without a date makes the same results give the same archive.
            packed.writestr(zipfile.ZipInfo(member), (folder / member).read_bytes())


class Archive:
    """The zip archive with the result files of a batch of samples, open for reading."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        with self._explaining():
            self._zip = zipfile.ZipFile(path)
            self._members = {member.filename: member for member in self._zip.infolist()}
            for name in self._members:
                if Path(name).is_absolute() or ".." in Path(name).parts:
                    raise zipfile.BadZipFile(f"its entry {name} points outside the results folder")

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, KeyError) as error:
            raise LietsError(f"{self.path} is damaged ({error}). Delete it, and run again.") from None

    def close(self) -> None:
        """Close the file. Windows cannot move or delete a file that is open."""
        self._zip.close()

    def names(self) -> list[str]:
        """List the result files in the archive, without the notes of failures."""
        return [name for name in self._members if not name.endswith(FAILED)]

    def failed_names(self) -> list[str]:
        """List the files that the batch could not make, for which the archive holds a note of failure."""
        return [name.removesuffix(FAILED) for name in self._members if name.endswith(FAILED)]

    def read(self, name: str) -> bytes:
        """Return the content of one file in the archive."""
        with self._explaining():
            return self._zip.read(name)

    def failure(self, name: str) -> Failure | None:
        """Return why the batch could not make the named file, or None if the file was made."""
        if name + FAILED not in self._members:
            return None
        return Failure(**without_header(json.loads(self.read(name + FAILED))))

    def extract(self, name: str, folder: Path) -> Path:
        """Unpack one file of the archive into `folder`, atomically, and return its path."""
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        # The archive is safely on disk, so a copy need not wait for the disk as `atomic` does.
        partial = path.with_name(f".partial-{os.getpid()}")
        partial.write_bytes(self.read(name))
        partial.replace(path)
        return path

    def differing_copies(self, folder: Path) -> list[str]:
        """List the archive's files whose unpacked copies in `folder` exist, but differ from the archived content."""
        finished_at = self.path.stat().st_mtime
        differing = []
        for name in self.names():
            copy = folder / name
            if not copy.is_file():
                continue
            is_intact = copy.stat().st_size == self._members[name].file_size
            # Only a copy that was touched after its job had finished needs to be read.
            if is_intact and copy.stat().st_mtime > finished_at:
                is_intact = zlib.crc32(copy.read_bytes()) == self._members[name].CRC
            if not is_intact:
                differing.append(name)
        return differing

    def restore_copies(self, folder: Path) -> list[str]:
        """Unpack into `folder` each file whose copy there is missing or has been altered, and list those files."""
        names = [name for name in self.names() if not (folder / name).is_file()] + self.differing_copies(folder)
        for name in names:
            self.extract(name, folder)
        return names
