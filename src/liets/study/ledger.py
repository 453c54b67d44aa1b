"""The ledger says which files in a results folder liets has made, and with which settings.

Snakemake checks only the files that a run asks for. The ledger tells whether the other files still match the config.
"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from liets.storage.files import write_text
from liets.study import inventory

if TYPE_CHECKING:
    from liets.study.products import Products


class Entry(NamedTuple):
    """The ledger's record of one output file: the hash of its settings, and its modification time."""

    key: str  # from `Products.key`
    modified: int | None  # its time in milliseconds when the entry was made, or None if it was missing
    is_pending: bool  # its job had yet to run, so the key holds only once the file has changed
    is_extra: bool  # it was asked for by name or by a user's rule, not by the config
    log: str


class Ledger:
    """The record of which files liets has made in one results folder, and with which settings.

    Files are named by their paths in that folder.

    Attributes
    ----------
    entries
        An entry for each output of a rule.
    others
        The other files that liets has made: copies unpacked from batches, and results older than the ledger.
    samples
        The names of the last run's samples.
    has_every_run
        Whether each run has recorded its start. liets cannot do so as a module of another workflow, so there a
        killed run leaves finished jobs out of the ledger.
    """

    def __init__(self, path: Path, results: Path) -> None:
        self.path = path
        self.results = results
        try:
            stored = json.loads(path.read_bytes())
        except (OSError, ValueError):
            stored = {"others": inventory.files_of_a_study(results)}
        self.entries = {name: Entry(*entry) for name, entry in stored.get("entries", {}).items()}
        self.others = set(stored.get("others", ()))
        self.samples = set(stored.get("samples", ()))
        self.has_every_run = stored.get("has_every_run", False)

    def save(self) -> None:
        """Write the ledger to its JSON file."""
        stored = {"entries": self.entries, "others": sorted(self.others), "samples": sorted(self.samples)}
        write_text(self.path, json.dumps(stored | {"has_every_run": self.has_every_run}))

    def own_files(self) -> dict[str, set[str]]:
        """Find the files that liets has made in the results folder, each with the samples that it belongs to."""
        made = self.entries.keys() | self.others | {entry.log for entry in self.entries.values()}
        files = inventory.files_named_like_outputs(self.results)
        return {name: files[name] for name in files if name in made or inventory.HALF_WRITTEN.search(name)}

    def enter(self, products: "Products", name: str, is_pending: bool, log: str) -> None:
        """Record that an output matches the current config or, if it `is_pending`, will match once its job has run."""
        key = products.key(name)
        if key:
            is_extra = name not in products.everything
            self.entries[name] = Entry(key, self._modified(name), is_pending, is_extra, log)
            self.others.discard(name)
            job = products.batches.job(name) if name.endswith(".zip") else None
            self.others.update(job.archive_of if job else ())

    def is_current(self, products: "Products", name: str) -> bool:
        """Tell whether the output file `name` is up to date with the current config, code and inputs."""
        entry = self.entries.get(name)
        if not entry or entry.key != products.key(name):
            return False
        if not (entry.is_extra or name in products.everything):
            return False
        if entry.is_pending:
            return self._modified(name) not in (None, entry.modified)
        return not self.was_changed(name)

    def was_changed(self, name: str) -> bool:
        """Tell whether an output was modified outside the workflow. Volumes are exempt: users may replace them."""
        modified = self._modified(name)
        entry = self.entries.get(name)
        if modified is None or name.endswith(".tif") or (entry and entry.is_pending):
            return False
        if not entry or entry.modified is None:
            return True
        was_rounded = modified % 1000 == 0 and abs(modified - entry.modified) <= 2000  # as tar and FAT do
        return modified != entry.modified and not was_rounded

    def _modified(self, name: str) -> int | None:
        try:
            return (self.results / name).stat().st_mtime_ns // 10**6
        except OSError:
            return None
