"""NumPy's .npy and .npz, never with pickle."""

import contextlib
import json
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from liets.errors import LietsError
from liets.io.files import PathLike, atomic, check_format, format_header, without_header
from liets.io.scan import Scan, check_fits

HEADER_KEY = "param.liets"  # OpenPNM keeps keys that start with "param." as parameters


def read(path: Path) -> Scan:
    """An image of (z, y, x), from a .npy file or a .npz with one array."""
    with contextlib.ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(path.open("rb"))
        if path.suffix.lower() == ".npz":
            archive = stack.enter_context(zipfile.ZipFile(stream))
            if len(names := archive.namelist()) != 1:
                listed = ", ".join(name.removesuffix(".npy") for name in names)
                raise LietsError(f"{path} holds {len(names)} arrays ({listed}). Save the image alone.")
            stream = stack.enter_context(archive.open(names[0]))
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if len(shape) not in (2, 3) or dtype.kind not in "biuf":
            raise LietsError(f"{path} holds {dtype} of shape {shape}. An image is numbers on 2 or 3 axes.")
        check_fits(shape, dtype, path)
        stream.seek(0)
        voxels = npy.read_array(stream, allow_pickle=False)
    return Scan(voxels if voxels.ndim == 3 else voxels[None])


def write_archive(path: PathLike, kind: str, version: int, facts: dict[str, Any], arrays: dict[str, Any]) -> None:
    """A .npz of `arrays`, with its kind, format version and `facts` as JSON text."""
    header = np.array(json.dumps(format_header(kind, version) | facts))
    with atomic(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in (arrays | {HEADER_KEY: header}).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(values), allow_pickle=False)


def read_archive(path: PathLike, kind: str, newest: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The facts and arrays that `write_archive` wrote."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(str(arrays.pop(HEADER_KEY, "null")))
    except Exception as error:  # zip, zlib and NumPy each have their own
        raise LietsError(
            f"Cannot read {path} as a liets {kind} file ({error}). Check the path, or remake it."
        ) from None
    check_format(header, kind, newest, path)
    return without_header(header), arrays
