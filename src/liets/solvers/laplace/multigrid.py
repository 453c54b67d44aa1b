"""One symmetric W-cycle on a graph Laplacian, in double precision.

Single precision would lose the drop across a good conductor inside a poor one.
"""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.solvers.groups import NO_GROUP, ROW, Groups, links_of
from liets.solvers.laplace.elimination import factorise, pass_on, substitute
from liets.solvers.laplace.graph import Graph, coarsen, leak_of, weight_of
from liets.solvers.slabs import Slabs

COARSEST = 200  # nodes, solved directly
# Piecewise-constant corrections come out too small. Below 2, two visits keep the cycle positive definite.
OVERCORRECTION = 1.7
TWO_VISITS_BELOW = 0.6  # of the finer level's nodes. A level that is hardly smaller would double the cost


class Multigrid:
    """An approximate inverse of a graph. The `groups` of each level are the nodes of the next.

    It is made with every cell grounded that ever will be, and is ready after `take_leaks`.
    """

    def __init__(self, graph: Graph, slabs: Slabs, coordinates: np.ndarray) -> None:
        self.levels = [graph]
        self.slabs = [slabs]
        self.groups: list[Groups] = []
        self.coordinates = self._add_level(coordinates)

    def take_leaks(self) -> None:
        """Make the coarser levels for the cells that are now grounded."""
        cells, first = self.levels[:2]
        grounded = np.flatnonzero(cells.grounded)
        leaks = cells.leaks[cells.kinds[grounded]]
        first.leaks[:] = np.bincount(self.groups[0].parents[grounded], leaks, len(first.leaks))
        del self.levels[2:], self.slabs[2:], self.groups[1:]
        coordinates = self.coordinates
        while len(coordinates) > COARSEST:
            coordinates = self._add_level(coordinates)
        self.work = [np.zeros((2, len(level.leaks) + 1)) for level in self.levels[1:]]
        self.factor = _factor_of(self.levels[-1])

    def _add_level(self, coordinates: np.ndarray) -> np.ndarray:
        level, grouping, groups, coordinates = coarsen(self.levels[-1], self.slabs[-1], coordinates)
        self.levels.append(level)
        self.groups.append(groups)
        self.slabs.append(grouping.coarse_slabs)
        return coordinates

    def solve(self, b: np.ndarray, x: np.ndarray) -> None:
        """Set `x` to roughly the solution for `b`."""
        self.slabs[0].evenly(lambda start, stop: x[start:stop].fill(0), len(x))
        self._cycle(b, x, 0)

    def solve_coarsest(self, b: np.ndarray, x: np.ndarray) -> float:
        """Set `x` to the last level's solution for `b`, and return the power."""
        x[:] = b
        return float(_solve(self.factor, len(self.levels[-1].leaks), x))

    def _cycle(self, b: np.ndarray, x: np.ndarray, depth: int) -> None:
        level, slabs, parents = self.levels[depth], self.slabs[depth], self.groups[depth].parents
        coarse_b, coarse_x = self.work[depth]
        slabs.in_turn(_forwards, False, level, b, x)
        self.work[depth].fill(0)
        slabs.each(_restrict, level, parents, b, x, coarse_b)
        is_much_smaller = len(coarse_b) < TWO_VISITS_BELOW * len(parents)
        if depth + 1 == len(self.groups):
            self.solve_coarsest(coarse_b, coarse_x)
        else:
            for _ in range(2 if is_much_smaller else 1):
                self._cycle(coarse_b, coarse_x, depth + 1)
        slabs.each(_prolong, parents, OVERCORRECTION if is_much_smaller else 1.0, coarse_x, x)
        slabs.in_turn(_backwards, True, level, b, x)


def _factor_of(level: Graph) -> np.ndarray:
    count = len(level.leaks)
    table = np.zeros((count, count + 1))
    table[np.repeat(np.arange(count), np.diff(level.starts)), level.targets] = level.weights
    table[:, -1] = level.leaks
    _factorise(table.ravel(), count)
    return table.ravel()


@kernel
def _factorise(table: np.ndarray, count: int) -> None:
    factorise(table, count)


@kernel
def _solve(table: np.ndarray, count: int, values: np.ndarray) -> float:
    power = pass_on(table, count, values)
    substitute(table, count, values)
    return float(power)


@inline
def _relax(level: Graph, b: np.ndarray, x: np.ndarray, node: int) -> None:
    diagonal = leak_of(level, node)
    pull = peek(b, node)
    at, links = links_of(level, node)
    end = at + links
    while at < end:
        for link in range(ROW):
            weight = weight_of(level, node, at + link)
            diagonal += weight
            pull += weight * peek(x, peek(level.targets, at + link))
        at += ROW
    x[np.uint64(node)] = pull * (1 / diagonal)


@kernel
def _forwards(start: int, stop: int, level: Graph, b: np.ndarray, x: np.ndarray) -> None:
    for node in range(start, stop):
        _relax(level, b, x, node)


@kernel
def _backwards(start: int, stop: int, level: Graph, b: np.ndarray, x: np.ndarray) -> None:
    for node in range(stop - 1, start - 1, -1):
        _relax(level, b, x, node)


@kernel
def _restrict(
    start: int, stop: int, level: Graph, parents: np.ndarray, b: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    for node in range(start, stop):
        if peek(parents, node) == NO_GROUP:
            continue
        own = peek(x, node)
        residual = peek(b, node) - leak_of(level, node) * own
        at, links = links_of(level, node)
        end = at + links
        while at < end:
            for link in range(ROW):
                residual += weight_of(level, node, at + link) * (peek(x, peek(level.targets, at + link)) - own)
            at += ROW
        out[np.uint64(peek(parents, node))] += residual


@kernel
def _prolong(start: int, stop: int, parents: np.ndarray, factor: float, coarse: np.ndarray, x: np.ndarray) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        if parents[node] != NO_GROUP:
            x[node] += factor * peek(coarse, parents[node])
