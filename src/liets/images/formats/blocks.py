"""Read a folder of NetCDF blocks, into which the Australian National University's scanners cut a tomogram along z."""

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
    """List the NetCDF files in a folder, in natural order."""
    files = (file for file in folder.iterdir() if file.suffix.lower() in NETCDF.suffixes)
    return natsorted(file for file in files if not file.name.startswith("."))


@contextlib.contextmanager
def open_scan(folder: Path, hints: Hints) -> Iterator[Scan]:
    """Open a folder of NetCDF blocks as one scan, joined along z at the positions that the blocks state.

    No block may be missing. Only one file is open at a time.
    """
    blocks = []
    for file in other_files(folder):
        with open_block(file, hints) as (scan, place):
            if place is None:
                raise LietsError(
                    f"{file} does not say where it lies in a tomogram (zdim_range), so the folder's files cannot be "
                    "joined. Give the path of one file."
                )
            blocks.append((place.first, scan.shape, file))
    blocks.sort()
    assert place is not None
    ends = np.cumsum([0, *(shape[0] for _, shape, _ in blocks)]).tolist()
    starts = [first for first, _, _ in blocks]
    slice_shapes = {shape[1:] for _, shape, _ in blocks}
    if starts != ends[:-1] or ends[-1] != place.total or len(slice_shapes) > 1:
        raise LietsError(
            f"The blocks in {folder} hold {ends[-1]} slices, and do not make up one tomogram of {place.total}. Copy "
            "the missing blocks, and keep only the blocks of one scan in the folder."
        )

    def read(window: Window) -> np.ndarray:
        wanted = range(ends[-1])[window[0]]
        voxels = None
        done = 0
        for first, shape, file in blocks:
            own = [z - first for z in wanted if first <= z < first + shape[0]]
            if not own:
                continue
            with open_block(file, hints) as (block, _):
                part = block.read((slice(own[0], own[-1] + 1, wanted.step), *window[1:]))
            if voxels is None:  # unpacking may change the type, so only the first block read tells it
                voxels = np.empty(window_shape(window), part.dtype)
            voxels[done : done + len(own)] = part
            done += len(own)
        return np.asarray(voxels)

    scan.shape = (ends[-1], *scan.shape[1:])
    scan.read = read
    scan.steps.append(f"Joined {len(blocks)} blocks along z.")
    yield scan
