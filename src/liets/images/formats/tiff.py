"""Read and write TIFF stacks. liets writes ImageJ stacks, with their provenance as JSON under Image > Show Info."""

import contextlib
import json
import logging
import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from liets.errors import LietsError
from liets.images.formats import colours, raw, tiff_metadata
from liets.images.formats.scan import (
    Hints,
    Rock,
    Scan,
    Window,
    choose_dataset,
    described,
    loaded_scan,
    micrometres,
    window_shape,
)
from liets.jit.threads import in_parallel
from liets.storage.files import atomic
from liets.warning_codes import warning

# More "channels" than this are slices: programs call the first axis of a stack channels unless told otherwise.
MOST_CHANNELS = 4
STRIP_BYTES = 2**18  # before compression


def write(rock: Rock, path: Path, threads: int) -> None:
    """Write a rock as a compressed ImageJ stack, with its voxel size and provenance."""
    size = rock.voxel_size_um
    info = rock.info() | {"shape": rock.voxels.shape[::-1], "first_slice_crc32": zlib.crc32(rock.voxels[0].data)}
    # The axis of samples (S) is spelt out, or tifffile would take the x of an image one voxel wide for that axis.
    # The display range makes labels 0 and 1 black and white, not two blacks.
    metadata = {"axes": "ZYXS", "unit": "um", "spacing": size, "min": 0, "max": max(1, int(rock.voxels.max()))}
    rows = max(1, STRIP_BYTES // rock.voxels[0, 0].nbytes)
    with atomic(path) as partial:
        tifffile.imwrite(
            partial,
            _compressed_strips(rock.voxels, rows, threads),
            shape=(*rock.voxels.shape, 1),
            dtype=rock.voxels.dtype,
            rowsperstrip=rows,
            compression="zlib",
            imagej=True,
            resolution=(1 / size, 1 / size),
            photometric="minisblack",
            metadata=metadata | {"Info": json.dumps(info)},
        )


def _compressed_strips(voxels: np.ndarray, rows: int, threads: int) -> Iterator[bytes]:
    """Yield the strips of `rows` rows of each slice, in zlib's format.

    tifffile's own encoder takes twice as long as zlib-ng for a rock's voxels, and gives a file of about the same size.
    """
    strips = [plane[first : first + rows] for plane in voxels for first in range(0, len(plane), rows)]

    def compress(start: int, stop: int) -> list[bytes]:
        return [bytes(imagecodecs.zlibng_encode(strip.tobytes(), level=2)) for strip in strips[start:stop]]

    for part in in_parallel(compress, len(strips), threads):
        yield from part


def other_files(path: Path) -> list[Path]:
    """List the files over which an OME-TIFF spreads its stack. The list is empty for any other TIFF."""
    with _captured_log(), tifffile.TiffFile(path) as tiff:
        return [path.parent / name for name in tiff_metadata.ome_file_names(tiff.ome_metadata or "")]


@contextlib.contextmanager
def _captured_log() -> Iterator[list[logging.LogRecord]]:
    """Silence tifffile's log, and yield its records. It reads a broken stack as a shorter one, and only logs that."""
    records: list[logging.LogRecord] = []
    logger = logging.getLogger("tifffile")
    logger.addFilter(records.append)  # type: ignore[arg-type]
    try:
        yield records
    finally:
        logger.removeFilter(records.append)  # type: ignore[arg-type]


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints, alone: bool = False) -> Iterator[Scan]:
    """Open a TIFF stack or a single TIFF image.

    If `alone` is true, the file is one slice of a folder, and what its header says of other slices is ignored.
    """
    flags = {"is_ome": False} if alone else {}
    with _captured_log() as log, tifffile.TiffFile(path, **flags) as tiff:
        parts, name = _choose_series(tiff.series, path, hints.dataset)
        scan = _stack_as_scan(tiff, parts, path, hints.in_colour)
        first = parts[0].keyframe
        if not alone:
            _check_complete(tiff, scan, parts, path)
        if any(record.levelno >= logging.ERROR for record in log):
            raise _damaged(path)
        scan.dataset = name
        scan.inverted = first.photometric == tifffile.PHOTOMETRIC.MINISWHITE
        if first.photometric == tifffile.PHOTOMETRIC.PALETTE and first.colormap is not None:
            scan.palette = colours.rgb_numbers(first.colormap.T).tolist()
        imagej = tiff.imagej_metadata or {}
        if tiff.pages.first.is_ome:
            tiff_metadata.read_ome_scale(scan, tiff.pages.first.description, int(name or 0))
        else:
            _read_imagej_scale(scan, first, imagej)
        tiff_metadata.read_micrograph_frame(scan, tiff)
        _read_liets_info(scan, first, str(imagej.get("Info", "")), path)
        yield scan


