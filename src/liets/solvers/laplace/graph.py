"""A weighted graph Laplacian on the cells, and its coarser versions.

A coarse node is a piece of a 2 x 2 x 2 block that strong links hold together, so it never joins a good conductor to a
poor one, which need not share its potential. A node that is left alone follows its strongest link, across blocks too.
A node that leaks more than its links carry joins no group: it would pin a cluster that ought to float. On the
finest level it stays alone instead, so that the costliest coarsening serves whichever faces are grounded.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.solvers.groups import (
    NO_GROUP,
    Grouping,
    Groups,
    Links,
    coarser,
    is_finest,
    links_of,
    number_trees,
    root,
    share_a_block,
)
from liets.solvers.slabs import Slabs

STRONG = 0.2  # of the strongest link at either end
LARGEST_GROUP = 255  # nodes. The bound on the error solves each group directly


class Graph(NamedTuple):
    """A graph is `Links` with their weights, and each node's leak: its conductance to a potential of zero.

    On the finest level, `weights` is a table by the `kinds` of two cells. `leaks` is one by kind, for those cells
    that are `grounded`.
    """

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    leaks: np.ndarray
    kinds: np.ndarray
    grounded: np.ndarray

    @classmethod
    def of(cls, neighbours: np.ndarray, kinds: np.ndarray, conductivities: np.ndarray) -> "Graph":
        """Link the cells by two half voxels in series. Kind 0 is of the voxels that are no cell."""
        own, other = np.meshgrid(conductivities, conductivities)
        weights = 2 * own * other / np.where(own + other > 0, own + other, 1)
        leaks = np.zeros(len(conductivities))
        return cls(*Links.finest(neighbours), weights, leaks, kinds, np.zeros(len(neighbours), np.uint8))


@inline
def weight_of(graph: Graph, node: int, link: int) -> float:
    """Return the conductance of one of the node's links."""
    if is_finest(graph):
        other = peek(graph.kinds, peek(graph.targets, link))
        return np.float64(peek(graph.weights, peek(graph.kinds, node) * len(graph.weights) + other))
    return np.float64(peek(graph.weights, link))


@inline
def leak_of(graph: Graph, node: int) -> float:
    """Return the node's conductance to a potential of zero."""
    if is_finest(graph):
        return np.float64(peek(graph.leaks, peek(graph.kinds, node) * peek(graph.grounded, node)))
    return np.float64(peek(graph.leaks, node))


@inline
def group_across(graph: Graph, parents: np.ndarray, link: int) -> int:
    """Return the group at the far end of a link. One that leads nowhere has no weight, so any group will do."""
    return int(peek(parents, min(np.int64(peek(graph.targets, link)), len(parents) - 1)))


def coarsen(fine: Graph, slabs: Slabs, coordinates: np.ndarray) -> tuple[Graph, Grouping, Groups, np.ndarray]:
    """Return the next level, its nodes as groups of this one's, and their coordinates."""
    count = len(coordinates)
    scratch = np.empty(count, np.float32), np.zeros(count, np.uint8), np.ones(count, np.uint8)
    grouping = Grouping.by(_group, slabs, fine, coordinates, scratch)
    del scratch
    groups = grouping.listed()
    links, coordinates = coarser(Links(fine.starts, fine.targets), groups, coordinates, slabs.threads)
    unused = np.empty(0, np.uint8)
    coarse = Graph(*links, np.empty(len(links.targets)), np.empty(grouping.count), unused, unused)

    def sum_links(start: int, stop: int) -> None:
        _sum_links(start, stop, fine, groups, coarse, np.zeros(grouping.count + 2))

    slabs.evenly(sum_links, grouping.count)
    return coarse, grouping, groups, coordinates


@inline
def _join_if_room(parents: np.ndarray, sizes: np.ndarray, one: int, two: int) -> None:
    one, two = root(parents, one), root(parents, two)
    size = np.int64(peek(sizes, one)) + peek(sizes, two)
    if one != two and size <= LARGEST_GROUP:
        parents[np.uint64(max(one, two))] = min(one, two)
        sizes[np.uint64(min(one, two))] = size


@kernel
def _group(
    start: int, stop: int, fine: Graph, coordinates: np.ndarray, scratch: tuple[np.ndarray, ...], parents: np.ndarray
) -> int:
    strongest, is_joined, sizes = scratch
    for node in range(start, stop):
        first, links = links_of(fine, node)
        most = total = 0.0
        for link in range(links):
            weight = weight_of(fine, node, first + link)
            most = max(most, weight)
            total += weight
        if leak_of(fine, node) >= total:
            parents[node] = node if is_finest(fine) else NO_GROUP
            strongest[node] = np.inf  # so that no link to it is strong
            is_joined[node] = 1
            continue
        parents[node] = node
        strongest[node] = most
        for link in range(links):
            other = np.int64(peek(fine.targets, first + link))
            if start <= other < node and share_a_block(coordinates, node, other):
                is_strong = weight_of(fine, node, first + link) >= STRONG * max(most, peek(strongest, other))
                if is_strong:
                    _join_if_room(parents, sizes, node, other)
                    is_joined[node] = is_joined[other] = 1
    for node in range(start, stop):
        if not peek(is_joined, node):
            first, links = links_of(fine, node)
            best = np.int64(node)
            most = STRONG * peek(strongest, node)
            for link in range(first, first + links):
                other = np.int64(peek(fine.targets, link))
                if start <= other < stop and peek(strongest, other) < np.inf and weight_of(fine, node, link) > most:
                    best = other
                    most = weight_of(fine, node, link)
            _join_if_room(parents, sizes, node, best)
            is_joined[best] |= most >= STRONG * peek(strongest, best)
    return int(number_trees(parents, start, stop))


@kernel
def _sum_links(start: int, stop: int, fine: Graph, groups: Groups, coarse: Graph, totals: np.ndarray) -> None:
    """Fill in the coarse weights and leaks. `totals` is scratch of zeros, by group from NO_GROUP on."""
    parents, firsts, members = groups
    for parent in range(start, stop):
        leak = totals[0] = 0.0
        for link in range(coarse.starts[parent], coarse.starts[parent + 1]):
            totals[np.uint64(peek(coarse.targets, link) + 1)] = 0
        for member in range(firsts[parent], firsts[parent + 1]):
            node = np.int64(peek(members, member))
            first, links = links_of(fine, node)
            leak += leak_of(fine, node)
            for link in range(links):
                totals[np.uint64(group_across(fine, parents, first + link) + 1)] += weight_of(fine, node, first + link)
        for link in range(coarse.starts[parent], coarse.starts[parent + 1]):
            coarse.weights[np.uint64(link)] = peek(totals, peek(coarse.targets, link) + 1)
        coarse.leaks[parent] = leak + totals[0]
