"""The distinct values of a segmented image, a plane at a time so that nothing its size is made on the way."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from liets.errors import LietsError


def count_values(voxels: np.ndarray, most: int | None = None) -> Counter[float]:
    """Return how many voxels have each value. It stops early once there are more than `most`."""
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


def renumbering(values: Collection[float], pore_values: Collection[float]) -> dict[float, int]:
    """Map pore to 0, and the solid `values`, in rising order, to 1 and up."""
    solid = sorted(value for value in values if value not in pore_values)
    if len(solid) > 255:
        raise LietsError(f"The image has {len(solid)} solid labels, and a file holds 255. Merge some.")
    return {value: solid.index(value) + 1 if value in solid else 0 for value in sorted(values)}


def relabel(voxels: np.ndarray, pore_values: Collection[float], values: Collection[float] | None = None) -> np.ndarray:
    """Return the voxels as uint8, by that `renumbering`."""
    numbers = renumbering(count_values(voxels) if values is None else values, pore_values)
    table, known = np.array([*numbers.values()], np.uint8), np.array([*numbers], voxels.dtype)
    direct = np.zeros(256, np.uint8)
    if voxels.dtype == np.uint8:
        direct[known] = table
    labels = np.empty(voxels.shape, np.uint8)
    for target, plane in zip(labels, voxels, strict=True):
        target[:] = direct.take(plane) if voxels.dtype == np.uint8 else table[np.searchsorted(known, plane)]
    return labels