def _damaged(path: Path, what: str = "part of its data is missing") -> LietsError:
    return LietsError(f"{path} is truncated or damaged: {what}. Copy or export it again.")


def _choose_series(series: list[Any], path: Path, wanted: str | None) -> tuple[list[Any], str | None]:
    """Return the tifffile series that make up the image, and the image's name if it was chosen among several.

    Single slices of one shape and type, each written as its own series, count as one stack.
    """
    alike = len({(part.shape, part.dtype) for part in series}) == 1
    if len(series) == 1 or (alike and series[0].size == series[0].keyframe.size):
        return series, None
    name = choose_dataset(path, {str(n): described(part.shape, part.dtype) for n, part in enumerate(series)}, wanted)
    return [series[int(name)]], name


def _stack_as_scan(tiff: Any, parts: list[Any], path: Path, in_colour: bool) -> Scan:
    """Wrap the tifffile series `parts` as a `Scan` that reads each window in the cheapest way the file allows.

    If `in_colour` is true, the three channels of an ImageJ composite are red, green and blue.
    """
    series = parts[0]
    is_composite = in_colour and series.axes == "CYX" and series.shape[0] == 3
    axes = "SYX" if is_composite else series.axes
    sizes = [size for axis, size in zip(axes, series.shape, strict=True) if axis != "S"]
    # The axes besides y, x and the samples (S) that have more than one plane. Only one of them can be z.
    stacked = {axis: size for axis, size in zip(axes.replace("S", "")[:-2], sizes[:-2], strict=True) if size > 1}
    if len(stacked) + (len(parts) > 1) > 1 or 0 < stacked.get("C", 0) <= MOST_CHANNELS:
        fix = "Save one of them as a plain stack."
        if axes == "CYX":
            fix += " For a thin section, give `threshold: blue`."
        raise LietsError(f"{path} has several channels or times ({axes} {series.shape}). {fix}")
    shape = (len(parts) * math.prod(sizes[:-2]), *sizes[-2:])
    pages = [page for part in parts for page in part]
    written = sum(page is not None for page in pages)
    if written < len(pages):
        raise _damaged(path, f"its header promises {len(pages)} planes, and only {written} are there")
    for page in pages:
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if not all(page.databytecounts) or max(ends) > page.parent.filehandle.size:
            raise _damaged(path)

    def pack_samples(pixels: np.ndarray, names: str) -> np.ndarray:
        if "S" not in names:
            return pixels
        channels = np.moveaxis(pixels, names.index("S"), -1)
        return colours.packed(
            channels[..., _rgb_order(tiff)] if is_composite else _as_rgb(channels, series.keyframe, path)
        )

    def load() -> np.ndarray:
        arrays = [pack_samples(part.asarray(), axes) for part in parts]
        return colours.stack(arrays, shape, series.dtype) if len(parts) > 1 else arrays[0].reshape(shape)

    scan = loaded_scan(shape, series.dtype, load, path)
    scan.rgb = "S" in axes
    read_all = scan.read
    if "T" in stacked:
        scan.warnings["time"] = warning(
            "doubtful_file",
            "The TIFF's planes are labelled as times, and are taken as slices along z. Check that they are slices.",
        )
    one_file = all(page.parent is tiff for page in pages)
    # The offset is known only for an uncompressed, contiguous stack, which can then be read as a raw file.
    start = series.dataoffset if one_file and len(parts) == 1 and not scan.rgb else None
    if start is not None and start + series.nbytes > tiff.filehandle.size:
        raise _damaged(path)

    def read(window: Window) -> np.ndarray:
        if start is not None:
            return raw.read_window(tiff.filehandle, start, shape, series.dtype.newbyteorder(tiff.byteorder), window)
        if len(pages) != shape[0] or not one_file or (window == scan.whole and not scan.rgb and len(parts) == 1):
            return read_all(window)
        planes = (pack_samples(page.asarray(), series.keyframe.axes)[window[1:]] for page in pages[window[0]])
        return colours.stack(planes, window_shape(window), series.dtype)

    scan.read = read
    return scan


