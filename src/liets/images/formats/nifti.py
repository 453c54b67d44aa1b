"""Read NIfTI-1, NIfTI-2 and Analyze, in one file or two, through NiBabel. The first index is x."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from liets.errors import LietsError
from liets.images.formats.kinds import header_of_pair
from liets.images.formats.scan import EXTRA, Hints, Scan, array_scan, as_lengths, micrometres, needing


def other_files(path: Path) -> list[Path]:
    """List the .hdr and .img files of a NIfTI or Analyze pair. The list is empty for an image in a single file."""
    header = header_of_pair(path)
    return [header, header.with_suffix(".IMG" if header.suffix.isupper() else ".img")] if header else []


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open a NIfTI or Analyze image in its stored orientation, without the header's rotation into scanner axes."""
    for file in other_files(path):
        if not file.exists():
            raise LietsError(f"{path} is a header, and its image {file.name} is missing. Put both in the same folder.")
    with needing(EXTRA, path):
        import nibabel
        from nibabel.imageglobals import LoggingOutputSuppressor
    with LoggingOutputSuppressor():  # NiBabel logs each repair that it makes to a header
        image: Any = nibabel.load(path, mmap=False)
    if any(size > 1 for size in image.shape[3:]) or image.get_data_dtype().names:
        raise LietsError(
            f"{path} has several times or values in each voxel, shape {image.shape}. Export a single time or value."
        )
    scan = array_scan(image.shape, image.get_data_dtype(), image.dataobj.__getitem__, path, "xyz????"[: image.ndim])
    scan.steps.append("NIfTI's three indices are taken as (x, y, z).")
    dimensions = min(image.ndim, 3 if scan.shape[0] > 1 else 2)
    scan.spacing = as_lengths(image.header["pixdim"][1 : 1 + dimensions])
    unit = micrometres(image.header.get_xyzt_units()[0]) if hasattr(image.header, "get_xyzt_units") else None
    if (unit, set(scan.spacing)) != (1e3, {1}):  # 1 mm is what programs write where nobody set a size
        scan.unit_um = unit
    yield scan
