"""Open a scan with the reader of its format, find its voxel size, and keep the record of its import."""

import contextlib
import copy
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError, without_effect
from liets.images.formats import signatures
from liets.images.formats.kinds import RAW, READ, Format, format_of
from liets.images.formats.readers import module_of, open_as
from liets.images.formats.scan import Hints, Scan, Window, as_zyx, check_fits, window_shape
from liets.images.scans.settings import ScanSettings
from liets.storage.files import PathLike
from liets.warning_codes import warning

CUBIC_WITHIN = 1e-3  # the relative difference between a voxel's edges that is ignored
NEARLY_CUBIC_WITHIN = 0.02  # the difference that resampling leaves, which is accepted if the user gives a voxel size


@dataclass
class Record:
    """The record of a scan's import. Each step adds to it, and it ends up in the volume's provenance."""

    steps: list[str] = field(default_factory=list)  # a sentence for each thing that was done
    facts: dict[str, Any] = field(default_factory=dict)  # the crop, threshold and so on, as plain values
    warnings: dict[str, str | None] = field(default_factory=dict)  # by check; None clears one from an earlier import
    left_out: list[str] = field(default_factory=list)  # a warning about the files of a folder that were skipped
    pictures: dict[str, np.ndarray] = field(default_factory=dict)  # slices for the plot of the crop and the threshold

    @classmethod
    def of_reader(cls, scan: Scan) -> "Record":
        """Start the record of an import with the steps and warnings of the format's reader."""
        record = cls(warnings=dict(scan.warnings))
        if scan.dataset and scan.provenance is None:
            record.steps.append(f"Took the image named {scan.dataset}.")
        record.steps += scan.steps
        if scan.left_out:
            names = ", ".join(scan.left_out[:5])
            if len(scan.left_out) > 5:
                names += f" and {len(scan.left_out) - 5} more"
            sentence = f"Left out {names}: not named like the numbered slices in the folder."
            record.left_out.append(warning("doubtful_file", sentence))
        return record

    def provenance(self, scan: Scan, path: Path) -> dict[str, Any]:
        """Return the provenance of the imported volume: that of the file, with this record added under "scan".

        A file that liets wrote keeps its provenance unchanged, if the import did nothing to it.
        """
        provenance = copy.deepcopy(scan.provenance or {})
        if scan.provenance is not None and not (self.steps or self.facts or any(self.warnings.values())):
            return provenance
        entry: dict[str, Any] = {"file": path.name, "shape": list(scan.shape[::-1]), "steps": [], "warnings": {}}
        if scan.dataset:
            entry["dataset"] = scan.dataset
        if isinstance(provenance.get("scan"), dict):
            entry |= provenance["scan"]
        entry |= self.facts
        entry["steps"] = [*entry["steps"], *self.left_out, *self.steps]
        entry["warnings"] = {check: text for check, text in (entry["warnings"] | self.warnings).items() if text}
        return provenance | {"scan": entry}


@contextlib.contextmanager
def open_scan(path: Path, settings: ScanSettings) -> Iterator[Scan]:
    """Open an image of any supported format, and check it against the shape, dtype and dataset in `settings`.

    Any error while the image is open becomes a `LietsError` that names the file.
    """
    if not settings.shape:
        signatures.refuse_a_network(path)
    if not path.exists():
        raise LietsError(f"{path} does not exist. Check the path.")
    kind = format_of(path)
    if kind is None and settings.shape:
        kind = RAW
    if kind is None or (kind is RAW and not settings.shape):
        signatures.refuse_if_other(path, kind)
    if kind is None:
        raise LietsError(f"{path} is in no known image format. Use one of: {READ}. For a raw file, give `shape`.")
    has_colours = any(isinstance(value, str) for value in settings.pore_value or ())
    in_colour = has_colours or (settings.threshold is not None and settings.threshold.method == "blue")
    hints = Hints(settings.shape, settings.dtype, settings.dataset, in_colour)
    with _explain_errors(path, kind), open_as(kind, path, hints) as scan:
        if 0 in scan.shape:
            raise LietsError(f"{path} holds no voxels. Export the image again.")
        if settings.shape and scan.shape != as_zyx(settings.shape):
            raise LietsError(f"{path} has shape {scan.shape[::-1]}, not {settings.shape}. Leave out `shape`.")
        if settings.dataset is not None and scan.dataset is None:
            raise LietsError(f"{path} holds one image, so there is none to choose. Leave out `dataset`.")
        if settings.dtype and not _is_same_type(settings.dtype, scan.dtype):
            without_effect({"dtype": settings.dtype}, f"{path} says itself that it holds {scan.dtype.name}")
        yield scan


