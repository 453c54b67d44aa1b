"""Read NRRD, as 3D Slicer and ITK write it. The first of the header's sizes is x."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from liets.errors import LietsError
from liets.images.formats.scan import Hints, Scan, as_text, loaded_scan, micrometres

# The bytes in a voxel, by a word in the name of its type. Any other type has 4.
WIDTHS = {"char": 1, "8": 1, "short": 2, "16": 2, "long": 8, "64": 8, "double": 8}
SPATIAL_KINDS = ("domain", "space", "none", "???")


def _header(path: Path) -> dict[str, Any]:
    """Parse an NRRD header. The text is decoded here, since pynrrd would drop the µ of µm."""
    with path.open("rb") as stream:
        encoded = list(itertools.takewhile(bytes.strip, stream))  # a blank line ends the header
    text = as_text(b"".join(encoded))
    lines = text.removesuffix("\n").split("\n") if text else []
    if any(re.match(r"data ?file: *(LIST\b|\S*%\d*d)", line) for line in lines):
        raise LietsError(
            f"{path} keeps its voxels in a list of files, which liets does not read. Export it as a single file."
        )
    return nrrd.read_header(lines)


def other_files(path: Path) -> list[Path]:
    """List the data file that a detached NRRD header names. The list is empty if the voxels follow the header."""
    header = _header(path)
    return [path.parent / header[key] for key in ("data file", "datafile") if key in header]


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open an NRRD file. The spacing has a unit only if the header names one."""
    header = _header(path)
    for data in other_files(path):
        if not data.is_file():
            raise LietsError(
                f"{path} names {data.name} as its data, and that file is missing. Put it beside the header."
            )
    shape = tuple(map(int, header["sizes"][::-1]))
    kinds = header.get("kinds", [])
    if any(kind not in SPATIAL_KINDS and size > 1 for kind, size in zip(kinds, shape[::-1], strict=False)):
        raise LietsError(
            f"{path} has several values in each voxel (kinds: {' '.join(kinds)}). Export a single channel."
        )
    width = next((size for word, size in WIDTHS.items() if word in header["type"]), 4)

    def load() -> np.ndarray:
        return nrrd.read(str(path), index_order="C")[0]

    scan = loaded_scan(shape, f"u{width}", load, path)
    if "space directions" in header:
        spacing = np.linalg.norm(header["space directions"], axis=1)
        units = header.get("space units", [])
    else:
        spacing = np.abs(header.get("spacings", []))
        units = header.get("units", [])
    spacing = spacing[np.isfinite(spacing)]
    lengths = [micrometres(unit) for unit in units if unit]
    if len(lengths) >= len(spacing) > 0 and all(lengths):
        spacing = spacing * lengths[: len(spacing)]
        scan.unit_um = 1.0
    scan.spacing = tuple(spacing.tolist())
    yield scan
