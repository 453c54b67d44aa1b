"""The levels of the multigrid: four graph Laplacians, one in each lane, that share their nodes.

A coarse node is a connected piece of a 2 x 2 x 2 block, so it never joins pores that a wall separates.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from liets.compute.jit import inline, kernel
from liets.compute.simd import fill4, lane, load4, peek, store, where_nonzero, with_lane
from liets.compute.threads import in_parallel
from liets.flow.stokes.cells import PRESSURE, Cells


class Level(NamedTuple):
    """Node i is linked to `targets[starts[i]:starts[i + 1]]`.

    The finest level is matrix-free: six links for each cell, and a weight for the pressure lane alone.
    """

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    diagonal: np.ndarray  # zero in the lanes that are not unknowns


@dataclass(frozen=True)
class Grouping:
    """Which nodes make each node of the next level."""

    parents: np.ndarray
    starts: np.ndarray
    members: np.ndarray


@inline
def links_of(level: Level, node: int) -> tuple[int, int]:
    """The range of a node's links."""
    if level.weights.ndim == 1:
        return 6 * node, 6 * node + 6
    return peek(level.starts, node), peek(level.starts, node + 1)


@inline
def weight_of(level: Level, link: int) -> Any:
    """A link's four weights."""
    if level.weights.ndim == 1:
        return with_lane(fill4(1), PRESSURE, peek(level.weights, link))
    return load4(level.weights, 4 * link)


def finest_level(cells: Cells, mobility: np.ndarray | None) -> Level:
    """Velocity Laplacians, and one for pressure weighted by the faces' `mobility`, or by 1.

    It shares the cells' diagonal, and rewrites lane 3 of it.
    """
    weights = np.empty(cells.neighbours.size, np.float32)
    faces = np.empty((0, 4), np.float32) if mobility is None else mobility
    in_parallel(_weigh, len(cells.neighbours), cells.threads, cells.neighbours, faces, weights, cells.diagonal)
    return Level(np.empty(0, np.int64), cells.neighbours.reshape(-1), weights, cells.diagonal)


@kernel
def _weigh(
    start: int, stop: int, neighbours: np.ndarray, mobility: np.ndarray, weights: np.ndarray, diagonal: np.ndarray
) -> None:
    for cell in range(start, stop):
        total = 0.0
        for side in range(6):
            other, weight = neighbours[cell, side], 1.0
            if other == len(neighbours):
                weight = 0.0
            elif len(mobility):  # no face is less mobile than one walled in on all sides
                weight = max(mobility[other if side % 2 else cell, side // 2], 0.1)
            weights[6 * cell + side] = weight
            total += weight
        if diagonal[cell, PRESSURE]:
            diagonal[cell, PRESSURE] = total


def group(level: Level, coordinates: np.ndarray) -> tuple[Grouping, np.ndarray]:
    """Group the nodes at `coordinates`, and return the groups' coordinates too."""
    parents, starts, members = _group(level, coordinates)
    return Grouping(parents, starts, members), coordinates[members[starts[:-1]]] >> 1


@inline
def _root(parents: np.ndarray, node: int) -> int:
    while parents[node] != node:
        node = parents[node]
    return node


@kernel
def _group(level: Level, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = len(coordinates)
    parents = np.empty(count, np.int32)
    for node in range(count):
        parents[node] = node
        for link in range(*links_of(level, node)):
            other = level.targets[link]
            if other < node:
                apart = 0
                for axis in range(3):
                    apart |= coordinates[node, axis] ^ coordinates[other, axis]
                if apart <= 1:
                    one, two = _root(parents, node), _root(parents, other)
                    parents[max(one, two)] = min(one, two)
    groups = 0
    for node in range(count):  # a node's parent comes before it, so it is already renumbered
        if parents[node] == node:
            parents[node] = groups
            groups += 1
        else:
            parents[node] = parents[parents[node]]
    starts, members = np.zeros(groups + 2, np.int32), np.empty(count, np.int32)
    for node in range(count):
        starts[parents[node] + 2] += 1
    for index in range(groups):
        starts[index + 2] += starts[index + 1]
    for node in range(count):
        members[starts[parents[node] + 1]] = node
        starts[parents[node] + 1] += 1
    return parents, starts[:-1], members


def coarsen(level: Level, leaks: np.ndarray, grouping: Grouping, threads: int) -> tuple[Level, np.ndarray]:
    """The Galerkin product with piecewise-constant interpolation.

    `leaks` are the rows' sums. They are carried along, because single precision could not recover them from
    the diagonal. The finest level passes none.
    """
    count = len(grouping.starts) - 1
    starts, coarse_leaks = np.zeros(count + 1, np.int64), np.zeros((count, 4), np.float32)
    diagonal = np.zeros((count + 1, 4), np.float32)
    fine = level, leaks, grouping.parents, grouping.starts, grouping.members
    coarse = Level(starts, np.empty(0, np.int32), np.empty((0, 4), np.float32), diagonal)
    in_parallel(_merge_links, count, threads, *fine, coarse, coarse_leaks, True)
    np.cumsum(starts, out=starts)
    coarse = Level(starts, np.empty(starts[-1], np.int32), np.zeros((starts[-1], 4), np.float32), diagonal)
    in_parallel(_merge_links, count, threads, *fine, coarse, coarse_leaks, False)
    return coarse, coarse_leaks


@kernel
def _merge_links(
    start: int, stop: int, fine: Level, leaks: np.ndarray, parents: np.ndarray, starts: np.ndarray,
    members: np.ndarray, coarse: Level, coarse_leaks: np.ndarray, count_only: bool,
) -> None:  # fmt: skip
    owner, place = np.full(len(starts), -1, np.int32), np.empty(len(starts), np.int32)
    for parent in range(start, stop):
        found, leak, linked = 0, fill4(0), fill4(0)
        for member in range(starts[parent], starts[parent + 1]):
            node = members[member]
            active = load4(fine.diagonal, 4 * node)
            to_unknowns, to_fixed = fill4(0), fill4(0)
            for link in range(*links_of(fine, node)):
                other = fine.targets[link]
                if other == len(parents):
                    continue
                whole = where_nonzero(active, weight_of(fine, link))
                weight = where_nonzero(load4(fine.diagonal, 4 * other), whole)
                to_unknowns, to_fixed = to_unknowns + weight, to_fixed + (whole - weight)
                target = parents[other]
                if target == parent:
                    continue
                if owner[target] != parent:
                    owner[target], place[target] = parent, found
                    found += 1
                if not count_only:
                    slot = coarse.starts[parent] + place[target]
                    coarse.targets[slot] = target
                    store(coarse.weights, 4 * slot, load4(coarse.weights, 4 * slot) + weight)
                    linked = linked + weight
            if len(leaks):
                leak = leak + load4(leaks, 4 * node)
            else:  # velocity rows are whole numbers, so their difference is exact
                leak = leak + with_lane(active - to_unknowns, PRESSURE, lane(to_fixed, PRESSURE))
        if count_only:
            coarse.starts[parent + 1] = found
        else:
            store(coarse_leaks, 4 * parent, leak)
            store(coarse.diagonal, 4 * parent, leak + linked)
