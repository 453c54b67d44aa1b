"""The weighted graph Laplacian of conduction between voxels, and its coarsening for multigrid.

A coarse node is a group (aggregate) of the nodes in a 2 x 2 x 2 block that strong links connect. So a group never mixes
a good conductor with a poor one, whose potentials may be far apart. A node that is left alone joins the group across
its strongest link, even in another block.

A node's leak is its conductance to ground. A node whose leak is at least the sum of its links joins no group, since it
would pin a cluster whose potential ought to float. On the finest level such a node becomes a group of its own instead,
so that the costliest coarsening can be reused whichever faces of the image are grounded.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.morphology.union_find import root_of
from liets.solvers.groups import (
    NO_GROUP,
    Grouping,
    Groups,
    Links,
    coarser,
    is_finest,
    links_of,
    number_trees,
    share_a_block,
)
from liets.solvers.slabs import Slabs

STRONG = 0.2  # A link is strong if it has at least this fraction of the largest conductance at either of its nodes.
LARGEST_GROUP = 255  # The most nodes in a group, since the error bound solves each group directly.


class Graph(NamedTuple):
    """A resistor network in compressed sparse row form, which is one level of the conduction multigrid.

    `weights` holds the conductance of each link, and `leaks` each node's conductance to ground (zero potential).
    The finest level saves memory by storing each voxel's material number in `kinds`. There, `weights` is a table by
    pair of materials, and `leaks` is a table by material that applies only to the voxels marked as `grounded`.
    """

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    leaks: np.ndarray
    kinds: np.ndarray
    grounded: np.ndarray

    @classmethod
    def of(cls, neighbours: np.ndarray, kinds: np.ndarray, conductivities: np.ndarray) -> "Graph":
        """Build the resistor network of a voxel lattice, in which each link is two half voxels in series.

        `kinds` gives each voxel's index into `conductivities`, and index 0 is an insulator. No voxel is grounded yet.
        """
        own, other = np.meshgrid(conductivities, conductivities)
        weights = 2 * own * other / np.where(own + other > 0, own + other, 1)
        leaks = np.zeros(len(conductivities))
        return cls(*Links.finest(neighbours), weights, leaks, kinds, np.zeros(len(neighbours), np.uint8))


@inline
def weight_of(graph: Graph, node: int, link: int) -> float:
    """Return the conductance of the link of `node` that has the flat index `link` in `graph.targets`."""
    if is_finest(graph):
        other = peek(graph.kinds, peek(graph.targets, link))
        return np.float64(peek(graph.weights, peek(graph.kinds, node) * len(graph.weights) + other))
    return np.float64(peek(graph.weights, link))


@inline
def leak_of(graph: Graph, node: int) -> float:
    """Return the conductance from `node` to ground (zero potential)."""
    if is_finest(graph):
        return np.float64(peek(graph.leaks, peek(graph.kinds, node) * peek(graph.grounded, node)))
    return np.float64(peek(graph.leaks, node))


@inline
def group_across(graph: Graph, parents: np.ndarray, link: int) -> int:
    """Return the multigrid group of the node at the far end of `link`.

    For a padding link, which has no far end and no conductance, the result is an arbitrary group.
    """
    return int(peek(parents, min(np.int64(peek(graph.targets, link)), len(parents) - 1)))


def coarsen(fine: Graph, slabs: Slabs, coordinates: np.ndarray) -> tuple[Graph, Grouping, Groups, np.ndarray]:
    """Build the next coarser multigrid level of a resistor network, by merging strongly linked nodes into groups.

    Return the coarse network, each fine node's group, the groups' members, and the coarse nodes' coordinates.
    """
    count = len(coordinates)
    scratch = np.empty(count, np.float32), np.zeros(count, np.uint8), np.ones(count, np.uint8)
    grouping = Grouping.by(_group, slabs, fine, coordinates, scratch)
    del scratch
    groups = grouping.with_members()
    links, coordinates = coarser(Links(fine.starts, fine.targets), groups, coordinates, slabs.threads)
    unused = np.empty(0, np.uint8)
    coarse = Graph(*links, np.empty(len(links.targets)), np.empty(grouping.count), unused, unused)

    def sum_links(start: int, stop: int) -> None:
        _sum_links(start, stop, fine, groups, coarse, np.zeros(grouping.count + 2))

    slabs.map_range(sum_links, grouping.count)
    return coarse, grouping, groups, coordinates


@inline
def _join_if_room(parents: np.ndarray, sizes: np.ndarray, one: int, two: int) -> None:
    """Merge the union-find sets of two nodes, unless the merged set would exceed LARGEST_GROUP nodes."""
    one = root_of(parents, one)
    two = root_of(parents, two)
    size = np.int64(peek(sizes, one)) + peek(sizes, two)
    if one != two and size <= LARGEST_GROUP:
        parents[np.uint64(max(one, two))] = min(one, two)
        sizes[np.uint64(min(one, two))] = size


@kernel
def _group(
    start: int, stop: int, fine: Graph, coordinates: np.ndarray, scratch: tuple[np.ndarray, ...], parents: np.ndarray
) -> int:
    """Group the strongly linked nodes from `start` to `stop`. Write group numbers to `parents`; return their count."""
    strongest, is_joined, sizes = scratch
    # First join the nodes of each block along strong links.
    for node in range(start, stop):
        first, links = links_of(fine, node)
        most = 0.0
        total = 0.0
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
    # Then let each node that is still alone follow its strongest link.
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
    """Compute the link and ground conductances of the `coarse` nodes from `start` to `stop`, by summing `fine` ones.

    `totals` is zeroed work space, indexed by group number plus one. Its first entry collects the links to nodes that
    are in no group, which count as links to ground.
    """
    parents, firsts, members = groups
    for parent in range(start, stop):
        leak = 0.0
        totals[0] = 0.0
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
