"""The first step of every method: which pores lie on a path across the image."""

from typing import NamedTuple

import numpy as np

from liets.errors import LietsError, check_choice
from liets.images.volume import ARRAY_AXIS, Volume
from liets.jit.memory import require_memory
from liets.morphology.connectivity import crossing_clusters, flowing_pores, label_clusters
from liets.morphology.settings import FLOW_PATHS_COST


class Paths(NamedTuple):
    """The pores on a path along an array axis."""

    pores: np.ndarray
    axis: int
    periodic: bool
    anchors: list[int]  # if periodic, the flat index of one voxel in each cluster

    @classmethod
    def through(cls, pore: np.ndarray, axis: int, periodic: bool = False, threads: int = 1) -> "Paths":
        """Find the paths through a boolean image."""
        pores, anchors = flowing_pores(pore, axis, periodic, threads)
        return cls(pores, axis, periodic, anchors)

    def transposed(self, order: tuple[int, ...]) -> "Paths":
        """Return the paths with their axes in that `order`."""
        pores = np.ascontiguousarray(self.pores.transpose(order))
        points = np.unravel_index(np.array(self.anchors, int), self.pores.shape)
        anchors = np.ravel_multi_index([points[axis] for axis in order], pores.shape).tolist()
        return Paths(pores, order.index(self.axis), self.periodic, anchors)


class Crossing(NamedTuple):
    """A crossing holds the paths that several axes share.

    They take a bit for each voxel, so they can be kept through a solve.
    """

    axes: list[int]
    bits: np.ndarray
    width: int  # of the image
    periodic: bool
    anchors: list[int]

    @property
    def voxels(self) -> int:
        """How many it has."""
        return int(np.bitwise_count(self.bits).sum())

    def paths(self) -> Paths:
        """Return the paths along its first axis."""
        pores = np.unpackbits(self.bits, axis=2, count=self.width).view(bool)
        return Paths(pores, self.axes[0], self.periodic, self.anchors)


def crossings(pore: np.ndarray, axes: list[int], periodic: bool) -> list[Crossing]:
    """Find the paths through a boolean image, along those of the array `axes` that have one."""
    require_memory(FLOW_PATHS_COST.working_bytes(pore.size), "Finding the flow paths")
    labels, count = label_clusters(pore)
    found: dict[bytes, Crossing] = {}
    for axis in axes:
        keep, anchors = crossing_clusters(labels, count, axis, periodic)
        if keep.tobytes() in found:
            found[keep.tobytes()].axes.append(axis)
        elif keep.any():
            bits = np.stack([np.packbits(keep[plane], axis=1) for plane in labels])
            found[keep.tobytes()] = Crossing([axis], bits, pore.shape[2], periodic, anchors)
    return list(found.values())


def joined(found: list[Crossing]) -> list[Crossing]:
    """Join periodic crossings into one, since a tensor's solutions must share their cells."""
    if len(found) < 2 or not found[0].periodic:
        return found
    whole = found[0]
    for other in found[1:]:
        is_known = whole.paths().pores.ravel()[other.anchors]
        anchors = whole.anchors + np.array(other.anchors)[~is_known].tolist()
        whole = whole._replace(axes=whole.axes + other.axes, bits=whole.bits | other.bits, anchors=anchors)
    return [whole]


def array_axes(volume: Volume, axis: str) -> list[int]:
    """Return the one that is named, or for 'all' each that is longer than a voxel, from x on."""
    check_choice("axis", axis, (*"xyz", "all"))
    axes = [ARRAY_AXIS[name] for name in "xyz" if axis in (name, "all") and volume.voxels.shape[ARRAY_AXIS[name]] > 1]
    if not axes:
        raise LietsError(f"The image is one voxel thick along {axis}, so it is 2D. Choose an axis in its plane.")
    return axes


def flow_paths(volume: Volume, axis: str, threads: int) -> Paths:
    """Find a rock's paths along one axis, once it is known that they can be looked for."""
    check_choice("axis", axis, "xyz")
    (along,) = array_axes(volume, axis)
    require_memory(FLOW_PATHS_COST.working_bytes(volume.voxels.size), "Finding the flow paths")
    return Paths.through(volume.pore, along, threads=threads)
