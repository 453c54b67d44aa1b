"""Load and save images, by their file names."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from liets.compute.threads import thread_count
from liets.errors import LietsError
from liets.io import mhd, numpy_files, raw, slices, tiff
from liets.io.files import PathLike
from liets.io.interpret import interpret, relabel
from liets.io.scan import Scan
from liets.volume import Volume

WRITTEN = (".tif", ".tiff", ".mhd", ".vti")
HEADERS = (".mhd", ".mha")


def load(
    path: PathLike,
    *,
    pore_value: float | None = None,
    voxel_size_um: float | None = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
) -> Volume:
    """Read a segmented image.

    Parameters
    ----------
    path
        A TIFF stack, a folder of slices, an MHD header, a raw file (gzipped or not), or a NumPy file.
    pore_value, voxel_size_um
        Needed unless the file says so itself. They are never guessed.
    shape, dtype
        ``(NX, NY, NZ)`` and the NumPy type, uint8 by default, of a raw file.

    Returns
    -------
    Volume
        An 8-bit image keeps its values. Others become 8-bit, with pore as 0.
    """
    path = Path(path)
    if not path.exists():
        raise LietsError(f"{path} does not exist. Check the path.")
    try:
        scan = _read(path, None if shape is None else tuple(shape), dtype)
    except (LietsError, MemoryError):
        raise
    except PermissionError:
        raise LietsError(f"Cannot read {path}: permission denied.") from None
    except Exception as error:  # every decoder has its own errors for bad bytes
        raise LietsError(
            f"Cannot read {path}: it is truncated, damaged or not what its name says ({error}). "
            "Copy or export it again."
        ) from None
    if shape is not None and scan.voxels.shape != (*shape, 1)[2::-1]:
        raise LietsError(f"{path} has shape {scan.voxels.shape[::-1]}, not {tuple(shape)}. Leave the shape out.")
    return interpret(scan, path, pore_value, voxel_size_um)


def _read(path: Path, shape: tuple[int, ...] | None, dtype: str | None) -> Scan:
    suffix = path.suffix.lower()
    if path.is_dir():
        return slices.read_folder(path)
    if suffix in slices.SUFFIXES:
        return slices.read_picture(path)
    if suffix in HEADERS:
        return mhd.read(path)
    if suffix in (".npy", ".npz"):
        return numpy_files.read(path)
    if shape is not None or suffix in (".raw", ".gz", ".bin", ".dat"):
        return raw.read(path, shape, dtype)
    raise LietsError(f"{path} is of no known kind. Use TIFF, a folder of slices, MHD, raw, .npy or .npz.")


def files_read(path: PathLike) -> list[Path]:
    """Everything that `load` depends on."""
    path = Path(path)
    if path.is_dir():
        return [path, *slices.slice_files(path)]
    return [path, mhd.data_file(path)] if path.suffix.lower() in HEADERS and path.is_file() else [path]


def files_written(path: PathLike) -> list[Path]:
    """Everything that `save` makes. Raises if it cannot write that kind of file."""
    path = Path(path)
    if path.suffix.lower() not in WRITTEN or path.is_dir():
        raise LietsError(f"Cannot write {path}: give a file name that ends in {', '.join(WRITTEN)}.")
    return [path, path.with_suffix(".raw")] if path.suffix.lower() == ".mhd" else [path]


def save(volume: Volume, path: PathLike, threads: int | None = None) -> None:
    """Write uint8 voxels with pore as 0."""
    path = files_written(path)[0]
    if volume.voxels.dtype != np.uint8 or volume.pore_value != 0:
        volume = dataclasses.replace(volume, voxels=relabel(volume.voxels, volume.pore_value), pore_value=0)
    if path.suffix.lower() == ".mhd":
        mhd.write(volume, path)
    elif path.suffix.lower() == ".vti":
        from liets.io import vtk

        vtk.write_image(path, volume.voxel_size_um, {"phase": volume.voxels})
    else:
        tiff.write(volume, path, thread_count(threads))
