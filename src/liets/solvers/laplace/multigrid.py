"""The multigrid preconditioner for conduction at high contrast: its levels, and its kernels for the shared W-cycle.

The vectors are in double precision. Single precision would lose the small drop in potential across a good conductor
that lies inside a poor one.
"""

from typing import Any

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.solvers.groups import NO_GROUP, ROW, Groups, links_of
from liets.solvers.laplace.elimination import back_substitute, factorise, forward_substitute
from liets.solvers.laplace.graph import Graph, coarsen, leak_of, weight_of
from liets.solvers.multigrid import Kernels, Stage, w_cycle
from liets.solvers.slabs import Slabs

COARSEST = 200  # A level with at most this many nodes is solved directly.
# Piecewise-constant corrections come out too small. With a factor below 2, a W-cycle stays positive definite.
OVERCORRECTION = 1.7
# A level is visited twice only if it has less than this fraction of the finer level's nodes, or the cost would double.
TWO_VISITS_BELOW = 0.6


class Multigrid:
    """An aggregation multigrid preconditioner for the Laplacian of a resistor network of voxels.

    Construct it from a `graph` in which every voxel is grounded that will be grounded in any solve. Then, before each
    solve, set `graph.grounded` and call `update_grounding`. The `groups` of each level are the nodes of the next.
    """

    def __init__(self, graph: Graph, slabs: Slabs, coordinates: np.ndarray) -> None:
        self.levels = [graph]
        self.slabs = [slabs]
        self.groups: list[Groups] = []
        self.stages: list[Stage] = []
        self.coordinates = self._add_level(coordinates)  # of the first coarse level

    def update_grounding(self) -> None:
        """Rebuild the coarse levels for the voxels that are now marked as grounded in the finest level.

        The first coarse level keeps its nodes and links, and only its conductances to ground change.
        """
        cells, first = self.levels[:2]
        grounded = np.flatnonzero(cells.grounded)
        leaks = cells.leaks[cells.kinds[grounded]]
        first.leaks[:] = np.bincount(self.groups[0].parents[grounded], leaks, len(first.leaks))
        del self.levels[2:], self.slabs[2:], self.groups[1:], self.stages[:]
        coordinates = self.coordinates
        while len(coordinates) > COARSEST:
            coordinates = self._add_level(coordinates)
        self.stages = [self._stage(depth) for depth in range(len(self.groups))]
        self.factor = _factor_of(self.levels[-1])

    def solve(self, b: np.ndarray, x: np.ndarray) -> None:
        """Set `x` to an approximate solution of A x = b, by one multigrid W-cycle from zero."""
        self.slabs[0].map_range(lambda start, stop: x[start:stop].fill(0), len(x))
        w_cycle(self.stages, _KERNELS, self.solve_coarsest, b, x)

    def solve_coarsest(self, b: np.ndarray, x: np.ndarray) -> float:
        """Set `x` to the exact solution of A x = b on the coarsest multigrid level, and return the power b·x."""
        x[:] = b
        return float(_solve(self.factor, len(self.levels[-1].leaks), x))

    def _add_level(self, coordinates: np.ndarray) -> np.ndarray:
        """Append a coarser level, given the coordinates of the last level's nodes. Return those of the new nodes."""
        level, grouping, groups, coordinates = coarsen(self.levels[-1], self.slabs[-1], coordinates)
        self.levels.append(level)
        self.groups.append(groups)
        self.slabs.append(grouping.coarse_slabs)
        return coordinates

    def _stage(self, depth: int) -> Stage:
        parents = self.groups[depth].parents
        coarse_b, coarse_x = np.zeros((2, len(self.levels[depth + 1].leaks) + 1))
        is_much_smaller = len(coarse_b) < TWO_VISITS_BELOW * len(parents)
        return Stage(
            level=self.levels[depth],
            slabs=self.slabs[depth],
            parents=parents,
            coarse_slabs=self.slabs[depth + 1],
            coarse_b=coarse_b,
            coarse_x=coarse_x,
            visits=2 if is_much_smaller else 1,
            overcorrection=OVERCORRECTION if is_much_smaller else 1.0,
        )


def _factor_of(level: Graph) -> np.ndarray:
    """Return the dense factorisation of the Laplacian of a small resistor network, as a flat table."""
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
    power = forward_substitute(table, count, values)
    back_substitute(table, count, values)
    return float(power)


@inline
def _relax(level: Graph, b: np.ndarray, x: np.ndarray, node: int) -> None:
    """Do a Gauss-Seidel update of `x[node]`, which balances the currents at that node."""
    diagonal = leak_of(level, node)
    inflow = peek(b, node)
    at, links = links_of(level, node)
    end = at + links
    while at < end:
        for link in range(ROW):
            weight = weight_of(level, node, at + link)
            diagonal += weight
            inflow += weight * peek(x, peek(level.targets, at + link))
        at += ROW
    x[np.uint64(node)] = inflow * (1 / diagonal)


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


def _prolong(start: int, stop: int, level: Graph, *args: Any) -> None:
    _add_correction(start, stop, *args)  # The kernel does not need the level, whose arrays take time to pass.


@kernel
def _add_correction(
    start: int, stop: int, parents: np.ndarray, factor: float, coarse: np.ndarray, x: np.ndarray
) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        if parents[node] != NO_GROUP:
            x[node] += factor * peek(coarse, parents[node])


_KERNELS = Kernels(_forwards, _restrict, _prolong, _backwards)
