"""The files that liets keeps beside Snakemake's own records, in .snakemake/liets."""

import os
import secrets
import shlex
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

from liets.storage.files import write_text
from liets.study.source_hash import PACKAGE, digest

ROOT = Path(".snakemake", "liets")


class State:
    """The bookkeeping files of one results folder. They lie in .snakemake, so they last as long as its records do."""

    def __init__(self, results: Path) -> None:
        results = Path(os.path.abspath(results))  # noqa: PTH100 (resolve() would follow a link)
        if results.is_relative_to(Path.cwd()):  # so that the working directory can be moved
            results = results.relative_to(Path.cwd())
        self.folder = ROOT / digest(results.as_posix())[:8]
        self.ledger = self.folder / "ledger.json"
        self.outdated = self.folder / "outdated"
        self._texts: set[Path] = set()

    def text_file(self, owner: str, text: str) -> str:
        """Store `text` for the job named `owner` to read, in a file named by the text's hash. Return the path."""
        # Each owner has a folder, since Snakemake lists a folder once and misses what is added to it afterwards.
        path = self.folder / "jobs" / owner / f"{digest(text)}.json"
        if not path.exists():
            write_text(path, text)
        self._texts.add(path)
        return path.as_posix()

    def remove_older_texts(self) -> None:
        """Delete the files that `text_file` wrote for this run's jobs under earlier configs."""
        for folder in {path.parent for path in self._texts}:
            for path in folder.glob("*.json"):
                if path.is_file() and path not in self._texts:
                    path.unlink()

    def trusted_since(self, owner: str) -> str:
        """Return the path of a file that is older than every output of `owner` that Snakemake has a true record of.

        Snakemake accepts an output of which it has no record, whatever settings made it. With this file as an input,
        it redoes such an output instead. The owner is a sample, a batch's archive or a file of the whole study.
        """
        path = self.folder / "jobs" / owner / "trusted-since"
        if not path.exists():
            write_text(path, secrets.token_hex(8))  # new content, or Snakemake's checksum would excuse the new date
        return path.as_posix()

    def distrust(self, owners: Iterable[str]) -> None:
        """Make the next run redo the outputs of these samples, batch archives or study files."""
        for owner in owners:
            (self.folder / "jobs" / owner / "trusted-since").unlink(missing_ok=True)


def own_command() -> list[str]:
    """Return the command line that runs this installation of liets with the current Python interpreter."""
    return [sys.executable, "-P", str(PACKAGE / "launch.py"), "liets"]


def put_command_on_path(in_conda: bool) -> None:
    """Put a `liets` script on the PATH, so that rules run this installation even if its environment is not active.

    A conda environment holds what liets needs, but not liets, so there the command uses the environment's Python.
    """
    words = ["python", "-s", "-P", str(PACKAGE / "launch.py"), "liets"] if in_conda else own_command()
    folder = (ROOT / "bin" / digest(str(words))[:8]).absolute()
    if not (folder / "liets.cmd").exists():
        write_text(folder / "liets", f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
        (folder / "liets").chmod(0o755)
        quoted = " ".join('"' + word.replace("%", "%%") + '"' for word in words)
        write_text(folder / "liets.cmd", f"@{quoted} %*\r\n")
    # The installed command comes last, for a working directory from which nothing may be executed.
    os.environ["PATH"] = os.pathsep.join([str(folder), os.environ.get("PATH", ""), sysconfig.get_path("scripts")])
