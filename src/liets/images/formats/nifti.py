"""NIfTI-1, NIfTI-2 and Analyze, in one file or two, through NiBabel. The first index is x."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from liets.errors import LietsError
from liets.images.formats.kinds import header_of_pair
from liets.images.formats.scan import EXTRA, Hints, Scan, array_scan, as_lengths, micrometres, needing


def other_files(path: Path) -> list[Path]:
    """Return both files of a pair."""
    header = header_of_pair(path)
    return [header, header.with_suffix(".IMG" if header.suffix.isupper() else ".img")] if header else []


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the image as it is stored. The header's rotation into a scanner's axes is not applied."""
    for file in other_files(path):
        if not file.exists():
            raise LietsError(f"{path} is a header, and its image {file.name} is missing. Put that beside it.")
    with needing(EXTRA, path):
        import nibabel
        from nibabel.imageglobals import LoggingOutputSuppressor
    with LoggingOutputSuppressor():  # of what it mends in a header
        image: Any = nibabel.load(path, mmap=False)
    if any(size > 1 for size in image.shape[3:]) or image.get_data_dtype().names:
        raise LietsError(f"{path} has several times or values in each voxel, shape {image.shape}. Export one of them.")
    scan = array_scan(image.shape, image.get_data_dtype(), image.dataobj.__getitem__, path, "xyz????"[: image.ndim])
    scan.steps.append("NIfTI's three indices are taken as (x, y, z).")
    scan.spacing = as_lengths(image.header["pixdim"][1 : 1 + min(image.ndim, 3)])[: 3 if scan.shape[0] > 1 else 2]
    unit = micrometres(image.header.get_xyzt_units()[0]) if hasattr(image.header, "get_xyzt_units") else None
    if (unit, set(scan.spacing)) != (1e3, {1}):  # 1 mm is what programs write where nobody set a size
        scan.unit_um = unit
    yield scan
