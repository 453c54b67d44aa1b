"""The distinct values of a segmented image, a plane at a time so that nothing its size is made on the way."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from liets.errors import LietsError


def count_values(voxels: np.ndarray, most: int | None = None) -> Counter[float]:
    """How many voxels have each value. It stops early once there are more than `most`."""
    counts: Counter[float] = Counter()
    for plane in voxels:
        if plane.dtype == np.uint8:
            every = np.bincount(plane.ravel())
            values, found = np.flatnonzero(every), every[every > 0]
        else:
            values, found = np.unique(plane, return_counts=True)
        counts.update(dict(zip(values.tolist(), found.tolist(), strict=True)))
        if most is not None and len(counts) > most:
            break
    return counts


def relabel(voxels: np.ndarray, pore_values: Collection[float], values: Collection[float] | None = None) -> np.ndarray:
    """As uint8, with pore as 0 and the solid `values`, in rising order, from 1."""
    ordered = sorted(count_values(voxels) if values is None else values)
    solid = np.array([value not in pore_values for value in ordered])
    if solid.sum() > 255:
        raise LietsError(f"The image has {solid.sum()} solid labels, and a file holds 255. Merge some.")
    table, known = (np.cumsum(solid) * solid).astype(np.uint8), np.array(ordered, voxels.dtype)
    direct = np.zeros(256, np.uint8)
    if voxels.dtype == np.uint8:
        direct[known] = table
    labels = np.empty(voxels.shape, np.uint8)
    for target, plane in zip(labels, voxels, strict=True):
        target[:] = direct.take(plane) if voxels.dtype == np.uint8 else table[np.searchsorted(known, plane)]
    return labels
