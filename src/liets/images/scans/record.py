"""What an import did, and what it found doubtful."""

import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from liets.images.formats.scan import Scan


@dataclass
class Record:
    """Each step of an import adds to it."""

    steps: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: dict[str, str | None] = field(default_factory=dict)  # by kind; None clears one from an earlier import
    left_out: list[str] = field(default_factory=list)  # a sentence on files that were passed over
    pictures: dict[str, np.ndarray] = field(default_factory=dict)  # from before the crop and the threshold

    @classmethod
    def of_reader(cls, scan: Scan) -> "Record":
        """Start a record with what opening the file took."""
        record = cls(warnings=dict(scan.warnings))
        if scan.dataset and scan.provenance is None:
            record.steps.append(f"Took the image named {scan.dataset}.")
        record.steps += scan.steps
        if names := scan.left_out:
            more = f" and {len(names) - 5} more" if len(names) > 5 else ""
            record.left_out.append(f"Left out {', '.join(names[:5])}{more}: not named like the slices.")
        return record

    def provenance(self, scan: Scan, path: Path) -> dict[str, Any]:
        """A file of ours that is read as it stands keeps its provenance as it is."""
        provenance = copy.deepcopy(scan.provenance or {})
        if scan.provenance is not None and not (self.steps or self.facts or any(self.warnings.values())):
            return provenance
        entry: dict[str, Any] = {"file": path.name, "shape": list(scan.shape[::-1]), "steps": [], "warnings": {}}
        if scan.dataset:
            entry["dataset"] = scan.dataset
        if isinstance(provenance.get("scan"), dict):
            entry |= provenance["scan"]
        entry |= self.facts
        entry["steps"] = [*entry["steps"], *self.left_out, *self.steps]
        entry["warnings"] = {kind: text for kind, text in (entry["warnings"] | self.warnings).items() if text}
        return provenance | {"scan": entry}
