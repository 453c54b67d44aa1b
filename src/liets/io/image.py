"""Load an image, by its file name."""

import contextlib
import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from liets.errors import LietsError, LietsWarning
from liets.files import PathLike
from liets.formats import RAW, READ, format_of
from liets.formats.request import Request
from liets.formats.scan import Scan
from liets.io.importing import Import
from liets.volume import Volume

logger = logging.getLogger("liets")


def load(
    path: PathLike,
    *,
    pore_value: float | str | Sequence[float | str] | None = None,
    voxel_size_um: float | None = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
    dataset: str | None = None,
    crop: str | Sequence[Any] | None = None,
    threshold: float | str | Mapping[str, float] | None = None,
    median: int | None = None,
    threads: int | None = None,
) -> Volume:
    """Read a scan. It is cropped, then filtered, then split into pore and solid.

    Parameters
    ----------
    path
        A folder of slices, or a TIFF, MHD, raw (also compressed, or in tar or zip), NumPy, NRRD, HDF5, NetCDF,
        MATLAB, Avizo or VTK file.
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
        Of a greyscale scan: ``"otsu"``, the highest grey value that is pore, or ``"porosity=0.2"``.
    median
        The width in voxels of a median filter before the threshold, such as 3.
    threads
        For that filter. By default, every core that the process may use.

    Returns
    -------
    Volume
        An 8-bit image with one pore value keeps its values. Others become 8-bit, with pore as 0.
        ``provenance["scan"]`` says what was done, and ``warnings`` what looks wrong.
    """
    request = Request.parse(
        pore_value=pore_value, voxel_size_um=voxel_size_um, shape=shape, dtype=dtype, dataset=dataset, crop=crop,
        threshold=threshold, median=median,
    )  # fmt: skip
    return import_scan(Path(path), request, threads).volume


def import_scan(
    path: Path, request: Request, threads: int | None = None, part: tuple[int, int] | None = None
) -> Import:
    """Read the scan, and say what was done to it and what looks wrong."""
    with open_scan(path, request) as scan:
        done = Import(scan, path, request, threads, part)
    for step in done.steps:
        logger.info("%s: %s", path.name, step)
    for doubt in (*done.left_out, *done.volume.warnings):
        warnings.warn(f"{path.name}: {doubt}", LietsWarning, stacklevel=3)
    return done


@contextlib.contextmanager
def open_scan(path: Path, request: Request) -> Iterator[Scan]:
    """The image in `path`. Whatever goes wrong while it is open names the file."""
    if not path.exists():
        raise LietsError(f"{path} does not exist. Check the path.")
    kind = format_of(path) or (RAW if request.shape else None)
    if kind is None:
        raise LietsError(f"{path} is of no known kind. Use one of: {READ}. For a raw file, give --shape (shape).")
    with _naming(path), kind.load().open_scan(path, request) as scan:
        if 0 in scan.shape:
            raise LietsError(f"{path} holds no voxels. Export it again.")
        if request.shape and scan.shape != (*request.shape, 1)[2::-1]:
            raise LietsError(f"{path} has shape {scan.shape[::-1]}, not {request.shape}. Leave the shape out.")
        if request.dataset is not None and scan.dataset is None:
            raise LietsError(f"{path} holds one image, so there is none to choose. Leave out --dataset (dataset).")
        yield scan


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (LietsError, MemoryError):
        raise
    except PermissionError:
        raise LietsError(f"Cannot read {path}: permission denied.") from None
    except Exception as error:  # every decoder has its own errors for bad bytes
        raise LietsError(
            f"Cannot read {path}: it is truncated, damaged or not what its name says ({error}). "
            "Copy or export it again."
        ) from None


def files_read(path: PathLike) -> list[Path]:
    """Everything that `load` depends on, as far as it exists. `load` explains what does not."""
    path, kind = Path(path), format_of(Path(path))
    with contextlib.suppress(Exception):
        if kind and hasattr(reader := kind.load(), "other_files"):
            return list(dict.fromkeys([path, *filter(Path.exists, reader.other_files(path))]))
    return [path]
