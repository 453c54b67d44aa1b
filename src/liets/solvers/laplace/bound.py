"""A rigorous upper bound on the error in the power of an approximate potential, from its residual currents.

That error is the least power with which the residual currents can flow to ground. By Thomson's principle, any other
way of routing them to ground dissipates more, and so bounds the error. Here they are routed through the levels of the
multigrid. The coarsest level is solved directly. On each finer level, the links between two groups of nodes share the
current of their coarse link, and a direct solve then balances the currents inside each group. Poorly chosen groups
would loosen the bound, but could not make it wrong.

Reference for Thomson's principle: Doyle and Snell (1984), Random Walks and Electric Networks.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.solvers.groups import NO_GROUP, ROW, Groups, is_finest, links_of
from liets.solvers.laplace.elimination import back_substitute, factorise, forward_substitute
from liets.solvers.laplace.graph import LARGEST_GROUP, Graph, group_across, leak_of, weight_of
from liets.solvers.laplace.multigrid import Multigrid

WHOLE_BLOCK = 8  # nodes in a 2 x 2 x 2 block, which few groups exceed


class _Drops(NamedTuple):
    """The currents on one multigrid level, as voltage drops: each current is divided by its conductance.

    The drops need not be the differences of any one potential.
    """

    links: np.ndarray  # along each link
    leaks: np.ndarray  # from each node to ground


class _Step(NamedTuple):
    """The arrays for refining the known currents of a coarse multigrid level into currents on the next finer level."""

    fine: Graph
    groups: Groups
    coarse: Graph
    known: _Drops  # on the coarse level
    found: _Drops  # on the fine level; empty if that is the finest
    sources: np.ndarray  # the current that enters each fine node
    ranks: np.ndarray  # each fine node's index among the members of its group


def power_to_ground(multigrid: Multigrid, currents: np.ndarray, scratch: np.ndarray | None = None) -> float:
    """Return an upper bound on the power that `currents`, injected into the voxels, dissipate as they flow to ground.

    For the residual r of A x = b, this bounds r·A⁻¹r, which is the error in the power of x. `scratch` is optional work
    space that may be overwritten, to save allocating the currents of the largest coarse level.
    """
    sources = [currents]
    for slabs, groups, level in zip(multigrid.slabs, multigrid.groups, multigrid.levels[1:], strict=False):
        sources.append(np.zeros(len(level.leaks) + 1))
        slabs.map_nodes(_sum_sources, groups.parents, sources[-2], sources[-1])

    last = multigrid.levels[-1]
    potential = np.empty_like(sources[-1])
    power = multigrid.solve_coarsest(sources[-1], potential)
    known = _Drops(np.repeat(potential[:-1], np.diff(last.starts)) - potential[last.targets], potential)
    for depth in reversed(range(len(multigrid.groups))):
        fine = multigrid.levels[depth]
        groups = multigrid.groups[depth]
        slabs = multigrid.slabs[depth]
        count = len(groups.parents)
        size = fine.targets.size if depth else 0
        links = scratch[:size] if depth == 1 and scratch is not None and size <= len(scratch) else np.empty(size)
        found = _Drops(links, np.empty(count if depth else 0))
        step = _Step(fine, groups, multigrid.levels[depth + 1], known, found, sources[depth], np.zeros(count, np.uint8))
        power += sum(slabs.map_range(_balance_range, len(step.coarse.leaks), step))
        if depth:  # on the finest level, every node is in a group
            power += sum(slabs.map_nodes(_ground_the_ungrouped, step))
        known = found
    return power


def _balance_range(start: int, stop: int, step: _Step) -> float:
    table = np.zeros((LARGEST_GROUP + 1) ** 2)
    return float(_balance(start, stop, step, table, np.zeros(LARGEST_GROUP), np.zeros(len(step.coarse.leaks) + 2)))


@kernel
def _sum_sources(start: int, stop: int, parents: np.ndarray, sources: np.ndarray, out: np.ndarray) -> None:
    for node in range(start, stop):
        if peek(parents, node) != NO_GROUP:
            out[np.uint64(peek(parents, node))] += peek(sources, node)


@kernel
def _balance(start: int, stop: int, step: _Step, table: np.ndarray, values: np.ndarray, towards: np.ndarray) -> float:
    """Balance the currents inside each multigrid group from `start` to `stop`, and return the power dissipated there.

    `table`, `values` and `towards` are work space. `towards[g + 1]` holds the voltage drop from the current group to
    group g, and `towards[0]` the drop to ground.
    """
    coarse = step.coarse
    known = step.known
    _, firsts, members = step.groups
    power = 0.0
    for parent in range(start, stop):
        for row in range(peek(coarse.starts, parent), peek(coarse.starts, parent + 1), ROW):
            for place in range(ROW):
                towards[np.uint64(peek(coarse.targets, row + place) + 1)] = peek(known.links, row + place)
        towards[0] = known.leaks[parent]
        towards[parent + 1] = 0
        count = np.int64(peek(firsts, parent + 1) - peek(firsts, parent))
        for rank in range(count):
            step.ranks[np.uint64(peek(members, peek(firsts, parent) + rank))] = rank
        if count <= WHOLE_BLOCK:  # loops of a known length are several times as fast
            power += _solve_group(step, parent, WHOLE_BLOCK, table, values, towards)
        else:
            power += _solve_group(step, parent, count, table, values, towards)
    return power


@inline
def _solve_group(
    step: _Step, parent: int, size: int, table: np.ndarray, values: np.ndarray, towards: np.ndarray
) -> float:
    """Solve directly for the currents inside the multigrid group `parent`, and return the power that they dissipate.

    The currents that leave the group are fixed by the voltage drops in `towards`. The group is solved as a graph of
    `size` nodes, padded with unlinked nodes if it has fewer members. `table` and `values` are work space.
    """
    fine = step.fine
    parents, firsts, members = step.groups
    for at in range(size * (size + 1)):
        table[np.uint64(at)] = 0
    for rank in range(size):
        values[np.uint64(rank)] = 0
    start = np.int64(peek(firsts, parent))
    for rank in range(peek(firsts, parent + 1) - start):
        node = np.int64(peek(members, start + rank))
        unbalanced = peek(step.sources, node) - leak_of(fine, node) * towards[0]
        at, links = links_of(fine, node)
        end = at + links
        while at < end:
            for place in range(ROW):
                group = group_across(fine, parents, at + place)
                weight = weight_of(fine, node, at + place)
                unbalanced -= weight * peek(towards, group + 1)
                if not is_finest(fine) or place % 2:  # count a link between voxels once, from its low end
                    other = _rank_across(step, at + place)
                    entry = min(rank, other) * (size + 1) + max(rank, other)
                    # A link out of the group is added to an unused entry, since a branch would cost more.
                    is_inside = group == parent and (is_finest(fine) or other > rank)
                    entry = entry if is_inside else len(table) - 1 - place
                    table[np.uint64(entry)] += weight
            at += ROW
        values[np.uint64(rank)] = unbalanced
    factorise(table, size)
    power = forward_substitute(table, size, values)
    if not is_finest(fine):
        back_substitute(table, size, values)
        _keep_drops(step, parent, values, towards)
    return power


@inline
def _rank_across(step: _Step, link: int) -> int:
    return int(peek(step.ranks, min(np.int64(peek(step.fine.targets, link)), len(step.ranks) - 1)))


@inline
def _keep_drops(step: _Step, parent: int, potentials: np.ndarray, towards: np.ndarray) -> None:
    """Store in `step.found` the voltage drops along the links and to ground, for each member of the group `parent`."""
    parents, firsts, members = step.groups
    start = np.int64(peek(firsts, parent))
    for rank in range(peek(firsts, parent + 1) - start):
        node = np.uint64(peek(members, start + rank))
        step.found.leaks[node] = towards[0]
        for row in range(peek(step.fine.starts, node), step.fine.starts[node + np.uint64(1)], ROW):
            for place in range(ROW):
                group = group_across(step.fine, parents, row + place)
                inside = peek(potentials, rank) - peek(potentials, _rank_across(step, row + place))
                step.found.links[np.uint64(row + place)] = inside if group == parent else peek(towards, group + 1)


@kernel
def _ground_the_ungrouped(start: int, stop: int, step: _Step) -> float:
    """Send to ground all the current that reaches each node that is in no multigrid group, and return that power.

    Only the nodes from `start` to `stop` are treated. Their voltage drops are stored in `step.found`.
    """
    fine = step.fine
    parents = step.groups.parents
    power = 0.0
    for node in range(start, stop):
        if peek(parents, node) != NO_GROUP:
            continue
        current = peek(step.sources, node)
        first, links = links_of(fine, node)
        for link in range(first, first + links):
            group = group_across(fine, parents, link)
            rise = 0.0 if group == NO_GROUP else peek(step.known.leaks, group)
            current += weight_of(fine, node, link) * rise
            step.found.links[link] = -rise
        step.found.leaks[node] = current / leak_of(fine, node)
        power += current * step.found.leaks[node]
    return power
