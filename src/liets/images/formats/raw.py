"""Bare voxels with x varying fastest, compressed or not."""

import bz2
import contextlib
import gzip
import io
import lzma
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.images.formats.scan import Hints, MissingOptionError, Scan, Window, as_xyz, window_shape

OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open a file of the hints' shape."""
    with open_data(path, *layout(path, hints)) as scan:
        yield scan


def layout(path: Path, hints: Hints) -> tuple[tuple[int, ...], np.dtype]:
    """Return the shape (z, y, x) and type that the user gave. It is uint8 by default."""
    if hints.shape is None:
        message = f"{path} is raw, so it does not hold its shape. Give it: --shape NX NY NZ (shape)."
        raise MissingOptionError(message, "shape")
    with contextlib.suppress(TypeError, ValueError, SyntaxError):
        if (dtype := np.dtype(hints.dtype or "uint8")).kind in "biuf":
            return (*hints.shape, 1)[2::-1], dtype
    raise LietsError(f"dtype {hints.dtype!r} is unknown. Use uint8, uint16, float32, or '>u2' for big-endian.")


@contextlib.contextmanager
def open_data(path: Path, shape: tuple[int, ...], dtype: np.dtype, start: int = 0) -> Iterator[Scan]:
    """Return the voxels from byte `start` to the end of the file, which must be exactly as long as they are."""
    compressed = path.suffix.lower() in OPENERS
    if not compressed:
        check_length(path.stat().st_size - start, shape, dtype, path)
    with OPENERS.get(path.suffix.lower(), open)(path, "rb") as stream:

        def read(window: Window) -> np.ndarray:
            try:
                return read_window(stream, start, shape, dtype, window)
            finally:
                if compressed:  # only unpacking tells its length, and checks its checksum
                    check_length(stream.seek(0, io.SEEK_END) - start, shape, dtype, path)

        yield Scan(shape, dtype, read, bare=True)


def check_length(length: int, shape: tuple[int, ...], dtype: np.dtype, name: Path | str) -> None:
    """Raise unless `length` bytes are exactly those of the voxels."""
    if length != (needed := math.prod(shape) * dtype.itemsize):
        per_voxel, rest = divmod(length, math.prod(shape))
        hint = f" It would fit a dtype of {8 * per_voxel} bits." if not rest and per_voxel in (1, 2, 4, 8) else ""
        raise LietsError(
            f"{name} holds {length:,} bytes, but {as_xyz(shape)} voxels of {dtype.name} take "
            f"{needed:,}. Check the shape and dtype, or whether the file is truncated.{hint}"
        )


def read_window(stream: Any, start: int, shape: tuple[int, ...], dtype: np.dtype, window: Window) -> np.ndarray:
    """Read only the rows that `window` spans. A memory map would count every page it touched against a job."""
    (_, ny, nx), (planes, rows, columns) = shape, window
    voxels = np.empty(window_shape(window), dtype.newbyteorder("="))
    band = np.empty((rows.stop - rows.start, nx), dtype)
    for target, z in zip(voxels, range(planes.start, planes.stop, planes.step), strict=True):
        stream.seek(start + (z * ny + rows.start) * nx * dtype.itemsize)
        if stream.readinto(band.reshape(-1).view(np.uint8)) != band.nbytes:
            raise EOFError(f"its data end in slice {z} of {shape[0]}")
        target[:] = band[:: rows.step, columns]
    return voxels
