"""Count and renumber the values of a segmented image. Both go a slice at a time, to need no large temporary array."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from liets.errors import LietsError


def count_values(voxels: np.ndarray, most: int | None = None) -> Counter[float]:
    """Return how many voxels have each value. Counting stops early once there are more than `most` distinct values."""
    counts: Counter[float] = Counter()
    for plane in voxels:
        if plane.dtype == np.uint8:
            every = np.bincount(plane.ravel())
            values = np.flatnonzero(every)
            found = every[values]
        else:
            values, found = np.unique(plane, return_counts=True)
        counts.update(dict(zip(values.tolist(), found.tolist(), strict=True)))
        if most is not None and len(counts) > most:
            break
    return counts


def renumbering(values: Collection[float], pore_values: Collection[float]) -> dict[float, int]:
    """Map each of an image's `values` to its new label: the `pore_values` to 0, the rest, in order, to 1 and up."""
    solid = sorted(value for value in values if value not in pore_values)
    if len(solid) > 255:
        raise LietsError(f"The image has {len(solid)} solid labels, but liets stores at most 255. Merge some labels.")
    return {value: solid.index(value) + 1 if value in solid else 0 for value in sorted(values)}


def relabel(voxels: np.ndarray, pore_values: Collection[float], values: Collection[float] | None = None) -> np.ndarray:
    """Return an image as uint8, with the `pore_values` as 0 and the other values numbered from 1 in rising order.

    `values` lists the image's distinct values, if they are already known.
    """
    numbers = renumbering(count_values(voxels) if values is None else values, pore_values)
    table = np.array(list(numbers.values()), np.uint8)
    known = np.array(list(numbers), voxels.dtype)
    direct = np.zeros(256, np.uint8)  # an 8-bit image indexes this table, which is faster than a search
    if voxels.dtype == np.uint8:
        direct[known] = table
    labels = np.empty(voxels.shape, np.uint8)
    for target, plane in zip(labels, voxels, strict=True):
        target[:] = direct.take(plane) if voxels.dtype == np.uint8 else table[np.searchsorted(known, plane)]
    return labels
