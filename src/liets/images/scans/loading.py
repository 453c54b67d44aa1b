"""Load an image, by its file name."""

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from warnings import warn

import numpy as np

from liets.errors import LietsWarning
from liets.images.formats.scan import Scan, Window, window_shape
from liets.images.scans import checks, cropping, segmenting
from liets.images.scans.opening import open_scan, read_window, voxel_size
from liets.images.scans.plug import find_plug, sampling
from liets.images.scans.record import Record
from liets.images.scans.request import Request
from liets.images.volume import Volume
from liets.jit.threads import thread_count
from liets.storage.files import PathLike

LAYOUT_VOXELS = 2**22  # of a raw file, that are enough to check its shape, unless its slices are larger
logger = logging.getLogger("liets")


class Imported(NamedTuple):
    """A rock, and what its picture needs of how it was made."""

    volume: Volume
    facts: dict[str, Any]
    pictures: dict[str, np.ndarray]


def load(
    path: PathLike,
    *,
    pore_value: float | str | Sequence[float | str] | None = None,
    voxel_size_um: float | None = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
    dataset: str | None = None,
    crop: str | Sequence[Any] | None = None,
    threshold: float | str | Sequence[float] | Mapping[str, float] | None = None,
    median: int | None = None,
    threads: int | None = None,
) -> Volume:
    """Read a scan. It is cropped, then filtered, then split into pore and solid.

    Parameters
    ----------
    path
        A folder of slices, or a TIFF, MHD, raw (also compressed, or in tar or zip), NumPy, NRRD, HDF5, NetCDF,
        MATLAB, Avizo, VTK, NIfTI, DICOM, MRC or OME-Zarr image.
    pore_value
        Of a segmented scan: a value, a colour as ``"#rrggbb"``, or a list of them. It is never guessed.
    voxel_size_um
        Needed unless the file says so itself.
    shape, dtype
        ``(NX, NY, NZ)`` and the NumPy type, uint8 by default, of a raw file.
    dataset
        Which array, where the file holds several. For a folder, a pattern such as ``"rec_*.bmp"``.
    crop
        ``"X0:X1,Y0:Y1,Z0:Z1"`` or three pairs, or ``"inscribed"`` for the largest box inside a cylindrical plug.
    threshold
        Of a greyscale scan: ``"otsu"``, the highest grey value that is pore, or ``"porosity=0.2"``. Of a thin section
        in blue resin: ``"blue"``, or ``"blue=40"`` for the least excess of blue over red. With
        ``"multiotsu"`` or two grey values, the darkest voxels are pore, the brightest label 1, and those between
        label 2, for a microporous material.
    median
        The width in voxels of a median filter before the threshold, such as 3.
    threads
        For that filter. By default, every core that the process may use.

    Returns
    -------
    Volume
        An 8-bit image with one pore value keeps its values. Others become 8-bit, with pore as 0.
        ``provenance["scan"]`` says what was done, and ``warnings`` what looks wrong.

    Examples
    --------
    >>> np.tile(np.uint8([0, 255, 255, 255]), 6).tofile("scan.raw")
    >>> scan = liets.load("scan.raw", shape=(4, 3, 2), pore_value=0, voxel_size_um=5.0)
    >>> scan.shape, scan.porosity
    ((4, 3, 2), 0.25)
    """
    request = Request.parse(
        pore_value=pore_value,
        voxel_size_um=voxel_size_um,
        shape=shape,
        dtype=dtype,
        dataset=dataset,
        crop=crop,
        threshold=threshold,
        median=median,
    )
    return import_scan(Path(path), request, threads).volume


def import_scan(
    path: Path, request: Request, threads: int | None = None, part: tuple[int, int] | None = None
) -> Imported:
    """Read the scan, or a `part` of it, and say what was done to it and what looks wrong."""
    with open_scan(path, request) as scan:
        record = Record.of_reader(scan)
        size_um, size_question = voxel_size(scan, path, request.voxel_size_um, record.steps)

        box = cropping.crop(scan, path, request, record)
        window = cropping.part_of(box, *part, path, record) if part else box
        values = read_window(scan, window, path)

        if request.threshold:
            segmenting.ask(size_question)
            rock = segmenting.by_threshold(values, scan, path, request, record, thread_count(threads))
        else:
            rock = segmenting.by_pore_value(values, scan, path, request, record, also_ask=size_question)

        if request.crop or not {"scan", "recipe"} & (scan.provenance or {}).keys():  # or it has been checked before
            if scan.bare:
                record.warnings["layout"] = _layout_warning(scan, path, values if window == scan.whole else None)
            plug = (
                None
                if request.crop == "inscribed"
                else _plug_warning(scan, path, box, values if window == box else None)
            )
            origin = tuple(span.start for span in window)
            is_explained = plug or record.warnings.get("surroundings")
            record.warnings |= {
                "plug": plug,
                "blank": None if is_explained else checks.blank_slices(rock.labels, origin),
            }

    volume = Volume(rock.labels, size_um, rock.pore_value, record.provenance(scan, path), file_labels=rock.file_labels)
    for step in record.steps:
        logger.info("%s: %s", path.name, step)
    for warning in (*record.left_out, *volume.warnings):
        warn(f"{path.name}: {warning}", LietsWarning, stacklevel=3)
    return Imported(volume, record.facts | {"shape": scan.shape[::-1]}, record.pictures)


def _layout_warning(scan: Scan, path: Path, whole: np.ndarray | None) -> str | None:
    """Check a raw file's shape by its start, which is read unless the `whole` is at hand."""
    enough = max(LAYOUT_VOXELS, 3 * math.prod(sorted(scan.shape)[1:]))
    planes = slice(0, min(scan.shape[0], enough // math.prod(scan.shape[1:])), 1)
    start = read_window(scan, (planes, *scan.whole[1:]), path) if whole is None else whole[planes]
    return checks.misread_layout(start.reshape(-1), scan.shape)


def _plug_warning(scan: Scan, path: Path, box: Window, whole: np.ndarray | None) -> str | None:
    """A plug shows only in all of the `box`, which is sampled unless the `whole` of it is at hand."""
    shape = window_shape(box)
    spans = (range(own.start, own.stop)[thin] for own, thin in zip(box, sampling(shape), strict=True))
    thinned = tuple(slice(span.start, span.stop, span.step) for span in spans)
    if plug := find_plug(read_window(scan, thinned, path) if whole is None else whole[sampling(shape)], shape):
        return (
            f"The image shows {plug}. What surrounds it counts as pore or rock, so porosity and permeability are "
            "wrong. Give --crop inscribed (crop: inscribed)."
        )
    return None
