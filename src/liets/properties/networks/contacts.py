"""Find where the regions of a labelled image touch. Each contact becomes a throat of a pore network."""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.threads import listed
from liets.morphology.borders import Border, find_border


class Contacts(NamedTuple):
    """The voxel faces that lie between two different regions of a labelled image, grouped by pair of regions."""

    labels: np.ndarray  # for each face, the labels of the voxels before and after it
    voxels: np.ndarray  # for each face, the flat indices of those two voxels
    axes: np.ndarray  # for each face, the array axis that is normal to it
    pairs: np.ndarray  # for each pair of regions that touch, their labels less 1, with the lower one first
    pair_of: np.ndarray  # for each face, its row in `pairs`

    @classmethod
    def of(cls, labels: np.ndarray, count: int, threads: int) -> "Contacts":
        """Find the faces between the regions of an image whose `labels` run from 1 to `count`, with 0 for solid."""

        def faces_in(start: int, stop: int, out: np.ndarray) -> int:
            return int(_list_faces(start, stop, labels, Border.within(labels), out))

        before, axes = listed(faces_in, len(labels), threads, (labels.size // 32, 2)).T
        _, ny, nx = labels.shape
        voxels = np.column_stack([before, before + np.array([ny * nx, nx, 1])[axes]])
        ends = labels.reshape(-1)[voxels].astype(np.int64)
        pairs, pair_of = np.unique(np.minimum(*ends.T) * (count + 1) + np.maximum(*ends.T), return_inverse=True)
        return cls(ends, voxels, axes, np.column_stack(np.divmod(pairs, count + 1)) - 1, pair_of)

    def areas(self, signs: np.ndarray | None = None) -> np.ndarray:
        """Return the area, in voxels², of the contact between each pair of regions, taking the contact to be flat.

        The number of faces normal to each axis is the contact's projection along that axis, and the area is the
        length of the vector of the three projections. With `signs`, which give each face's orientation as 1 or -1,
        the two sides of a fold in the contact cancel.
        """
        projections = np.bincount(3 * self.pair_of + self.axes, signs, minlength=3 * len(self.pairs))
        return np.asarray(np.linalg.norm(projections.reshape(-1, 3), axis=1))


def first_of_highest(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return, for each group, the index of its item with the highest value. The first such item wins a tie.

    `groups` gives each item's group, from 0 to `count` - 1. The `values` must not be negative.
    """
    highest = np.zeros(count, values.dtype)
    np.maximum.at(highest, groups, values)
    best = np.flatnonzero(values == highest[groups])
    return np.asarray(best[np.unique(groups[best], return_index=True)[1]])


@kernel
def _list_faces(start: int, stop: int, labels: np.ndarray, border: Border, out: np.ndarray) -> int:
    """List the faces between different regions, for the voxels in planes `start` to `stop`, and return their number.

    Each row of `out` gets the flat index of the voxel before a face, and the array axis normal to the face. Faces
    that do not fit in `out` are counted but not written.
    """
    nz, ny, nx = labels.shape
    found = 0
    for z in range(start, stop):
        for y in range(ny):
            for index in range(find_border(labels, z, y, border)):
                x = np.int64(border.columns[index])
                own = labels[z, y, x]
                for k, j, i in ((min(z + 1, nz - 1), y, x), (z, min(y + 1, ny - 1), x), (z, y, min(x + 1, nx - 1))):
                    other = labels[k, j, i]
                    if other and other != own:
                        if found < len(out):
                            out[found, 0] = (z * ny + y) * nx + x
                            out[found, 1] = (j - y) + 2 * (i - x)
                        found += 1
    return found
