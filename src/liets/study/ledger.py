"""The ledger says which settings made each file in a results folder.

Snakemake checks only the files that a run asks for. The ledger tells whether the other files still match the config.
"""

import json
from pathlib import Path
from typing import NamedTuple

from liets.files import write_text
from liets.study.products import Products


class Entry(NamedTuple):
    """What is known of one output."""

    key: str
    modified: int | None  # its time in milliseconds when the entry was made, or None if it was missing
    is_pending: bool  # its job had yet to run, so the key holds only once the file has changed
    is_extra: bool  # it was asked for by name or by a user's rule, not by the config
    log: str


class Ledger:
    """The entries of one results folder, by the names of its files."""

    def __init__(self, path: Path, products: Products) -> None:
        self.path = path
        self.products = products
        try:
            stored = json.loads(path.read_bytes())
        except (OSError, ValueError):
            stored = {}
        self.entries = {name: Entry(*entry) for name, entry in stored.get("entries", {}).items()}
        self.configs: list[str] = stored.get("configs", [])  # hashes of those that study.json may hold

    def save(self) -> None:
        """Write the ledger."""
        write_text(self.path, json.dumps({"configs": self.configs, "entries": self.entries}))

    def enter(self, name: str, is_pending: bool = False, log: str = "") -> None:
        """Note that an output matches the config, or will once its job has run."""
        key = self.products.key(name)
        if key:
            is_extra = name not in self.products.everything
            self.entries[name] = Entry(key, self._modified(name), is_pending, is_extra, log)

    def is_current(self, name: str) -> bool:
        """Tell whether an output is what a fresh run of the config would make."""
        entry = self.entries.get(name)
        if not entry or entry.key != self.products.key(name):
            return False
        if not (entry.is_extra or name in self.products.everything):
            return False
        modified = self._modified(name)
        if entry.is_pending:
            return modified not in (None, entry.modified)
        # Users may delete or replace a volume. Copying a folder may round its times to seconds.
        return name.startswith("volumes/") or abs((modified or 0) - (entry.modified or 0)) <= 1000

    def _modified(self, name: str) -> int | None:
        try:
            return (self.products.plan.folder / name).stat().st_mtime_ns // 10**6
        except OSError:
            return None