def _is_same_type(given: str, found: np.dtype) -> bool:
    with contextlib.suppress(TypeError, ValueError):
        return np.dtype(given).name == found.name
    return False


@contextlib.contextmanager
def _explain_errors(path: Path, kind: Format) -> Iterator[None]:
    """Turn the exceptions of a format's library into a `LietsError` that names the file and a fix."""
    try:
        yield
    except (LietsError, MemoryError):
        raise
    except PermissionError:
        raise LietsError(f"Cannot read {path}: permission denied.") from None
    except NotImplementedError as error:
        raise LietsError(
            f"{path} uses a part of its format that liets does not read ({error}). Save it again, uncompressed."
        ) from None
    except Exception as error:  # every decoder has its own errors for bad bytes
        signatures.refuse_if_other(path, kind)
        raise LietsError(
            f"Cannot read {path}: it is truncated, damaged or not what its name says ({error}). "
            "Copy or export it again."
        ) from None


def files_read(path: PathLike) -> list[Path]:
    """Return `path` and every other existing file that loading it reads, such as the voxels behind a header.

    This raises nothing: `load` explains a missing or damaged file.
    """
    path = Path(path)
    with contextlib.suppress(Exception):
        kind = format_of(path)
        if kind is not None and hasattr(module_of(kind), "other_files"):
            others = filter(Path.exists, module_of(kind).other_files(path))
            return list(dict.fromkeys([path, *others]))
    return [path]


def read_window(scan: Scan, window: Window, path: Path) -> np.ndarray:
    """Read a window of a scan as a writable, C-ordered (z, y, x) array in native byte order. Booleans become uint8."""
    check_fits(window_shape(window), scan.dtype, path)
    voxels = scan.read(window)
    voxels = voxels.view(np.uint8).clip(0, 1) if voxels.dtype == bool else voxels
    return np.require(voxels, voxels.dtype.newbyteorder("="), ["C", "W"])


def stated_voxel_size(scan: Scan) -> float | None:
    """Return the voxel size in µm that a file states, or None if the file has no spacing or no unit for it."""
    if not (scan.spacing and scan.unit_um):
        return None
    if scan.provenance is not None and scan.unit_um == 1:
        return scan.spacing[0]
    return float(f"{scan.spacing[0] * scan.unit_um:.12g}")


def voxel_size(scan: Scan, path: Path, given: float | None, steps: list[str]) -> tuple[float, str | None]:
    """Return a scan's voxel size in µm, and a message that asks the user for the size if it is unknown.

    The `given` size overrides the file's. Where neither is known, the size returned is a placeholder of 1, so that the
    caller can ask for the pore value at the same time. Any assumption is appended to `steps`.
    """
    _check_cubic(scan, path, given, steps)
    stated = stated_voxel_size(scan)
    if given is None and (stated is None or scan.z_unscaled):
        why = ""
        if stated:
            why = f": x and y have {stated:g} µm, but z has no scale"
        elif scan.spacing:
            why = f": its spacing of {scan.spacing[0]:g} has no unit"
        return 1.0, f"{path} does not say its voxel size{why}. Give `voxel_size_um`."
    size = given or stated or 1.0
    if given is None and len(scan.spacing) < 3 and scan.shape[0] > 1:
        steps.append(f"Only x and y have a scale, {size:g} µm. The slices are assumed to lie that far apart too.")
    elif stated and abs(size / stated - 1) > CUBIC_WITHIN:
        steps.append(f"The voxel size of {size:g} µm replaces the file's {stated:g} µm.")
    if 1e-3 <= size < 0.03 and scan.provenance is None:
        steps.append(f"The voxel size is {1e3 * size:g} nm. If its number was meant in mm, give the size in µm.")
    return size, None


def _check_cubic(scan: Scan, path: Path, given: float | None, steps: list[str]) -> None:
    if not scan.spacing or max(scan.spacing) <= (1 + CUBIC_WITHIN) * min(scan.spacing):
        return
    edges = " x ".join(f"{size:g}" for size in scan.spacing)
    if max(scan.spacing) > (1 + NEARLY_CUBIC_WITHIN) * min(scan.spacing):
        raise LietsError(
            f"{path} has non-cubic voxels ({edges}), and liets needs cubes. Resample the image or, if its header is "
            "wrong, correct the header (Fiji: Image > Properties)."
        )
    if given is None:
        raise LietsError(
            f"{path} has slightly non-cubic voxels ({edges}). To take them as cubes, give `voxel_size_um`."
        )
    steps.append(f"The voxels are nearly cubic ({edges}), and are treated as cubes.")
