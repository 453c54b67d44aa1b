"""A folder of NetCDF blocks, as the Australian National University's scanners cut a tomogram along z."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from natsort import natsorted

from liets.errors import LietsError
from liets.images.formats.kinds import NETCDF
from liets.images.formats.netcdf import open_block
from liets.images.formats.scan import Hints, Scan, Window, window_shape


def other_files(folder: Path) -> list[Path]:
    """List the files of the blocks."""
    files = (file for file in folder.iterdir() if file.suffix.lower() in NETCDF.suffixes)
    return natsorted(file for file in files if not file.name.startswith("."))


@contextlib.contextmanager
def open_scan(folder: Path, hints: Hints) -> Iterator[Scan]:
    """Open the blocks, joined where each says that it lies. None may be missing, and one is open at a time."""
    blocks = []
    for file in other_files(folder):
        with open_block(file, hints) as (scan, place):
            if place is None:
                raise LietsError(
                    f"{file} does not say where it lies in a tomogram (zdim_range). Name one file to read."
                )
            blocks.append((place.first, scan.shape, file))
    blocks.sort()
    assert place is not None
    ends = np.cumsum([0, *(shape[0] for _, shape, _ in blocks)]).tolist()
    if [first for first, _, _ in blocks] != ends[:-1] or ends[-1] != place.total or len({b[1][1:] for b in blocks}) > 1:
        raise LietsError(
            f"The blocks in {folder} hold {ends[-1]} slices, and do not make up one tomogram of {place.total}. Copy "
            "the missing ones, and keep only those of one scan there."
        )

    def read(window: Window) -> np.ndarray:
        wanted, voxels, done = range(ends[-1])[window[0]], None, 0
        for first, shape, file in blocks:
            if own := [z - first for z in wanted if first <= z < first + shape[0]]:
                with open_block(file, hints) as (block, _):
                    part = block.read((slice(own[0], own[-1] + 1, wanted.step), *window[1:]))
                voxels = np.empty(window_shape(window), part.dtype) if voxels is None else voxels
                voxels[done : done + len(own)], done = part, done + len(own)
        return np.asarray(voxels)

    scan.shape, scan.read = (ends[-1], *scan.shape[1:]), read
    scan.steps.append(f"Joined {len(blocks)} blocks along z.")
    yield scan
