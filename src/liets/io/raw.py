"""Bare voxels with x varying fastest, gzipped or not."""

import gzip
import math
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.io.scan import Scan, check_fits

PIECE = 2**24


def read(path: Path, shape: tuple[int, ...] | None, dtype: str | None) -> Scan:
    """Read a file of `shape` (NX, NY, NZ). It is uint8 unless `dtype` says otherwise."""
    if shape is None:
        raise LietsError(f"{path} is raw, so it does not hold its shape. Give it: --shape NX NY NZ (shape).")
    try:
        kind = np.dtype(dtype or "uint8")
    except TypeError:
        raise LietsError(f"dtype {dtype!r} is unknown. Use uint8, uint16, float32, or '>u2' for big-endian.") from None
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    with opener(path, "rb") as stream:
        return Scan(from_stream(stream, shape, kind, path))


def from_stream(stream: Any, shape: tuple[int, ...], dtype: np.dtype, path: Path) -> np.ndarray:
    """All that is left of `stream`, as (z, y, x). It must be exactly as long as `shape` says."""
    if len(shape) not in (2, 3) or min(shape) < 1 or dtype.kind not in "biuf":
        raise LietsError(f"{path}: the shape must be 2 or 3 positive numbers, of a number type; not {shape}, {dtype}.")
    check_fits(shape[::-1], dtype, path)
    data = np.empty(math.prod(shape) * dtype.itemsize, np.uint8)
    length = 0
    while piece := stream.read(PIECE):
        if length + len(piece) <= data.size:
            data[length : length + len(piece)] = np.frombuffer(piece, np.uint8)
        length += len(piece)
    if length != data.size:
        per_voxel, rest = divmod(length, math.prod(shape))
        hint = f" It would fit a dtype of {8 * per_voxel} bits." if not rest and per_voxel in (1, 2, 4, 8) else ""
        raise LietsError(
            f"{path} holds {length:,} bytes, but {' x '.join(map(str, shape))} voxels of {dtype.name} take "
            f"{data.size:,}. Check the shape and dtype, or whether the file is truncated.{hint}"
        )
    return data.view(dtype).reshape((*shape, 1)[2::-1])
