"""DICOM, through pydicom: a folder with a file for each slice, or one file of many frames."""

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
EVEN_WITHIN = 0.25  # of the distance between slices. Positions are rounded, and a missing slice doubles it


class Frame(NamedTuple):
    """One slice."""

    file: Path
    header: Any
    number: int  # in that file

    def get(self, group: str, name: str) -> Any:
        """Return an attribute. A file of many frames keeps it in a `group`, for this frame or for all."""
        for sequence, index in ("PerFrameFunctionalGroupsSequence", self.number), ("SharedFunctionalGroupsSequence", 0):
            with contextlib.suppress(AttributeError, IndexError):
                return getattr(getattr(getattr(self.header, sequence)[index], group)[0], name)
        return self.header.get(name)


def other_files(path: Path) -> list[Path]:
    """List the slices in a folder."""
    return sorted(filter(is_dicom, path.iterdir())) if path.is_dir() else []


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the one series, or the one that the hints name.

    Values are rescaled as the file says, as to Hounsfield units.
    """
    with needing(EXTRA, path):
        import pydicom  # noqa: F401
    series: dict[str, list[Frame]] = {}
    for file in other_files(path) or [path]:
        if "Rows" in (header := _read_file(file, stop_before_pixels=True)):
            frames = (Frame(file, header, number) for number in range(int(header.get("NumberOfFrames") or 1)))
            series.setdefault(str(header.get("SeriesInstanceUID", "")), []).extend(frames)
    if all(len(frames) == 1 for frames in series.values()) and len(series) > 1:  # some exporters give each its own
        series = {"": [frame for frames in series.values() for frame in frames]}
    numbered = {str(frames[0].header.get("SeriesNumber", "")): frames for frames in series.values()}
    series = numbered if len(numbered) == len(series) else series
    name = choose_dataset(path, {key: f"{len(frames)} slices" for key, frames in series.items()}, hints.dataset)
    ordered, distance_mm = _in_order(series[name], path)
    first = ordered[0].header
    if first.get("SamplesPerPixel", 1) != 1 or len({(each.header.Rows, each.header.Columns) for each in ordered}) > 1:
        raise LietsError(f"{path} has slices in colour, or of several sizes. Export one greyscale series.")
    dtype, whole_file = _common_type(ordered), functools.lru_cache(1)(_read_file)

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
    """Read one file.

    Older programs leave out the preamble, and perhaps the transfer syntax, which is then the default one.
    """
    import pydicom

    with file.open("rb") as stream:
        is_bare = stream.read(4) in BARE_DICOM
    data = pydicom.dcmread(file, stop_before_pixels=stop_before_pixels, force=is_bare)
    if "TransferSyntaxUID" not in data.file_meta:
        is_implicit, uid = data.original_encoding[0], pydicom.uid
        data.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if is_implicit else uid.ExplicitVRLittleEndian
    return data


def _places(frames: list[Frame]) -> tuple[np.ndarray, float] | None:
    """Return where the slices lie in mm, if they say so, and the most that rounding has moved one from another."""
    positions = [frame.get("PlanePositionSequence", "ImagePositionPatient") for frame in frames]
    locations = [frame.header.get("SliceLocation") for frame in frames]
    if all(positions) and len({tuple(position) for position in positions}) > 1:
        orientation = frames[0].get("PlaneOrientationSequence", "ImageOrientationPatient") or (1, 0, 0, 0, 1, 0)
        stated, normal = np.array(positions, float), np.cross(*np.reshape(np.array(orientation, float), (2, 3)))
    elif all(location not in (None, "") for location in locations) and len(set(locations)) > 1:
        stated, normal = np.array(locations, float)[:, None], np.ones(1)
    else:
        return None
    moved = (stated - stated[0])[:, np.abs(normal) > 1e-6]
    digits = next((digits for digits in range(8) if np.allclose(moved, moved.round(digits), 0, 1e-9)), 8)
    return stated @ normal, 10.0**-digits * float(np.abs(normal).sum())


def _in_order(frames: list[Frame], path: Path) -> tuple[list[Frame], float | None]:
    """Sort by their positions, and say how far apart those are. Failing that, by their numbers. Names say nothing."""
    numbers = np.array([int(frame.header.get("InstanceNumber") or 0) + frame.number for frame in frames], float)
    found = _places(frames)
    places, last_digit = found or (numbers, 0.0)
    order = np.lexsort((numbers * (1 if places[numbers.argmax()] >= places[numbers.argmin()] else -1), places))
    steps, ordered = np.diff(places[order]), [frames[index] for index in order]
    pixel = float((frames[0].get("PixelMeasuresSequence", "PixelSpacing") or [0])[0])
    if found and pixel:
        # Rounding that is as coarse as a step could hide a missing slice, unless their numbers rule that out.
        can_tell = last_digit < 0.9 * pixel or (np.abs(np.diff(numbers[order])) == 1).all()
        off_cubes = np.ptp(places[order] - pixel * np.arange(len(order)))
        if can_tell and off_cubes <= 1.001 * last_digit < np.ptp(places) / 4:
            return ordered, pixel
    usual = np.median(steps) if len(steps) else 0.0
    allowed = max(EVEN_WITHIN * usual, 1.001 * last_digit if last_digit < 0.6 * usual else 0)
    if (uneven := (np.abs(steps - usual) > allowed) | (steps == 0)).any():
        before, after = (ordered[int(uneven.argmax()) + side].file.name for side in (0, 1))
        raise LietsError(f"A slice is missing or doubled in {path}, between {before} and {after}. Export it again.")
    return ordered, float(steps.mean()) if found else None


def _rescaling(frame: Frame) -> tuple[float, float]:
    slope, intercept = (
        frame.get("PixelValueTransformationSequence", f"Rescale{key}") for key in ("Slope", "Intercept")
    )
    return float(slope or 1), float(intercept or 0)


def _common_type(frames: list[Frame]) -> np.dtype:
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
    is_seekable = frame.header.preamble and not syntax.is_deflated  # so that only this frame need be read
    return np.asarray(pixel_array(frame.file if is_seekable else whole_file(frame.file), index=frame.number))


def _read_scale(scan: Scan, frame: Frame, distance_mm: float | None) -> None:
    pixel = frame.get("PixelMeasuresSequence", "PixelSpacing")  # between rows, and then between columns
    if not pixel:
        return
    distance_mm = distance_mm or frame.get("PixelMeasuresSequence", "SpacingBetweenSlices")
    thickness = float(frame.get("PixelMeasuresSequence", "SliceThickness") or 1)
    if not distance_mm and scan.shape[0] > 1 and thickness != 1:  # which programs write where nobody set one
        distance_mm = thickness
        scan.steps.append("Its slices have no positions, and are taken to be as far apart as they are thick.")
    spacing = [pixel[1], pixel[0], *([distance_mm] if distance_mm and scan.shape[0] > 1 else [])]
    scan.spacing = tuple(float(f"{abs(float(length)):.6g}") for length in spacing)
    scan.z_unscaled = scan.shape[0] > 1 and not distance_mm
    if set(scan.spacing) != {1}:  # 1 mm is what programs write where nobody set a size
        scan.unit_um = UM_PER_MM
