"""Which solid carries load, and the stress in it."""

import cc3d
import numpy as np

from liets.morphology.connectivity import crossing_clusters
from liets.properties.elasticity.elements import Strain


def keep_frame(kinds: np.ndarray, periodic: bool) -> list[bool]:
    """Clear the loose grains from `kinds`, and tell whether what is left spans the image along x, y and z.

    Elements that share a corner hold on to each other.
    """
    if kinds.all():
        return [True] * 3
    # With a copy of each low face beyond the high one, two faces join where they have the same voxel.
    solid = np.pad(kinds > 0, (0, 1), "wrap") if periodic else kinds > 0
    labels, count = cc3d.connected_components(solid, connectivity=26, return_N=True)
    crossing = [crossing_clusters(labels, count, axis, periodic)[0] for axis in (2, 1, 0)]
    is_kept = crossing[0] | crossing[1] | crossing[2]
    if not is_kept[1:].all():
        for plane, own in zip(kinds, labels, strict=False):
            plane *= is_kept[own[: plane.shape[0], : plane.shape[1]]]
    return [bool(clusters.any()) for clusters in crossing]


def stresses(kinds: np.ndarray, lame: np.ndarray, displacement: np.ndarray, strain: Strain) -> np.ndarray:
    """Return the stress at each voxel's centre, as xx, yy, zz, xy, yz, xz, which is ParaView's order."""
    _, ny, nx = kinds.shape
    found = np.empty((*kinds.shape, 6), np.float32)
    for z, plane in enumerate(kinds):
        corners = displacement[:, z : z + 2, : ny + 1, : nx + 1]
        by_x, by_y, by_z = (_slope(corners, axis) for axis in (3, 2, 1))
        first, shear = np.moveaxis(lame[plane], -1, 0)
        normal = [by_x[0] + strain[0], by_y[1] + strain[1], by_z[2] + strain[2]]
        sheared = [by_y[0] + by_x[1] + strain[5], by_z[1] + by_y[2] + strain[3], by_z[0] + by_x[2] + strain[4]]
        pressure = first * sum(normal)
        found[z] = np.stack(
            [*(pressure + 2 * shear * each for each in normal), *(shear * each for each in sheared)], -1
        )
    return found


def _slope(corners: np.ndarray, axis: int) -> np.ndarray:
    """Return each component's slope along one axis, in one layer of voxels."""
    for each in 1, 2, 3:
        low, high = (corners[(slice(None),) * each + (part,)] for part in (slice(-1), slice(1, None)))
        corners = high - low if each == axis else (high + low) / 2
    return corners[:, 0]
