"""From the nodes of one level of a multigrid to those of the next, which are groups of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.jit.threads import listed
from liets.solvers.slabs import Slabs

ROW = 6  # links: a node has a multiple of this, since loops of uneven length defeat branch prediction
NO_GROUP = -1  # the parent of a node that the next level leaves out
BEFORE, AFTER = 4, 5  # the places in its row of a node's links to the one before it and the one after, if it has them


class Links(NamedTuple):
    """Node i is linked to `targets[starts[i]:starts[i + 1]]`, where the count of nodes stands for none.

    The finest level has a row of six `targets` for each cell, and no `starts`.
    """

    starts: np.ndarray
    targets: np.ndarray

    @classmethod
    def finest(cls, neighbours: np.ndarray) -> "Links":
        """Return the links of a lattice."""
        return cls(np.empty(0, np.int64), neighbours)

    @property
    def join_any(self) -> bool:
        """Whether a coarser level would have fewer nodes."""
        return bool(self.targets.min() < len(self.starts) - 1)


class Groups(NamedTuple):
    """Group i is `members[firsts[i]:firsts[i + 1]]`."""

    parents: np.ndarray
    firsts: np.ndarray
    members: np.ndarray


@dataclass(frozen=True)
class Grouping:
    """Which node of the next level each belongs to. No group straddles two of the `slabs`."""

    parents: np.ndarray
    counts: list[int]  # of the groups before each slab, and of all
    slabs: Slabs

    @classmethod
    def by(cls, function: Callable[..., int], slabs: Slabs, *args: Any) -> "Grouping":
        """Group the nodes.

        `function(start, stop, *args, parents)` numbers the groups of a range of nodes from 0, and counts them.
        """
        slabs = slabs if slabs.stay_apart else Slabs([0, slabs.bounds[-1]], 1, slabs.threads)
        parents = np.empty(slabs.bounds[-1], np.int32)
        counts = np.cumsum([0, *slabs.one_by_one(function, *args, parents)]).tolist()
        earlier = dict(zip(slabs.bounds, counts, strict=True))
        slabs.one_by_one(lambda start, stop: _count_on(start, stop, parents, earlier[start]))
        return cls(parents, counts, slabs)

    @property
    def count(self) -> int:
        """The number of groups."""
        return self.counts[-1]

    @property
    def coarse_slabs(self) -> Slabs:
        """The slabs of the next level."""
        return Slabs(self.counts, max(self.slabs.thickness // 2, 1), self.slabs.threads)

    def listed(self) -> Groups:
        """Return the groups with the members of each, which take memory."""
        members = [int(count) for count in self.slabs.one_by_one(_count_members, self.parents)]
        groups = Groups(self.parents, np.zeros(self.count + 1, np.int32), np.empty(sum(members), np.int32))
        earlier = dict(zip(self.slabs.bounds, np.cumsum([0, *members]).tolist(), strict=True))
        self.slabs.one_by_one(lambda start, stop: _sort_by_group(start, stop, groups, earlier[start]))
        groups.firsts[-1] = len(groups.members)
        return groups


def _count_members(start: int, stop: int, parents: np.ndarray) -> int:
    return int(np.count_nonzero(parents[start:stop] != NO_GROUP))


def _count_on(start: int, stop: int, parents: np.ndarray, earlier: int) -> None:
    own = parents[start:stop]
    np.add(own, earlier, out=own, where=own != NO_GROUP)


def coarser(fine: Links, groups: Groups, coordinates: np.ndarray, threads: int) -> tuple[Links, np.ndarray]:
    """Return the links between the `groups`, and their coordinates."""
    count = len(groups.firsts) - 1
    starts, room = np.zeros(count + 1, np.int64), (fine.targets.size + ROW,)
    targets = listed(_list_links, count, threads, room, fine, groups, starts, dtype=np.int32)
    return Links(starts.cumsum(), targets), coordinates[groups.members[groups.firsts[:-1]]] >> 1


@inline
def is_finest(links: Links) -> bool:
    """Tell whether these are the links of a lattice. That is known when a kernel is compiled."""
    return links.targets.ndim == 2


@inline
def links_of(links: Links, node: int) -> tuple[int, int]:
    """Return a node's first link, and how many it has."""
    if is_finest(links):
        return 6 * node, 6
    return peek(links.starts, node), peek(links.starts, node + 1) - peek(links.starts, node)


@inline
def share_a_block(coordinates: np.ndarray, one: int, two: int) -> bool:
    """Tell whether two nodes lie in one block of 2 x 2 x 2."""
    apart = 0
    for axis in range(3):
        apart |= peek(coordinates, 3 * one + axis) ^ peek(coordinates, 3 * two + axis)
    return apart <= 1


@inline
def root(parents: np.ndarray, node: int) -> int:
    """Return the first node of this node's tree."""
    while peek(parents, node) != node:
        node = peek(parents, node)
    return node


@inline
def join(parents: np.ndarray, one: int, two: int) -> None:
    """Put two nodes in one tree, whose root is its first node."""
    one, two = root(parents, one), root(parents, two)
    parents[max(one, two)] = min(one, two)


@inline
def number_trees(parents: np.ndarray, start: int, stop: int) -> int:
    """Replace each node's parent with the number of its tree, from 0. Return how many there are."""
    groups = 0
    for node in range(start, stop):  # a node's parent comes before it, so it is already renumbered
        if parents[node] == NO_GROUP:
            continue
        is_root = parents[node] == node
        parents[node] = groups if is_root else peek(parents, parents[node])
        groups += is_root
    return groups


@kernel
def _sort_by_group(start: int, stop: int, groups: Groups, end: int) -> None:
    """List these nodes as members, from the place `end` on."""
    parents, firsts, members = groups
    lowest, highest = len(firsts), -1
    for node in range(start, stop):
        parent = peek(parents, node)
        if parent != NO_GROUP:
            firsts[np.uint32(parent)] += 1
            lowest, highest = min(lowest, parent), max(highest, parent)
    for group in range(lowest, highest + 1):
        end += firsts[group]
        firsts[group] = end
    for node in range(stop - 1, start - 1, -1):
        parent = peek(parents, node)
        if parent != NO_GROUP:
            firsts[np.uint32(parent)] -= 1
            members[np.uint32(peek(firsts, parent))] = node


@inline
def find(targets: np.ndarray, first: int, last: int, target: int) -> int:
    """Return where `target` is among these, or `last`."""
    while first < last and peek(targets, first) != target:
        first += 1
    return first


@kernel
def _list_links(start: int, stop: int, fine: Links, groups: Groups, counts: np.ndarray, targets: np.ndarray) -> int:
    parents, firsts, members = groups
    found = 0
    for parent in range(start, stop):
        row = found
        for member in range(firsts[parent], firsts[parent + 1]):
            first, links = links_of(fine, np.int64(peek(members, member)))
            for link in range(links):
                other = peek(fine.targets, first + link)
                target = parent if other == len(parents) else np.int64(peek(parents, other))
                if target != parent and target != NO_GROUP and find(targets, row, found, target) == found:
                    targets[found] = target
                    found += 1
        while (found - row) % ROW or found == row:
            targets[found] = len(counts) - 1
            found += 1
        for target, place in ((parent - 1, row + BEFORE), (parent + 1, row + AFTER)):
            at = find(targets, row, found, target)
            if at < found:
                targets[at], targets[place] = targets[place], targets[at]
        counts[parent + 1] = found - row
    return found
