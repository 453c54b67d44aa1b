"""The coarse graphs of aggregation multigrid. Each node of a coarse level is a group (aggregate) of finer nodes.

Each solver has its own rule for which nodes form a group. This module numbers the groups, lists their members, and
finds the links between them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.jit.threads import listed
from liets.morphology.union_find import root_of
from liets.solvers.slabs import Slabs

# Each node's row of links is padded to a multiple of this, since loops of uneven length defeat branch prediction.
ROW = 6
NO_GROUP = -1  # the parent of a node that the next level leaves out
# The positions in the row of node i of its links to the nodes i - 1 and i + 1, if it has such links.
BEFORE = 4
AFTER = 5


class Links(NamedTuple):
    """The adjacency of one multigrid level, in compressed sparse row form.

    Node i is linked to `targets[starts[i]:starts[i + 1]]`, where a target equal to the number of nodes is padding. On
    the finest level, `targets` is a (cells, 6) array of face neighbours, and `starts` is empty.
    """

    starts: np.ndarray
    targets: np.ndarray

    @classmethod
    def finest(cls, neighbours: np.ndarray) -> "Links":
        """Wrap a lattice's (cells, 6) array of face neighbours as the links of the finest multigrid level."""
        return cls(np.empty(0, np.int64), neighbours)

    @property
    def has_any(self) -> bool:
        """Whether any two nodes of this coarse level are linked, so that further coarsening could merge nodes."""
        return bool(self.targets.min() < len(self.starts) - 1)


class Groups(NamedTuple):
    """A partition of one multigrid level's nodes into groups (aggregates), with a list of each group's members.

    Node n belongs to the group `parents[n]`, and group i consists of the nodes `members[firsts[i]:firsts[i + 1]]`.
    """

    parents: np.ndarray
    firsts: np.ndarray
    members: np.ndarray


