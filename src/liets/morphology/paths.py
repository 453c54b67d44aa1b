"""Find the percolating pores of an image, which is the first step in solving for flow or current."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from liets.errors import LietsError, check_choice
from liets.images.volume import ARRAY_AXIS, Volume
from liets.jit.memory import require_memory
from liets.morphology.connectivity import crossing_clusters, flowing_pores, label_clusters, spanning_pores
from liets.morphology.settings import FLOW_PATHS_COST


class Paths(NamedTuple):
    """The pore voxels that percolate along one array axis: from face to face, or around a periodic image."""

    pores: np.ndarray  # a boolean image
    axis: int
    periodic: bool
    anchors: list[int]  # if periodic, the flat index of one voxel in each separate path

    @classmethod
    def through(cls, pore: np.ndarray, axis: int, periodic: bool = False, threads: int = 1) -> "Paths":
        """Find the pores of a boolean image that percolate along the array axis `axis`."""
        pores, anchors = flowing_pores(pore, axis, periodic, threads)
        return cls(pores, axis, periodic, anchors)

    def transposed(self, order: tuple[int, ...]) -> "Paths":
        """Return a copy with the image's axes permuted into `order`, as by `np.transpose`."""
        pores = np.ascontiguousarray(self.pores.transpose(order))
        points = np.unravel_index(np.array(self.anchors, int), self.pores.shape)
        anchors = np.ravel_multi_index([points[axis] for axis in order], pores.shape).tolist()
        return Paths(pores, order.index(self.axis), self.periodic, anchors)


class Crossing(NamedTuple):
    """A set of percolating pore voxels, with all the array axes along which exactly that set percolates.

    The image is packed to one bit for each voxel, so it is cheap to keep in memory during a solve.
    """

    axes: list[int]  # the array axes along which these pores percolate
    bits: np.ndarray  # the boolean image, packed along x
    width: int  # the image's size along x, in voxels
    periodic: bool
    anchors: list[int]  # if periodic, the flat index of one voxel in each separate path

    @property
    def voxels(self) -> int:
        """The number of percolating pore voxels."""
        return int(np.bitwise_count(self.bits).sum())

    def paths(self) -> Paths:
        """Unpack the percolating pores into `Paths` along the first of the crossing's axes."""
        pores = np.unpackbits(self.bits, axis=2, count=self.width).view(bool)
        return Paths(pores, self.axes[0], self.periodic, self.anchors)


def crossings(pore: np.ndarray, axes: list[int], periodic: bool) -> list[Crossing]:
    """Find the percolating pores of a boolean image along each of the array `axes`.

    Axes whose percolating pores are identical share one `Crossing`. An axis along which nothing percolates is in none.
    """
    require_memory(FLOW_PATHS_COST.working_bytes(pore.size), "Finding the flow paths")
    found: dict[bytes, Crossing] = {}
    for axis, (bits, anchors) in zip(axes, _percolating_bits(pore, axes, periodic), strict=True):
        key = bits.tobytes()
        if key in found:
            found[key].axes.append(axis)
        elif bits.any():
            found[key] = Crossing([axis], bits, pore.shape[2], periodic, anchors)
    return list(found.values())


def _percolating_bits(pore: np.ndarray, axes: list[int], periodic: bool) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Yield the pores that percolate along each of the array `axes`, packed along x, with the anchors of `Paths`."""
    if not periodic:
        for axis in axes:
            yield np.packbits(spanning_pores(pore, axis, 1), axis=2), []
        return
    labels, count = label_clusters(pore)
    for axis in axes:
        keep, anchors = crossing_clusters(labels, count, axis, periodic)
        yield np.stack([np.packbits(keep[plane], axis=1) for plane in labels]), anchors


def joined(found: list[Crossing]) -> list[Crossing]:
    """Merge periodic crossings into one, because all the solutions for a tensor must use the same voxels.

    Crossings that are not periodic are returned unchanged.
    """
    if len(found) < 2 or not found[0].periodic:
        return found
    whole = found[0]
    for other in found[1:]:
        is_known = whole.paths().pores.ravel()[other.anchors]
        anchors = whole.anchors + np.array(other.anchors)[~is_known].tolist()
        whole = whole._replace(axes=whole.axes + other.axes, bits=whole.bits | other.bits, anchors=anchors)
    return [whole]


def array_axes(volume: Volume, axis: str) -> list[int]:
    """Convert an axis name ("x", "y", "z" or "all") into a list of array axes, in the order x, y, z.

    An axis along which the image is one voxel thick is left out. If none is left, raise `LietsError`.
    """
    check_choice("axis", axis, (*"xyz", "all"))
    names = "xyz" if axis == "all" else axis
    axes = [ARRAY_AXIS[name] for name in names if volume.voxels.shape[ARRAY_AXIS[name]] > 1]
    if not axes:
        raise LietsError(f"The image is one voxel thick along {axis}, so it is 2D. Choose an `axis` in its plane.")
    return axes


def flow_paths(volume: Volume, axis: str, threads: int) -> Paths:
    """Find the pores of a volume that percolate along "x", "y" or "z", after checking the axis and the free memory."""
    check_choice("axis", axis, "xyz")
    (along,) = array_axes(volume, axis)
    require_memory(FLOW_PATHS_COST.working_bytes(volume.voxels.size), "Finding the flow paths")
    return Paths.through(volume.pore, along, threads=threads)
