"""Read DICOM through pydicom: a folder with a file for each slice, or one file of many frames."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.images.formats.kinds import BARE_DICOM, is_dicom
from liets.images.formats.scan import EXTRA, Hints, Scan, Window, choose_dataset, needing, window_shape

UM_PER_MM = 1e3
# How far a step between slices may differ from the usual step, as a fraction of it. Positions are rounded, and a
# missing slice doubles the step.
EVEN_WITHIN = 0.25


class Frame(NamedTuple):
    """One slice of a DICOM series: its file, that file's header, and the slice's index in the file."""

    file: Path
    header: Any
    number: int

    def get(self, group: str, name: str) -> Any:
        """Return the slice's DICOM attribute `name`, or None.

        A multi-frame file keeps the attribute in the functional `group`, either for each frame or shared by all.
        """
        places = [("PerFrameFunctionalGroupsSequence", self.number), ("SharedFunctionalGroupsSequence", 0)]
        for sequence, index in places:
            with contextlib.suppress(AttributeError, IndexError):
                return getattr(getattr(getattr(self.header, sequence)[index], group)[0], name)
        return self.header.get(name)


def other_files(path: Path) -> list[Path]:
    """List the DICOM files in a folder. The list is empty if `path` is a file."""
    return sorted(filter(is_dicom, path.iterdir())) if path.is_dir() else []


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the only DICOM series in a file or folder, or the one that `hints.dataset` names.

    The values are rescaled by the file's slope and intercept, for example to Hounsfield units.
    """
    with needing(EXTRA, path):
        import pydicom  # noqa: F401
    series: dict[str, list[Frame]] = {}
    for file in other_files(path) or [path]:
        header = _read_file(file, stop_before_pixels=True)
        if "Rows" in header:
            frames = (Frame(file, header, number) for number in range(int(header.get("NumberOfFrames") or 1)))
            series.setdefault(str(header.get("SeriesInstanceUID", "")), []).extend(frames)
    # Some exporters give each slice a series of its own.
    if all(len(frames) == 1 for frames in series.values()) and len(series) > 1:
        series = {"": [frame for frames in series.values() for frame in frames]}
    # A series' number is easier to type than its UID, so it is the series' name if no two share one.
    numbered = {str(frames[0].header.get("SeriesNumber", "")): frames for frames in series.values()}
    if len(numbered) == len(series):
        series = numbered
    name = choose_dataset(path, {key: f"{len(frames)} slices" for key, frames in series.items()}, hints.dataset)
    ordered, distance_mm = _in_order(series[name], path)
    first = ordered[0].header
    if first.get("SamplesPerPixel", 1) != 1 or len({(each.header.Rows, each.header.Columns) for each in ordered}) > 1:
        raise LietsError(f"{path} has slices in colour, or of several sizes. Export one greyscale series.")
    dtype = _common_type(ordered)
    whole_file = functools.lru_cache(1)(_read_file)

    def read(window: Window) -> np.ndarray:
        voxels = np.empty(window_shape(window), dtype)
        for target, frame in zip(voxels, ordered[window[0]], strict=True):
            slope, intercept = _rescaling(frame)
            target[:] = _pixels(frame, whole_file)[window[1:]] * slope + intercept
        return voxels

    scan = Scan((len(ordered), int(first.Rows), int(first.Columns)), dtype, read)
    scan.dataset = name if len(series) > 1 or hints.dataset else None
    scan.inverted = first.get("PhotometricInterpretation") == "MONOCHROME1"
    _read_scale(scan, ordered[0], distance_mm)
    yield scan


def _read_file(file: Path, stop_before_pixels: bool = False) -> Any:
    """Read a DICOM file into a pydicom dataset.

    Older programs leave out the preamble, and perhaps the transfer syntax, which is then uncompressed little-endian.
    """
    import pydicom

    with file.open("rb") as stream:
        is_bare = stream.read(4) in BARE_DICOM
    data = pydicom.dcmread(file, stop_before_pixels=stop_before_pixels, force=is_bare)
    if "TransferSyntaxUID" not in data.file_meta:
        is_implicit = data.original_encoding[0]
        uid = pydicom.uid
        data.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if is_implicit else uid.ExplicitVRLittleEndian
    return data


def _places(frames: list[Frame]) -> tuple[np.ndarray, float] | None:
    """Return each slice's position along the stack, and the largest rounding error between two positions, in mm.

    Returns None if the slices state no distinct positions.
    """
    positions = [frame.get("PlanePositionSequence", "ImagePositionPatient") for frame in frames]
    locations = [frame.header.get("SliceLocation") for frame in frames]
    if all(positions) and len({tuple(position) for position in positions}) > 1:
        orientation = frames[0].get("PlaneOrientationSequence", "ImageOrientationPatient") or (1, 0, 0, 0, 1, 0)
        stated = np.array(positions, float)
        normal = np.cross(*np.reshape(np.array(orientation, float), (2, 3)))
    elif all(location not in (None, "") for location in locations) and len(set(locations)) > 1:
        stated = np.array(locations, float)[:, None]
        normal = np.ones(1)
    else:
        return None
    moved = (stated - stated[0])[:, np.abs(normal) > 1e-6]
    digits = next((digits for digits in range(8) if np.allclose(moved, moved.round(digits), 0, 1e-9)), 8)
    return stated @ normal, 10.0**-digits * float(np.abs(normal).sum())


