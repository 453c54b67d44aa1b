"""TIFF stacks. Ours are ImageJ stacks, with their provenance as JSON under Image > Show Info."""

import contextlib
import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from liets.errors import LietsError
from liets.io.files import atomic, check_format, format_header
from liets.io.scan import MICROMETRES, ROCK_FORMAT_VERSION, Scan, check_fits, to_grey
from liets.volume import Volume

COMPRESSION = {"compression": "zlib", "compressionargs": {"level": 1}}


def write(volume: Volume, path: Path, threads: int) -> None:
    """Write a volume whose voxels are uint8."""
    size = volume.voxel_size_um
    info = format_header("rock", ROCK_FORMAT_VERSION)
    info |= {"voxel_size_um": size, "pore_value": volume.pore_value, "provenance": volume.provenance}
    # The display range makes labels 0 and 1 black and white, not two blacks.
    metadata = {"axes": "ZYX", "unit": "um", "spacing": size, "min": 0, "max": max(1, int(volume.voxels.max()))}
    with atomic(path) as partial:
        tifffile.imwrite(
            partial, volume.voxels, imagej=True, resolution=(1 / size, 1 / size), photometric="minisblack",
            metadata=metadata | {"Info": json.dumps(info)}, maxworkers=threads, **COMPRESSION,
        )  # fmt: skip


@contextlib.contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """Collect what tifffile logs: it reads a broken stack as a shorter one, and only logs that."""
    records: list[logging.LogRecord] = []
    logger = logging.getLogger("tifffile")
    logger.addFilter(records.append)  # type: ignore[arg-type]
    try:
        yield records
    finally:
        logger.removeFilter(records.append)  # type: ignore[arg-type]


def read(path: Path) -> Scan:
    """Read a stack, or a single image."""
    damaged = LietsError(f"{path} is truncated or damaged: part of its data is missing. Copy or export it again.")
    with _complaints() as complaints, tifffile.TiffFile(path) as tiff:
        series, first = tiff.series, tiff.pages.first
        if len({(part.shape, part.dtype) for part in series}) > 1:
            raise LietsError(f"{path} holds images of different sizes or types. Save one stack in a file.")
        shape, axes = series[0].shape, series[0].axes
        check_fits((len(series), *shape) if len(series) > 1 else shape, series[0].dtype, path)
        last = tiff.pages[-1]
        end = max(map(sum, zip(last.dataoffsets, last.databytecounts, strict=True)))
        if end > tiff.filehandle.size or any(record.levelno >= logging.ERROR for record in complaints):
            raise damaged
        voxels = np.stack([part.asarray() for part in series]) if len(series) > 1 else series[0].asarray()[None]
        imagej = tiff.imagej_metadata or {}
        if "S" in axes:
            voxels = to_grey(np.moveaxis(voxels, 1 + axes.index("S"), -1), path)
        if sum(size > 1 for size in voxels.shape[:-2]) > 1:
            raise LietsError(f"{path} has several channels or times ({axes} {shape}). Save one as a plain stack.")
        scan = Scan(voxels.reshape(-1, *voxels.shape[-2:]))
        if len(scan.voxels) < imagej.get("images", 0) and "S" not in axes:
            raise damaged
        _read_scale(scan, first, imagej, tiff.ome_metadata)
    _read_our_info(scan, str(imagej.get("Info", "")), path)
    return scan


def _read_scale(scan: Scan, page: Any, imagej: dict[str, Any], ome: str | None) -> None:
    """A resolution counts only where ImageJ or OME give it a unit. Dots per inch are for printers."""
    if ome:
        image = tifffile.xml2dict(ome)["OME"]["Image"]
        pixels = (image[0] if isinstance(image, list) else image)["Pixels"]
        sizes = [
            pixels[key] * MICROMETRES.get(pixels.get(f"{key}Unit", "µm"), np.nan)
            for key in ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ")
            if key in pixels
        ]
        if sizes and np.isfinite(sizes).all():
            scan.spacing, scan.unit_um = tuple(sizes), 1.0
    elif (unit := MICROMETRES.get(str(imagej.get("unit")).lower())) and "XResolution" in page.tags:
        if not all(page.resolution):
            return
        scan.spacing, scan.unit_um = tuple(1 / value for value in page.resolution), unit
        if len(scan.voxels) > 1:  # ImageJ leaves out a slice spacing of 1
            z_unit = MICROMETRES.get(str(imagej.get("zunit")).lower(), unit)
            scan.spacing += (abs(float(imagej.get("spacing", 1))) * z_unit / unit,)


def _read_our_info(scan: Scan, text: str, path: Path) -> None:
    if not text.startswith('{"format": "liets-rock"'):
        return
    info = json.JSONDecoder().raw_decode(text)[0]
    check_format(info, "rock", ROCK_FORMAT_VERSION, path)
    scan.provenance = info["provenance"]
    # Fiji keeps the text through edits. If the image was inverted or rescaled, it no longer applies.
    if (scan.voxels[0] == 255).any() and not (scan.voxels[0] == 1).any():
        return
    scan.pore_value = info["pore_value"]
    if scan.unit_um is None or np.allclose(np.multiply(scan.spacing, scan.unit_um), info["voxel_size_um"], 1e-4, 0):
        scan.spacing, scan.unit_um = (info["voxel_size_um"],), 1.0
