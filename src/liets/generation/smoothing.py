"""Filters over each voxel's 3 x 3 x 3 box, on tiled bits."""

import numpy as np

from liets.generation.neighbours import filter_box
from liets.generation.tiles import Beyond, Tiling
from liets.jit.threads import in_parallel


def _filter(tiling: Tiling, bits: np.ndarray, keep: np.ndarray, out: np.ndarray, majority: bool) -> int:
    beyond: Beyond = "wrap" if tiling.periodic else "repeat"
    tiling.fill_ghosts(bits, beyond)
    args = (bits, out, keep), tiling.layout(beyond), majority
    return sum(in_parallel(filter_box, tiling.shape[0], tiling.threads, *args))


def median(tiling: Tiling, bits: np.ndarray, keep: np.ndarray, out: np.ndarray) -> int:
    """Write the median of `bits`, within `keep`, to `out`, and count it. Overwrites the ghosts of `bits`."""
    return _filter(tiling, bits, keep, out, majority=True)


def dilate(tiling: Tiling, bits: np.ndarray) -> np.ndarray:
    """Return the voxels that are set or touch one that is, by a face, edge or corner."""
    out = tiling.empty()
    _filter(tiling, bits.copy(), tiling.inside(), out, majority=False)
    return out
