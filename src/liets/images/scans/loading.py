"""Load a scan from a file, as a segmented `Volume`."""

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from liets.errors import warn_caller
from liets.images.formats.scan import Scan, Window, window_shape
from liets.images.scans import checks, cropping, segmenting
from liets.images.scans.opening import Record, open_scan, read_window, voxel_size
from liets.images.scans.plug import find_plug, sampling
from liets.images.scans.settings import ScanSettings
from liets.images.volume import Volume
from liets.jit.threads import thread_count
from liets.settings import documents
from liets.storage.files import PathLike
from liets.warning_codes import code_of, warning

LAYOUT_VOXELS = 2**22  # how much of a raw file is read to check its shape, unless three slices hold more
logger = logging.getLogger("liets")


class Imported(NamedTuple):
    """An imported scan, with the numbers and slices from which `plot_import` draws its crop and threshold."""

    volume: Volume
    facts: dict[str, Any]
    pictures: dict[str, np.ndarray]


@documents(ScanSettings)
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
    """Read a scan from a file, and return it as a segmented image.

    The scan is cropped, then median-filtered, then segmented into pore and solid, as far as the arguments ask.

    Parameters
    ----------
    path
        A folder of slices, or a TIFF, MHD, raw (also compressed, or in tar or zip), NumPy, NRRD, HDF5, NetCDF,
        MATLAB, Avizo, VTK, NIfTI, DICOM, MRC or OME-Zarr image.
    {settings}
    threads
        Threads for the median filter. By default, every core that the process may use.

    Returns
    -------
    Volume
        An 8-bit image with one pore value keeps its values. Any other image becomes 8-bit, with pore as 0.
        ``provenance["scan"]`` lists the steps of the import, and ``warnings`` says what looks wrong.

    Notes
    -----
    Give several values as a tuple or a list: ``pore_value=(1, 2)``, ``shape=(400, 400, 300)`` or
    ``threshold=(60, 140)``. A ``crop`` may also be a start and a stop for each of x, y and z, as in
    ``((0, 200), (0, 200), (50, 250))``.

    Examples
    --------
    >>> np.tile(np.uint8([0, 255, 255, 255]), 6).tofile("scan.raw")
    >>> scan = liets.load("scan.raw", shape=(4, 3, 2), pore_value=0, voxel_size_um=5.0)
    >>> scan.shape, scan.porosity
    ((4, 3, 2), 0.25)
    """
    settings = ScanSettings.from_options(
        pore_value=pore_value,
        voxel_size_um=voxel_size_um,
        shape=shape,
        dtype=dtype,
        dataset=dataset,
        crop=crop,
        threshold=threshold,
        median=median,
    )
    return import_scan(Path(path), settings, threads).volume


def import_scan(
    path: Path, settings: ScanSettings, threads: int | None = None, part: tuple[int, int] | None = None
) -> Imported:
    """Read, crop, segment and check a scan. Log each step, and issue a `LietsWarning` for whatever looks wrong.

    With `part` as (n, i), only subvolume i of the n³ equal subvolumes of the crop is read. They count from 1.
    """
    with open_scan(path, settings) as scan:
        record = Record.of_reader(scan)
        size_um, size_question = voxel_size(scan, path, settings.voxel_size_um, record.steps)

        box = cropping.crop(scan, path, settings, record)
        window = cropping.part_of(box, *part, path, record) if part else box
        values = read_window(scan, window, path)

        if settings.threshold:
            segmenting.ask(size_question)
            rock = segmenting.by_threshold(values, scan, path, settings, record, thread_count(threads))
        else:
            rock = segmenting.by_pore_value(values, scan, path, settings, record, also_ask=size_question)

        # A rock that liets grew or imported before needs no checks, unless a crop changes what it shows.
        is_checked = bool({"scan", "recipe"} & (scan.provenance or {}).keys())
        if settings.crop or not is_checked:
            if scan.bare:
                record.warnings["layout"] = _layout_warning(scan, path, values if window == scan.whole else None)
            plug = None
            if settings.crop != "inscribed":
                plug = _plug_warning(scan, path, box, values if window == box else None)
            # A plug or other surroundings explain blank slices, which then need no warning of their own.
            blank = None
            if not (plug or record.warnings.get("surroundings")):
                blank = checks.blank_slices(rock.labels, tuple(span.start for span in window))
            record.warnings |= {"plug": plug, "blank": blank}

    volume = Volume(rock.labels, size_um, rock.pore_value, record.provenance(scan, path), file_labels=rock.file_labels)
    for step in record.steps:
        logger.info("%s: %s", path.name, step)
    for sentence in (*record.left_out, *volume.warnings):
        warn_caller(warning(code_of(sentence), f"{path.name}: {sentence}"))
    return Imported(volume, record.facts | {"shape": scan.shape[::-1]}, record.pictures)


def _layout_warning(scan: Scan, path: Path, whole: np.ndarray | None) -> str | None:
    """Warn if the first slices of a raw file suggest another shape or byte order than the user gave.

    `whole` holds all the file's voxels, if they were already read. Otherwise the slices are read here.
    """
    enough = max(LAYOUT_VOXELS, 3 * math.prod(sorted(scan.shape)[1:]))
    planes = slice(0, min(scan.shape[0], enough // math.prod(scan.shape[1:])), 1)
    start = read_window(scan, (planes, *scan.whole[1:]), path) if whole is None else whole[planes]
    return checks.misread_layout(start.reshape(-1), scan.shape)


def _plug_warning(scan: Scan, path: Path, box: Window, whole: np.ndarray | None) -> str | None:
    """Warn if the `box` of a scan shows a cylindrical plug with air or a sleeve around it.

    `whole` holds all the voxels of the box, if they were already read. Otherwise a sample of them is read here.
    """
    shape = window_shape(box)
    if whole is None:
        spans = (range(own.start, own.stop)[thin] for own, thin in zip(box, sampling(shape), strict=True))
        sample = read_window(scan, tuple(slice(span.start, span.stop, span.step) for span in spans), path)
    else:
        sample = whole[sampling(shape)]
    plug = find_plug(sample, shape)
    if plug is None:
        return None
    return warning(
        "not_all_rock",
        f"The image shows {plug}. What surrounds the plug counts as pore or rock, so porosity and permeability are "
        "wrong. Give `crop: inscribed` to keep only a box inside the plug.",
    )
