"""The levels of the Stokes multigrid: four graph Laplacians, one in each SIMD lane, that share their nodes and links.

A coarse node is a connected part of a 2 x 2 x 2 block, so it never joins pores that a wall separates.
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

LEAST_MOBILITY = 0.1  # the velocity under a unit force through a face that has walls on all sides


class Level(NamedTuple):
    """One level of the Stokes multigrid: three velocity Laplacians and a pressure Laplacian, in sparse row form.

    A coarse level stores four weights for each link, as 16-bit floats, because memory traffic limits a sweep's speed.

    The finest level stores no link weights. Those of velocity are 1, and that of pressure is the product of the two
    cells' scales. Solving for pressure times scale makes the pressure weights 1 too. So on the finest level, a row of
    `weights` holds a cell's scale and the diagonal entry of its scaled pressure.
    """

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    diagonal: np.ndarray  # zero in the lanes that are not unknowns


@inline
def scale_of(level: Level, node: int) -> Any:
    """Return the four factors by which the multigrid's unknowns at `node` exceed the true velocities and pressure.

    All are 1, except the pressure's on the finest level.
    """
    return with_lane(fill4(1), PRESSURE, peek(level.weights, 2 * node)) if is_finest(level) else fill4(1)


@inline
def weight_of(level: Level, link: int) -> Any:
    """Return the four weights (three for velocity, one for pressure) of a link on a coarse level, as float32."""
    return lengthened(load4(level.weights, 4 * link))


@inline
def diagonal_of(level: Level, node: int) -> Any:
    """Return the four diagonal entries stored for `node`. An entry is 0 where that lane is not an unknown."""
    return as_floats(load4(level.diagonal, 4 * node))


def finest_level(neighbours: np.ndarray, diagonal: np.ndarray) -> Level:
    """Make the finest multigrid level from the cells' neighbour table and matrix diagonal, with unit link weights."""
    weights = np.ones((len(diagonal), 2), np.float32)
    weights[-1:] = 0
    return Level(*Links.finest(neighbours), weights, diagonal)


def weigh_finest(level: Level, slabs: Slabs, velocity: np.ndarray | None) -> None:
    """Update the pressure Laplacian on the finest multigrid level, in place.

    If `velocity`, the response to a unit body force, is given, each cell's scale becomes the square root of its mean
    velocity (its mobility). Otherwise the scales are kept. In both cases the pressure's diagonal is recomputed.
    """
    if velocity is not None:
        slabs.map_nodes(_scale_by_mobility, level, velocity)
    slabs.map_nodes(_sum_scales, level)


@kernel
def _scale_by_mobility(start: int, stop: int, level: Level, velocity: np.ndarray) -> None:
    for cell in range(start, stop):
        mobility = 0.0
        faces = 1e-9  # not 0, for a cell without neighbours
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
    """Build the next coarser multigrid level, by merging the connected nodes of each 2 x 2 x 2 block.

    Return the level with its weights still zero, each fine node's coarse node, and the coarse nodes' coordinates.
    """
    grouping = Grouping.by(_group, slabs, links, coordinates)
    coarse, coordinates = coarser(links, grouping.with_members(), coordinates, slabs.threads)
    weights = np.zeros((len(coarse.targets), 4), np.uint16)
    diagonal = np.zeros((grouping.count + 1, 4), np.float32)
    return Level(*coarse, weights, diagonal), grouping, coordinates


@kernel
def _group(start: int, stop: int, fine: Links, coordinates: np.ndarray, parents: np.ndarray) -> int:
    for node in range(start, stop):
        parents[node] = node
        first, links = links_of(fine, node)
        for link in range(links):
            other = np.int64(peek(fine.targets, first + link))
            if start <= other < node and share_a_block(coordinates, node, other):
                join(parents, node, other)
    return int(number_trees(parents, start, stop))


def weigh_coarse(fine: Level, leaks: np.ndarray, grouping: Grouping, coarse: Level, slabs: Slabs) -> np.ndarray:
    """Set the matrices of `coarse` to the Galerkin product PᵀAP of those of `fine`, with piecewise-constant P.

    `leaks` holds the row sums of the fine matrices, and is empty if `fine` is the finest level. The coarse row sums are
    returned. Row sums are passed along because single precision could not recover them from the diagonal.
    """
    coarse_leaks = np.zeros((grouping.count, 4), np.float32)
    groups = grouping.with_members()
    longest = int(np.diff(coarse.starts).max(initial=0))

    def sum_range(start: int, stop: int) -> None:
        _sum_links(start, stop, fine, (leaks, coarse_leaks), groups, coarse, np.zeros((longest + 1, 4), np.float32))

    slabs.map_range(sum_range, grouping.count)
    return coarse_leaks


@inline
def _slot(targets: np.ndarray, row: int, end: int, target: int) -> int:
    """Return the position of `target` within `targets[row:end]`, counted from 1, or 0 if it is absent.

    The whole row is scanned, because few rows have more than six entries and a branch for each would cost more.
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
    """Compute the link weights and diagonals of the `coarse` nodes from `start` to `stop`, by summing `fine` ones.

    `leaks` is the pair (fine row sums, coarse row sums), of which the second is written. `sums` is zeroed work space.
    """
    parents, firsts, members = groups
    for parent in range(start, stop):
        leak = fill4(0)
        row = coarse.starts[parent]
        end = coarse.starts[parent + 1]
        for member in range(firsts[parent], firsts[parent + 1]):
            node = np.int64(peek(members, member))
            diagonal = diagonal_of(fine, node)
            first, links = links_of(fine, node)
            to_unknowns = fill4(0)
            to_fixed = fill4(0)
            for link in range(links):
                other = np.int64(peek(fine.targets, first + link))
                if is_finest(fine):
                    whole = scale_of(fine, node) * scale_of(fine, other)
                else:
                    whole = weight_of(fine, first + link)
                whole = where_nonzero(diagonal, whole)
                weight = where_nonzero(diagonal_of(fine, other), whole)
                to_unknowns = to_unknowns + weight
                to_fixed = to_fixed + (whole - weight)
                slot = 4 * _slot(coarse.targets, row, end, peek(parents, node if other == len(parents) else other))
                store(sums, slot, load4(sums, slot) + weight)
            if is_finest(fine):  # velocity rows are whole numbers, so their difference is exact
                leak = leak + with_lane(diagonal - to_unknowns, PRESSURE, lane(to_fixed, PRESSURE))
            else:
                leak = leak + load4(leaks[0], 4 * node)
        store(leaks[1], 4 * parent, leak)
        for link in range(row, end):
            store(coarse.weights, 4 * link, shortened(load4(sums, 4 * (1 + link - row))))
            store(sums, 4 * (1 + link - row), fill4(0))
            leak = leak + weight_of(coarse, link)
        store(coarse.diagonal, 4 * parent, leak)
