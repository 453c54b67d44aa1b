"""Where the regions of a labelled image touch."""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.threads import listed


class Contacts(NamedTuple):
    """Each face between two regions, with the voxel before it and the voxel after it."""

    labels: np.ndarray  # of the two voxels
    voxels: np.ndarray  # their flat indices
    axes: np.ndarray  # across which the faces lie
    pairs: np.ndarray  # each pair of regions that touch, from 0, with the lower first
    pair_of: np.ndarray  # each face

    @classmethod
    def of(cls, labels: np.ndarray, count: int, threads: int) -> "Contacts":
        """Find the faces between the `count` regions of an image."""
        before, axes = listed(_list_faces, len(labels), threads, (labels.size // 32, 2), labels).T
        _, ny, nx = labels.shape
        voxels = np.column_stack([before, before + np.array([ny * nx, nx, 1])[axes]])
        ends = labels.reshape(-1)[voxels].astype(np.int64)
        pairs, pair_of = np.unique(np.minimum(*ends.T) * (count + 1) + np.maximum(*ends.T), return_inverse=True)
        return cls(ends, voxels, axes, np.column_stack(np.divmod(pairs, count + 1)) - 1, pair_of)

    def areas(self, signs: np.ndarray | None = None) -> np.ndarray:
        """Return the area of each pair's contact, if it were flat: its faces across each axis are its shadow there.

        With the `signs` of the faces, a fold cancels itself.
        """
        shadows = np.bincount(3 * self.pair_of + self.axes, signs, minlength=3 * len(self.pairs))
        return np.asarray(np.linalg.norm(shadows.reshape(-1, 3), axis=1))


def first_of_highest(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return for each of `count` groups the index of its first item with the highest of the `values`."""
    highest = np.zeros(count, values.dtype)
    np.maximum.at(highest, groups, values)
    best = np.flatnonzero(values == highest[groups])
    return np.asarray(best[np.unique(groups[best], return_index=True)[1]])


@kernel
def _list_faces(start: int, stop: int, labels: np.ndarray, out: np.ndarray) -> int:
    nz, ny, nx = labels.shape
    found = 0
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                own = labels[z, y, x]
                if not own:
                    continue
                for k, j, i in ((min(z + 1, nz - 1), y, x), (z, min(y + 1, ny - 1), x), (z, y, min(x + 1, nx - 1))):
                    other = labels[k, j, i]
                    if other and other != own:
                        if found < len(out):
                            out[found, 0], out[found, 1] = (z * ny + y) * nx + x, (j - y) + 2 * (i - x)
                        found += 1
    return found
