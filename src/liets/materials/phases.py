"""The labels of an image, under the names that its user knows them by."""

import re
from typing import Any

import numpy as np

from liets.images.formats.labels import count_values
from liets.images.volume import FileLabels, Volume

MOST_PHASES = 16  # an image with more labels has one for each grain


def labels_present(volume: Volume) -> list[int]:
    """List the image's labels in rising order."""
    low, high = int(volume.voxels.min()), int(volume.voxels.max())
    has_others = high - low > 1 and any(((low < plane) & (plane < high)).any() for plane in volume.voxels)
    return sorted(map(int, count_values(volume.voxels)) if has_others else {low, high})


def file_labels(volume: Volume) -> FileLabels:
    """Map each value in the user's file or array to its label here."""
    return volume.file_labels or {str(label): label for label in labels_present(volume)}


def solid_labels(volume: Volume) -> dict[int, str]:
    """Return each one that is not pore, with its name. None, if they are too many to be phases."""
    solids = {label: name for name, label in file_labels(volume).items() if label != volume.pore_value}
    return solids if len(solids) <= MOST_PHASES else {}


def census(volume: Volume) -> dict[str, Any]:
    """Return its `file_labels`, its pore, and each label's share of the voxels, as plain values."""
    labels, voxels = file_labels(volume), volume.voxels
    if len(labels) > MOST_PHASES:
        counts = {int(label): count for label, count in count_values(voxels).items()}
    else:
        counts = {label: sum(int(np.count_nonzero(plane == label)) for plane in voxels) for label in labels.values()}
    scan = found if isinstance(found := volume.provenance.get("scan"), dict) else {}
    return {
        "labels": labels,
        "pore": int(volume.pore_value),
        "fractions": {str(label): count / voxels.size for label, count in counts.items()},
        "is_part": "part" in scan,
        "is_renumbered": bool(scan.get("renumbered")),
        "lost_labels_of": scan.get("file") if _has_lost_its_labels(volume, scan) else None,
    }


def _has_lost_its_labels(volume: Volume, scan: dict[str, Any]) -> bool:
    """Tell whether it was renumbered and saved before files remembered their user's labels."""
    if volume.file_labels or volume.pore_value != 0 or "pore_value" not in scan:
        return False
    listed = (re.match(r"The values (.*) are not pore", step) for step in scan.get("steps", ()))
    solids = [name for found in listed if found for name in re.findall(r"(\S+) \(", found[1])]
    return scan["pore_value"] != 0 or bool(solids and set(solid_labels(volume).values()) - set(solids))