def _as_rgb(channels: np.ndarray, page: Any, path: Path) -> np.ndarray:
    kinds = tifffile.PHOTOMETRIC
    if page.photometric == kinds.SEPARATED and channels.shape[-1] >= 4:
        return colours.from_inks(channels)
    is_decoded = page.photometric == kinds.YCBCR and "JPEG" in getattr(page.compression, "name", "")
    if not is_decoded and page.photometric in (kinds.SEPARATED, kinds.YCBCR, kinds.CIELAB, kinds.ICCLAB, kinds.ITULAB):
        raise LietsError(f"{path} has its colours as {page.photometric.name}. Save it as RGB.")
    return channels


def _rgb_order(tiff: Any) -> list[int]:
    """Return the indices of the red, green and blue channels of a composite, by the colours that Fiji shows them in."""
    shown = [int(np.argmax(table[:, -1])) for table in (tiff.imagej_metadata or {}).get("LUTs", ())]
    return [shown.index(colour) for colour in range(3)] if sorted(shown) == [0, 1, 2] else [0, 1, 2]


def _check_complete(tiff: Any, scan: Scan, parts: list[Any], path: Path) -> None:
    """Raise `LietsError` if a TIFF holds fewer planes than its header states.

    tifffile would silently read the planes that it finds, or whatever bytes follow them.
    """
    promised = (tiff.imagej_metadata or {}).get("images", 0) if not scan.rgb else 0
    text = tiff.pages.first.shaped_description or ""
    if text.startswith("{") and parts[0] is tiff.series[0]:
        promised = math.prod(json.loads(text)["shape"]) // parts[0].keyframe.size
    # A stack over 4 GB lists only its first page. Any other lists them all.
    found = len(tiff.pages) if 1 < len(tiff.pages) < scan.shape[0] and not tiff.is_ome else scan.shape[0]
    if found < promised:
        raise _damaged(path, f"its header promises {promised} planes, and only {found} are there")


def _read_imagej_scale(scan: Scan, page: Any, imagej: dict[str, Any]) -> None:
    """Set a scan's spacing from a TIFF's resolution, if ImageJ gave that a unit. Dots per inch are ignored."""
    unit = micrometres(imagej.get("unit"))
    if not (unit and "XResolution" in page.tags and all(page.resolution)):
        return
    y_unit, z_unit = (micrometres(imagej.get(key)) or unit for key in ("yunit", "zunit"))
    scan.spacing = (1 / page.resolution[0], y_unit / unit / page.resolution[1])
    scan.unit_um = unit
    if scan.shape[0] > 1:
        # ImageJ leaves out a spacing of 1, which is also what it has when nobody set one.
        scan.z_unscaled = "spacing" not in imagej and not math.isclose(scan.spacing[0] * unit, z_unit)
        if not scan.z_unscaled:
            scan.spacing += (abs(float(imagej.get("spacing", 1))) * z_unit / unit,)


def _read_liets_info(scan: Scan, page: Any, text: str, path: Path) -> None:
    """Adopt the metadata that liets stored in ImageJ's Info `text`, less the pore value if the image was edited."""
    if not text.startswith('{"format": "liets-rock"'):
        return
    info = json.JSONDecoder().raw_decode(text)[0]
    scan.adopt(info, path)
    if scan.unit_um is None or np.allclose(np.multiply(scan.spacing, scan.unit_um), info["voxel_size_um"], 1e-4, 0):
        scan.spacing = (info["voxel_size_um"],) * (2 if scan.z_unscaled else 3)
        scan.unit_um = 1.0

    # Fiji keeps the text through edits, and an inverted image has another pore value.
    first = scan.read((slice(0, 1, 1), *scan.whole[1:]))
    if "first_slice_crc32" in info:
        untouched = zlib.crc32(np.ascontiguousarray(first).data) == info["first_slice_crc32"]
    else:
        untouched = page.compression == tifffile.COMPRESSION.ADOBE_DEFLATE  # Fiji does not compress
    repainted = list(scan.shape[::-1]) == info.get("shape")
    if not untouched and (repainted or first.dtype != np.uint8 or (first == 255).any()):
        scan.pore_value = None