def _in_order(frames: list[Frame], path: Path) -> tuple[list[Frame], float | None]:
    """Sort DICOM slices by position, and return them with their spacing in mm.

    Slices without positions are sorted by instance number, and the spacing is None. File names are never used.
    Raises `LietsError` if a slice is missing or doubled.
    """
    numbers = np.array([int(frame.header.get("InstanceNumber") or 0) + frame.number for frame in frames], float)
    found = _places(frames)
    places, last_digit = found or (numbers, 0.0)
    # Rounding may give two slices one position. Their numbers then decide, in the direction of the whole stack.
    direction = 1 if places[numbers.argmax()] >= places[numbers.argmin()] else -1
    order = np.lexsort((direction * numbers, places))
    steps = np.diff(places[order])
    ordered = [frames[index] for index in order]
    pixel = float((frames[0].get("PixelMeasuresSequence", "PixelSpacing") or [0])[0])
    if found and pixel:
        # The voxels are cubes if the positions are a pixel apart, within their rounding. But rounding that is as coarse
        # as a step could hide a missing slice, unless the instance numbers rule that out.
        can_tell = last_digit < 0.9 * pixel or (np.abs(np.diff(numbers[order])) == 1).all()
        off_cubes = np.ptp(places[order] - pixel * np.arange(len(order)))
        if can_tell and off_cubes <= 1.001 * last_digit < np.ptp(places) / 4:
            return ordered, pixel
    usual = np.median(steps) if len(steps) else 0.0
    allowed = max(EVEN_WITHIN * usual, 1.001 * last_digit if last_digit < 0.6 * usual else 0)
    uneven = (np.abs(steps - usual) > allowed) | (steps == 0)
    if uneven.any():
        before, after = (ordered[int(uneven.argmax()) + side].file.name for side in (0, 1))
        raise LietsError(
            f"A slice is missing or doubled in {path}, between {before} and {after}. Export the series again."
        )
    return ordered, float(steps.mean()) if found else None


def _rescaling(frame: Frame) -> tuple[float, float]:
    slope = frame.get("PixelValueTransformationSequence", "RescaleSlope")
    intercept = frame.get("PixelValueTransformationSequence", "RescaleIntercept")
    return float(slope or 1), float(intercept or 0)


def _common_type(frames: list[Frame]) -> np.dtype:
    """Return the type in which the slices store their pixels, or float32 if any slice is rescaled."""
    header = frames[0].header
    if {_rescaling(frame) for frame in frames} != {(1, 0)} or "PixelRepresentation" not in header:
        return np.dtype(np.float32)
    return np.dtype(f"{'ui'[header.PixelRepresentation]}{max(header.BitsAllocated // 8, 1)}")


def _pixels(frame: Frame, whole_file: Callable[[Path], Any]) -> np.ndarray:
    from pydicom.pixels import get_decoder, pixel_array

    syntax = frame.header.file_meta.TransferSyntaxUID
    if not get_decoder(syntax).is_available:
        raise LietsError(
            f"{frame.file} is compressed as {syntax.name}, which needs a decoder: pip install 'pylibjpeg[all]'"
        )
    is_seekable = bool(frame.header.preamble) and not syntax.is_deflated  # then only this frame need be read
    return np.asarray(pixel_array(frame.file if is_seekable else whole_file(frame.file), index=frame.number))


def _read_scale(scan: Scan, frame: Frame, distance_mm: float | None) -> None:
    pixel = frame.get("PixelMeasuresSequence", "PixelSpacing")  # between rows, and then between columns
    if not pixel:
        return
    distance_mm = distance_mm or frame.get("PixelMeasuresSequence", "SpacingBetweenSlices")
    thickness = float(frame.get("PixelMeasuresSequence", "SliceThickness") or 1)
    if not distance_mm and scan.shape[0] > 1 and thickness != 1:  # programs write 1 where nobody set a thickness
        distance_mm = thickness
        scan.steps.append("The slices have no positions, and are taken to be as far apart as they are thick.")
    spacing = [pixel[1], pixel[0]]
    if distance_mm and scan.shape[0] > 1:
        spacing.append(distance_mm)
    scan.spacing = tuple(float(f"{abs(float(length)):.6g}") for length in spacing)
    scan.z_unscaled = scan.shape[0] > 1 and not distance_mm
    if set(scan.spacing) != {1}:  # 1 mm is what programs write where nobody set a size
        scan.unit_um = UM_PER_MM
