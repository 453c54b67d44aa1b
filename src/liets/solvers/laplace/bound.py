"""An upper bound on the error of a potential, from the currents that it leaves unbalanced.

The error in the power is the least power with which those currents can reach the ground (Thomson's principle), so any
way of sending them there bounds it. They are sent down the multigrid's levels. The coarsest is solved directly. On each
finer one, the links between two groups share their coarse link's current, and each group is then balanced inside by a
direct solve. Poor groups would loosen the bound, but could not break it.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.solvers.groups import NO_GROUP, ROW, Groups, is_finest, links_of
from liets.solvers.laplace.elimination import factorise, pass_on, substitute
from liets.solvers.laplace.graph import LARGEST_GROUP, Graph, group_across, leak_of, weight_of
from liets.solvers.laplace.multigrid import Multigrid

WHOLE_BLOCK = 8  # nodes


class _Drops(NamedTuple):
    """The currents of one level, each over its conductance. They need not come from any one potential."""

    links: np.ndarray
    leaks: np.ndarray


class _Step(NamedTuple):
    """What it takes to go from the currents of a coarse level to those of the next finer one."""

    fine: Graph
    groups: Groups
    coarse: Graph
    known: _Drops
    found: _Drops  # not kept on the finest level
    sources: np.ndarray
    ranks: np.ndarray  # each node's place in its group


def power_to_ground(multigrid: Multigrid, currents: np.ndarray, scratch: np.ndarray | None = None) -> float:
    """Return the power with which these `currents` into the cells are carried to the ground.

    The `scratch` holds the largest level's currents, if it is long enough.
    """
    sources = [currents]
    for slabs, groups, level in zip(multigrid.slabs, multigrid.groups, multigrid.levels[1:], strict=False):
        sources.append(np.zeros(len(level.leaks) + 1))
        slabs.each(_sum_sources, groups.parents, sources[-2], sources[-1])

    last = multigrid.levels[-1]
    potential = np.empty_like(sources[-1])
    power = multigrid.solve_coarsest(sources[-1], potential)
    known = _Drops(np.repeat(potential[:-1], np.diff(last.starts)) - potential[last.targets], potential)
    for depth in reversed(range(len(multigrid.groups))):
        fine, groups, slabs = multigrid.levels[depth], multigrid.groups[depth], multigrid.slabs[depth]
        count = len(groups.parents)
        size = fine.targets.size if depth else 0
        links = scratch[:size] if depth == 1 and scratch is not None and size <= len(scratch) else np.empty(size)
        found = _Drops(links, np.empty(count if depth else 0))
        step = _Step(fine, groups, multigrid.levels[depth + 1], known, found, sources[depth], np.zeros(count, np.uint8))
        power += sum(slabs.evenly(_balance_some, len(step.coarse.leaks), step))
        if depth:  # every cell is in a group
            power += sum(slabs.each(_ground_the_ungrouped, step))
        known = found
    return power


def _balance_some(start: int, stop: int, step: _Step) -> float:
    table = np.zeros((LARGEST_GROUP + 1) ** 2)
    return float(_balance(start, stop, step, table, np.zeros(LARGEST_GROUP), np.zeros(len(step.coarse.leaks) + 2)))


@kernel
def _sum_sources(start: int, stop: int, parents: np.ndarray, sources: np.ndarray, out: np.ndarray) -> None:
    for node in range(start, stop):
        if peek(parents, node) != NO_GROUP:
            out[np.uint64(peek(parents, node))] += peek(sources, node)


@kernel
def _balance(start: int, stop: int, step: _Step, table: np.ndarray, values: np.ndarray, towards: np.ndarray) -> float:
    """Return the power inside these groups. `towards` is scratch for the drop to each group, from NO_GROUP on."""
    coarse, known = step.coarse, step.known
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
    """Balance a group as a graph of `size` nodes, of which any beyond its members are idle. Return the power."""
    fine, (parents, firsts, members) = step.fine, step.groups
    for at in range(size * (size + 1)):
        table[np.uint64(at)] = 0
    for rank in range(size):
        values[np.uint64(rank)] = 0
    start = np.int64(peek(firsts, parent))
    for rank in range(peek(firsts, parent + 1) - start):
        node = np.int64(peek(members, start + rank))
        left = peek(step.sources, node) - leak_of(fine, node) * towards[0]
        at, links = links_of(fine, node)
        end = at + links
        while at < end:
            for place in range(ROW):
                group = group_across(fine, parents, at + place)
                weight = weight_of(fine, node, at + place)
                left -= weight * peek(towards, group + 1)
                if not is_finest(fine) or place % 2:  # each link between cells is the high one of one of them
                    other = _rank_across(step, at + place)
                    cell = min(rank, other) * (size + 1) + max(rank, other)
                    # A link out of the group lands in a spare place, since a branch would cost more.
                    cell = cell if group == parent and (is_finest(fine) or other > rank) else len(table) - 1 - place
                    table[np.uint64(cell)] += weight
            at += ROW
        values[np.uint64(rank)] = left
    factorise(table, size)
    power = pass_on(table, size, values)
    if not is_finest(fine):
        substitute(table, size, values)
        _keep_drops(step, parent, values, towards)
    return power


@inline
def _rank_across(step: _Step, link: int) -> int:
    return int(peek(step.ranks, min(np.int64(peek(step.fine.targets, link)), len(step.ranks) - 1)))


@inline
def _keep_drops(step: _Step, parent: int, potentials: np.ndarray, towards: np.ndarray) -> None:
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
    """Return the power in the leaks of the nodes that are in no group. Each takes all that reaches its node."""
    fine, parents = step.fine, step.groups.parents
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
