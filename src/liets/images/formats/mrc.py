"""Read MRC, the format of electron tomography and IMOD, through mrcfile."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from liets.images.formats.scan import EXTRA, Hints, Scan, array_scan, as_lengths, check_fits, needing

UM_PER_ANGSTROM = 1e-4
IMOD_STAMP = 1146047817  # marks a header that IMOD wrote. Flags follow it, and the lowest marks bytes as signed
IMOD_STAMP_AT = 152  # the stamp's offset in the header, in bytes


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open an MRC file. The header says which of x, y and z are its sections, rows and columns."""
    with needing(EXTRA, path):
        import mrcfile
    is_compressed = path.suffix.lower() == ".gz"
    # Older programs leave out the word MAP or the machine stamp. In permissive mode, mrcfile only warns of that.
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
        # Programs write 1 Å where nobody set a size.
        if all(0 < size < np.inf for size in sizes) and set(sizes) != {1}:
            scan.spacing = tuple(float(f"{size:.6g}") for size in sizes)
            scan.unit_um = UM_PER_ANGSTROM
        yield scan


def _has_unsigned_bytes(header: Any) -> bool:
    """Tell whether an MRC file holds unsigned 8-bit voxels, although the standard's bytes (mode 0) are signed.

    Older programs write unsigned bytes, which shows in IMOD's flags or in a highest value above 127.
    """
    if header["mode"] != 0:
        return False
    stamp, flags = np.frombuffer(header.tobytes(), header.dtype["mode"], 2, IMOD_STAMP_AT)
    if stamp == IMOD_STAMP:
        return not flags & 1
    return bool(header["dmax"] > 127)
