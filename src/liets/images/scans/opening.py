"""Open a file in its format, and learn its voxel size."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from liets.errors import LietsError, without_effect
from liets.images.formats import signatures
from liets.images.formats.kinds import RAW, READ, Format, format_of
from liets.images.formats.scan import Hints, Scan, Window, check_fits, window_shape
from liets.images.scans.request import Request
from liets.storage.files import PathLike

CUBIC_WITHIN = 1e-3
NEARLY_CUBIC_WITHIN = 0.02  # as resampling leaves voxels


@contextlib.contextmanager
def open_scan(path: Path, request: Request) -> Iterator[Scan]:
    """Open the image in `path`. Whatever goes wrong while it is open names the file."""
    if not request.shape:
        signatures.refuse_a_network(path)
    if not path.exists():
        raise LietsError(f"{path} does not exist. Check the path.")
    kind = format_of(path) or (RAW if request.shape else None)
    if kind is None or (kind is RAW and not request.shape):
        signatures.refuse_if_other(path, kind)
    if kind is None:
        raise LietsError(f"{path} is of no known kind. Use one of: {READ}. For a raw file, give --shape (shape).")
    has_colours = any(isinstance(value, str) for value in request.pore_value)
    in_colour = has_colours or bool(request.threshold and request.threshold.method == "blue")
    hints = Hints(request.shape, request.dtype, request.dataset, in_colour)
    with _naming(path, kind), kind.load().open_scan(path, hints) as scan:
        if 0 in scan.shape:
            raise LietsError(f"{path} holds no voxels. Export it again.")
        if request.shape and scan.shape != (*request.shape, 1)[2::-1]:
            raise LietsError(f"{path} has shape {scan.shape[::-1]}, not {request.shape}. Leave the shape out.")
        if request.dataset is not None and scan.dataset is None:
            raise LietsError(f"{path} holds one image, so there is none to choose. Leave out --dataset (dataset).")
        if request.dtype and not _is_same_type(request.dtype, scan.dtype):
            without_effect({"dtype": request.dtype}, f"{path} says itself that it holds {scan.dtype.name}")
        yield scan


def _is_same_type(given: str, found: np.dtype) -> bool:
    with contextlib.suppress(TypeError, ValueError):
        return np.dtype(given).name == found.name
    return False


@contextlib.contextmanager
def _naming(path: Path, kind: Format) -> Iterator[None]:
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
    """Return everything that `load` depends on, as far as it exists. `load` explains what does not."""
    path = Path(path)
    with contextlib.suppress(Exception):
        if (kind := format_of(path)) and hasattr(reader := kind.load(), "other_files"):
            return list(dict.fromkeys([path, *filter(Path.exists, reader.other_files(path))]))
    return [path]


def read_window(scan: Scan, window: Window, path: Path) -> np.ndarray:
    """Read the window as an ordinary array of numbers."""
    check_fits(window_shape(window), scan.dtype, path)
    voxels = scan.read(window)
    voxels = voxels.view(np.uint8).clip(0, 1) if voxels.dtype == bool else voxels
    return np.require(voxels, voxels.dtype.newbyteorder("="), ["C", "W"])


def stated_voxel_size(scan: Scan) -> float | None:
    """Return the voxel size in µm, if the file gives its spacing a unit."""
    if not (scan.spacing and scan.unit_um):
        return None
    if scan.provenance is not None and scan.unit_um == 1:
        return scan.spacing[0]
    return float(f"{scan.spacing[0] * scan.unit_um:.12g}")


def voxel_size(scan: Scan, path: Path, given: float | None, steps: list[str]) -> tuple[float, str | None]:
    """Return the size, or else what to ask. One that is `given` overrides the file's."""
    _check_cubic(scan, path, given, steps)
    stated = stated_voxel_size(scan)
    if given is None and (stated is None or scan.z_unscaled):
        unitless = f": its spacing of {scan.spacing[0]:g} has no unit" if scan.spacing else ""
        why = f": x and y have {stated:g} µm, but z has no scale" if stated else unitless
        return 1.0, f"{path} does not say its voxel size{why}. Give --voxel-size-um (voxel_size_um)."
    size = given or stated or 1.0
    if given is None and len(scan.spacing) < 3 and scan.shape[0] > 1:
        steps.append(f"Only x and y have a scale, {size:g} µm. The slices are taken to be as far apart.")
    elif stated and abs(size / stated - 1) > CUBIC_WITHIN:
        steps.append(f"The voxel size of {size:g} µm replaces the file's {stated:g} µm.")
    if 1e-3 <= size < 0.03 and scan.provenance is None:
        steps.append(f"A voxel is {1e3 * size:g} nm. If that was meant in mm, give it in µm.")
    return size, None


def _check_cubic(scan: Scan, path: Path, given: float | None, steps: list[str]) -> None:
    if not scan.spacing or max(scan.spacing) <= (1 + CUBIC_WITHIN) * min(scan.spacing):
        return
    edges = " x ".join(f"{size:g}" for size in scan.spacing)
    if max(scan.spacing) > (1 + NEARLY_CUBIC_WITHIN) * min(scan.spacing):
        raise LietsError(
            f"{path} has non-cubic voxels ({edges}), and liets needs cubes. Resample the image or, if its header is "
            "wrong, correct that (Fiji: Image > Properties)."
        )
    if given is None:
        raise LietsError(
            f"{path} has slightly non-cubic voxels ({edges}). To take them as cubes, give --voxel-size-um "
            "(voxel_size_um)."
        )
    steps.append(f"Its voxels are nearly cubes ({edges}), and are taken as such.")
