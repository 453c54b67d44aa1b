"""Find the voxels of a labelled image that lie on a border between two regions, one row at a time.

Few voxels lie on a border. Comparing whole rows with vector instructions, and then visiting only those voxels, is
about twice as fast as testing each voxel's neighbours in turn.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline
from liets.jit.simd import append_nonzero, load16


class Border(NamedTuple):
    """One thread's scratch arrays for `find_border`."""

    flags: np.ndarray  # for each voxel of the row, 1 if it lies on a border
    columns: np.ndarray  # the x of each such voxel

    @classmethod
    def within(cls, labels: np.ndarray) -> "Border":
        """Allocate the arrays for the rows of an image of `labels`, with room for a vector past the end of a row."""
        length = labels.shape[2] + 16
        return cls(np.zeros(length, np.uint32), np.zeros(length, np.uint32))


@inline
def _is_another(own: int, other: int) -> bool:
    return (other != own) & (other != 0)


@inline
def find_border(labels: np.ndarray, z: int, y: int, border: Border) -> int:
    """List in `border.columns` the labelled voxels of row (z, y) whose next voxel along any axis has another label.

    The label 0 stands for no region. Return the number of voxels listed.
    """
    nz, ny, nx = labels.shape
    flags, columns = border
    own = labels[z, y]
    next_x = own[1:]
    next_y = labels[z, min(y + 1, ny - 1)]
    next_z = labels[min(z + 1, nz - 1), y]
    for x in range(nx - 1):
        is_beside = _is_another(own[x], next_x[x]) | _is_another(own[x], next_y[x]) | _is_another(own[x], next_z[x])
        flags[x] = is_beside & (own[x] != 0)
    flags[nx - 1] = (_is_another(own[-1], next_y[-1]) | _is_another(own[-1], next_z[-1])) & (own[-1] != 0)
    count = 0
    for x in range(0, nx, 16):
        count += append_nonzero(columns, count, x, load16(flags, x))
    return count
