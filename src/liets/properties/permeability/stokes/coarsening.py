"""The levels of the multigrid: four graph Laplacians, one in each lane, that share their nodes.

A coarse node is a connected piece of a 2 x 2 x 2 block, so it never joins pores that a wall separates.
"""

from typing import Any, NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import as_floats, fill4, lane, lengthened, load4, peek, shortened, store, where_nonzero, with_lane
from liets.properties.permeability.stokes.cells import PRESSURE
from liets.solvers.groups import (
    ROW,
    Grouping,
    Groups,
    Links,
    coarser,
    is_finest,
    join,
    links_of,
    number_trees,
    share_a_block,
)
from liets.solvers.slabs import Slabs

LEAST_MOBILITY = 0.1  # of a face walled in on all sides


class Level(NamedTuple):
    """A level is `Links` with their weights in 16 bits, since a sweep is bound by the memory that it reads.

    The finest level stores none. Velocity's are 1, and pressure's is the product of a scale for each of the two cells.
    Its unknown is pressure times that scale, which makes those 1 too. There, a row of `weights` is a cell's scale and
    the diagonal for that unknown.
    """

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    diagonal: np.ndarray  # zero in the lanes that are not unknowns


@inline
def scale_of(level: Level, node: int) -> Any:
    """Return the level's unknowns over velocity and pressure."""
    return with_lane(fill4(1), PRESSURE, peek(level.weights, 2 * node)) if is_finest(level) else fill4(1)


@inline
def weight_of(level: Level, link: int) -> Any:
    """Return a link's weights on a coarse level."""
    return lengthened(load4(level.weights, 4 * link))


@inline
def unknowns_of(level: Level, node: int) -> Any:
    """Return a vector that is not zero in the lanes that are unknowns."""
    return as_floats(load4(level.diagonal, 4 * node))


def finest_level(neighbours: np.ndarray, diagonal: np.ndarray) -> Level:
    """Make the finest level, with scales of 1."""
    weights = np.ones((len(diagonal), 2), np.float32)
    weights[-1:] = 0
    return Level(*Links.finest(neighbours), weights, diagonal)


def weigh_finest(level: Level, slabs: Slabs, velocity: np.ndarray | None) -> None:
    """Weigh the pressure Laplacian by the mobility that a `velocity` under a unit force shows, or else as before."""
    if velocity is not None:
        slabs.each(_scale_by_mobility, level, velocity)
    slabs.each(_sum_scales, level)


@kernel
def _scale_by_mobility(start: int, stop: int, level: Level, velocity: np.ndarray) -> None:
    for cell in range(start, stop):
        mobility, faces = 0.0, 1e-9
        for side in range(6):
            other = peek(level.targets, 6 * cell + side)
            mobility += peek(velocity, 4 * (other if side % 2 else cell) + side // 2)
            faces += other != len(level.targets)
        level.weights[cell, 0] = np.sqrt(max(mobility / faces, LEAST_MOBILITY))


@kernel
def _sum_scales(start: int, stop: int, level: Level) -> None:
    for cell in range(start, stop):
        around = 0.0
        for side in range(6):
            around += peek(level.weights, 2 * peek(level.targets, 6 * cell + side))
        level.weights[cell, 1] = level.diagonal[cell, PRESSURE] * around / level.weights[cell, 0]


def coarsen(links: Links, slabs: Slabs, coordinates: np.ndarray) -> tuple[Level, Grouping, np.ndarray]:
    """Return the next level, still without weights; its nodes; and their coordinates."""
    grouping = Grouping.by(_group, slabs, links, coordinates)
    coarse, coordinates = coarser(links, grouping.listed(), coordinates, slabs.threads)
    weights, diagonal = np.zeros((len(coarse.targets), 4), np.uint16), np.zeros((grouping.count + 1, 4), np.float32)
    return Level(*coarse, weights, diagonal), grouping, coordinates


@kernel
def _group(start: int, stop: int, fine: Links, coordinates: np.ndarray, parents: np.ndarray) -> int:
    for node in range(start, stop):
        parents[node], (first, links) = node, links_of(fine, node)
        for link in range(links):
            other = np.int64(peek(fine.targets, first + link))
            if start <= other < node and share_a_block(coordinates, node, other):
                join(parents, node, other)
    return int(number_trees(parents, start, stop))


def weigh_coarse(fine: Level, leaks: np.ndarray, grouping: Grouping, coarse: Level, slabs: Slabs) -> np.ndarray:
    """Return the Galerkin product with piecewise-constant interpolation.

    `leaks` are the rows' sums, and those of `coarse` are returned. They are carried along, because single precision
    could not recover them from the diagonal. The finest level passes none.
    """
    coarse_leaks = np.zeros((grouping.count, 4), np.float32)
    groups, longest = grouping.listed(), int(np.diff(coarse.starts).max(initial=0))

    def some(start: int, stop: int) -> None:
        _sum_links(start, stop, fine, (leaks, coarse_leaks), groups, coarse, np.zeros((longest + 1, 4), np.float32))

    slabs.evenly(some, grouping.count)
    return coarse_leaks


@inline
def _slot(targets: np.ndarray, row: int, end: int, target: int) -> int:
    """Return one past the target's place in its row, or 0.

    Few rows have over six, and a branch for each would cost more.
    """
    slot = 0
    for place in range(ROW):
        slot = place + 1 if peek(targets, row + place) == target else slot
    for place in range(ROW, end - row):
        slot = place + 1 if peek(targets, row + place) == target else slot
    return slot


@kernel
def _sum_links(
    start: int, stop: int, fine: Level, leaks: tuple[np.ndarray, ...], groups: Groups, coarse: Level, sums: np.ndarray
) -> None:
    parents, firsts, members = groups
    for parent in range(start, stop):
        leak, row, end = fill4(0), coarse.starts[parent], coarse.starts[parent + 1]
        for member in range(firsts[parent], firsts[parent + 1]):
            node = np.int64(peek(members, member))
            active, (first, links) = unknowns_of(fine, node), links_of(fine, node)
            to_unknowns, to_fixed = fill4(0), fill4(0)
            for link in range(links):
                other = np.int64(peek(fine.targets, first + link))
                whole = (
                    scale_of(fine, node) * scale_of(fine, other) if is_finest(fine) else weight_of(fine, first + link)
                )
                whole = where_nonzero(active, whole)
                weight = where_nonzero(unknowns_of(fine, other), whole)
                to_unknowns, to_fixed = to_unknowns + weight, to_fixed + (whole - weight)
                slot = 4 * _slot(coarse.targets, row, end, peek(parents, node if other == len(parents) else other))
                store(sums, slot, load4(sums, slot) + weight)
            if is_finest(fine):  # velocity rows are whole numbers, so their difference is exact
                leak = leak + with_lane(active - to_unknowns, PRESSURE, lane(to_fixed, PRESSURE))
            else:
                leak = leak + load4(leaks[0], 4 * node)
        store(leaks[1], 4 * parent, leak)
        for link in range(row, end):
            store(coarse.weights, 4 * link, shortened(load4(sums, 4 * (1 + link - row))))
            store(sums, 4 * (1 + link - row), fill4(0))
            leak = leak + weight_of(coarse, link)
        store(coarse.diagonal, 4 * parent, leak)