@dataclass(frozen=True)
class Grouping:
    """The assignment of one multigrid level's nodes to groups (aggregates), which are the next level's nodes.

    Node n belongs to the group `parents[n]`. No group straddles two of the `slabs`, so threads can share the level.
    """

    parents: np.ndarray
    counts: list[int]  # the number of groups before each slab, and lastly the total
    slabs: Slabs

    @classmethod
    def by(cls, function: Callable[..., int], slabs: Slabs, *args: Any) -> "Grouping":
        """Assign a level's nodes to groups slab by slab, and number the groups consecutively across the slabs.

        `function(start, stop, *args, parents)` must write a group number, counted from 0, for each node of that range
        into `parents`, and return the number of groups.
        """
        if not slabs.can_be_coarsened:
            slabs = Slabs([0, slabs.bounds[-1]], 1, slabs.threads)
        parents = np.empty(slabs.bounds[-1], np.int32)
        counts = np.cumsum([0, *slabs.map_slabs(function, *args, parents)]).tolist()
        offsets = dict(zip(slabs.bounds, counts, strict=True))
        slabs.map_slabs(lambda start, stop: _offset_groups(start, stop, parents, offsets[start]))
        return cls(parents, counts, slabs)

    @property
    def count(self) -> int:
        """The number of groups, which is the number of nodes on the next coarser level."""
        return self.counts[-1]

    @property
    def coarse_slabs(self) -> Slabs:
        """The partition of the next coarser level's nodes into slabs, for threads to share."""
        return Slabs(self.counts, max(self.slabs.thickness // 2, 1), self.slabs.threads)

    def with_members(self) -> Groups:
        """Return the groups with a list of each group's member nodes. The lists are large, so they are not cached."""
        members = [int(count) for count in self.slabs.map_slabs(_count_members, self.parents)]
        groups = Groups(self.parents, np.zeros(self.count + 1, np.int32), np.empty(sum(members), np.int32))
        offsets = dict(zip(self.slabs.bounds, np.cumsum([0, *members]).tolist(), strict=True))
        self.slabs.map_slabs(lambda start, stop: _sort_by_group(start, stop, groups, offsets[start]))
        groups.firsts[-1] = len(groups.members)
        return groups


def _count_members(start: int, stop: int, parents: np.ndarray) -> int:
    return int(np.count_nonzero(parents[start:stop] != NO_GROUP))


def _offset_groups(start: int, stop: int, parents: np.ndarray, offset: int) -> None:
    own = parents[start:stop]
    np.add(own, offset, out=own, where=own != NO_GROUP)


def coarser(fine: Links, groups: Groups, coordinates: np.ndarray, threads: int) -> tuple[Links, np.ndarray]:
    """Return the links and the node coordinates of the coarse level whose nodes are the `groups` of a `fine` level.

    Two groups are linked if any of their members are. A group's coordinates are half those of its first member.
    """
    count = len(groups.firsts) - 1
    starts = np.zeros(count + 1, np.int64)
    capacity = (fine.targets.size + ROW,)
    targets = listed(_list_links, count, threads, capacity, fine, groups, starts, dtype=np.int32)
    return Links(starts.cumsum(), targets), coordinates[groups.members[groups.firsts[:-1]]] >> 1


@inline
def is_finest(links: Links) -> bool:
    """Tell whether `links` belong to the finest multigrid level, the voxels. The test is resolved at compile time."""
    return links.targets.ndim == 2


@inline
def links_of(links: Links, node: int) -> tuple[int, int]:
    """Return the flat index of a node's first link in `links.targets`, and the number of its links, with padding."""
    if is_finest(links):
        return 6 * node, 6
    return peek(links.starts, node), peek(links.starts, node + 1) - peek(links.starts, node)


@inline
def share_a_block(coordinates: np.ndarray, one: int, two: int) -> bool:
    """Tell whether the nodes `one` and `two` lie in the same aligned 2 x 2 x 2 block of the grid."""
    apart = 0
    for axis in range(3):
        apart |= peek(coordinates, 3 * one + axis) ^ peek(coordinates, 3 * two + axis)
    return apart <= 1


@inline
def join(parents: np.ndarray, one: int, two: int) -> None:
    """Merge the sets of two nodes in the union-find forest `parents`. The lowest-numbered node becomes the root."""
    one = root_of(parents, one)
    two = root_of(parents, two)
    parents[max(one, two)] = min(one, two)


@inline
def number_trees(parents: np.ndarray, start: int, stop: int) -> int:
    """Turn the union-find forest `parents[start:stop]` into set numbers from 0, in place. Return the number of sets.

    Each set's root must be its lowest-numbered node, as `join` leaves it. Nodes marked NO_GROUP stay so marked.
    """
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
    """Counting-sort the nodes from `start` to `stop` by group into `groups.members`, from the index `end` on."""
    parents, firsts, members = groups
    lowest = len(firsts)
    highest = -1
    for node in range(start, stop):
        parent = peek(parents, node)
        if parent != NO_GROUP:
            firsts[np.uint32(parent)] += 1
            lowest = min(lowest, parent)
            highest = max(highest, parent)
    for group in range(lowest, highest + 1):
        end += firsts[group]
        firsts[group] = end
    for node in range(stop - 1, start - 1, -1):
        parent = peek(parents, node)
        if parent != NO_GROUP:
            firsts[np.uint32(parent)] -= 1
            members[np.uint32(peek(firsts, parent))] = node


@inline
def _index_of(targets: np.ndarray, first: int, last: int, target: int) -> int:
    """Return the index of `target` within `targets[first:last]`, or `last` if it is absent."""
    while first < last and peek(targets, first) != target:
        first += 1
    return first


@kernel
def _list_links(start: int, stop: int, fine: Links, groups: Groups, counts: np.ndarray, targets: np.ndarray) -> int:
    """Write the padded rows of links of the groups from `start` to `stop` to `targets`. Return the total written.

    The length of the row of group i goes to `counts[i + 1]`.
    """
    parents, firsts, members = groups
    found = 0
    for parent in range(start, stop):
        row = found
        for member in range(firsts[parent], firsts[parent + 1]):
            first, links = links_of(fine, np.int64(peek(members, member)))
            for link in range(links):
                other = peek(fine.targets, first + link)
                target = parent if other == len(parents) else np.int64(peek(parents, other))
                if target != parent and target != NO_GROUP and _index_of(targets, row, found, target) == found:
                    targets[found] = target
                    found += 1
        while (found - row) % ROW or found == row:
            targets[found] = len(counts) - 1
            found += 1
        for target, place in ((parent - 1, row + BEFORE), (parent + 1, row + AFTER)):
            at = _index_of(targets, row, found, target)
            if at < found:
                targets[at], targets[place] = targets[place], targets[at]
        counts[parent + 1] = found - row
    return found
