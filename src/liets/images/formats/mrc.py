"""MRC, as electron tomography and IMOD write it, through mrcfile."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from liets.images.formats.scan import EXTRA, Hints, Scan, array_scan, as_lengths, check_fits, needing

UM_PER_ANGSTROM = 1e-4
IMOD_STAMP, IMOD_STAMP_AT = 1146047817, 152  # then come its flags, of which the first marks bytes as signed


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open an MRC file. The header says which of x, y and z are its sections, rows and columns."""
    with needing(EXTRA, path):
        import mrcfile
    is_compressed = path.suffix.lower() == ".gz"
    # Older programs leave out the word MAP or the machine stamp, of which mrcfile then only warns.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        with mrcfile.open(path, header_only=True, permissive=True) as file:
            header = file.header.copy()
        if is_compressed:
            check_fits((int(header["nz"]), int(header["ny"]), int(header["nx"])), np.float32, path)
        file = (mrcfile.open if is_compressed else mrcfile.mmap)(path, permissive=True)
    with file:
        if file.data is None:
            raise EOFError("its header promises more voxels than it holds")
        values = file.data.view(np.uint8) if _has_unsigned_bytes(header) else file.data
        order = "".join(" xyz"[int(header[key])] for key in ("maps", "mapr", "mapc"))
        axes = order[-values.ndim :] if sorted(order) == ["x", "y", "z"] else ""
        scan = array_scan(values.shape, values.dtype, lambda index: np.array(values[index]), path, axes)
        with np.errstate(all="ignore"):
            sizes = as_lengths([file.voxel_size[axis] for axis in ("xyz" if scan.shape[0] > 1 else "xy")])
        if all(0 < size < np.inf for size in sizes) and set(sizes) != {1}:  # 1 Å is where nobody set a size
            scan.spacing, scan.unit_um = tuple(float(f"{size:.6g}") for size in sizes), UM_PER_ANGSTROM
        yield scan


def _has_unsigned_bytes(header: Any) -> bool:
    """The standard's bytes are signed. Older programs' are not, which shows in their flags or their highest value."""
    stamp, flags = np.frombuffer(header.tobytes(), header.dtype["mode"], 2, IMOD_STAMP_AT)
    return bool(header["mode"] == 0 and (not flags & 1 if stamp == IMOD_STAMP else header["dmax"] > 127))
