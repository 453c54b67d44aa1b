"""One symmetric W-cycle of aggregation multigrid, on all four lanes at once."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from liets.compute.jit import inline, kernel
from liets.compute.simd import fill4, load4, peek, store, where_nonzero
from liets.compute.threads import in_parallel
from liets.flow.stokes.cells import Cells
from liets.flow.stokes.coarsening import Grouping, Level, coarsen, finest_level, group, links_of, weight_of

COARSEST = 400  # nodes, solved directly
SERIAL_BELOW = 10_000  # nodes, too few to be worth waking threads
# Two damped Jacobi sweeps: the Chebyshev pair for eigenvalues from 0.4 to 2.
DAMPING = (0.566, 1.576)
# Piecewise-constant corrections come out too small. Below 2, the cycle stays positive definite.
OVERCORRECTION = 1.6


class Multigrid:
    """An approximate inverse of the velocity Laplacians and of a weighted pressure Laplacian."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.groupings: list[Grouping] = []
        self.levels: list[Level] = []
        self.weigh(None)
        # For each level: scratch, and on coarse ones a right side, a solution and their second rounds.
        self.work = [
            [np.zeros_like(level.diagonal) for _ in range(5 if depth else 1)] for depth, level in enumerate(self.levels)
        ]

    def weigh(self, mobility: np.ndarray | None) -> None:
        """Build the levels, with each face's `mobility` as its weight in the pressure Laplacian."""
        self.levels.clear()
        self.levels.append(finest_level(self.cells, mobility))
        coordinates, leaks = self.cells.coordinates, np.empty((0, 4), np.float32)
        while (depth := len(self.levels) - 1) == 0 or (len(leaks) > COARSEST and len(self.levels[-1].targets)):
            if depth == len(self.groupings):
                grouping, coordinates = group(self.levels[-1], coordinates)
                self.groupings.append(grouping)
            level, leaks = coarsen(self.levels[-1], leaks, self.groupings[depth], self.cells.threads)
            self.levels.append(level)
        self.direct = _factorise(self.levels[-1], leaks)

    def cycle(self, b: np.ndarray, x: np.ndarray, depth: int = 0) -> None:
        """Set `x` to roughly the solution for the right side `b`."""
        level = self.levels[depth]
        if depth == len(self.groupings):
            x[:-1] = self.direct.solve(b[:-1].T.ravel().astype(np.float64)).reshape(4, -1).T
            return
        grouping, scratch = self.groupings[depth], self.work[depth][0]
        _, coarse_b, coarse_x, rest, extra = self.work[depth + 1]
        self._run(_start, b, level.diagonal, DAMPING[0], b, scratch)
        self._run(_relax, b, level, DAMPING[1], b, scratch, x)
        self._run(_restrict, coarse_b, level, grouping.starts, grouping.members, b, x, coarse_b)
        self.cycle(coarse_b, coarse_x, depth + 1)
        if depth + 1 < len(self.groupings):
            self._run(_subtract, rest, self.levels[depth + 1], coarse_b, coarse_x, rest)
            self.cycle(rest, extra, depth + 1)
            coarse_x += extra
        self._run(_prolong, b, level.diagonal, grouping.parents, coarse_x, x)
        self._run(_relax, b, level, DAMPING[1], b, x, scratch)
        self._run(_relax, b, level, DAMPING[0], b, scratch, x)

    def _run(self, function: Any, sized_like: np.ndarray, *args: Any) -> None:
        nodes = len(sized_like) - 1
        in_parallel(function, nodes, self.cells.threads if nodes > SERIAL_BELOW else 1, *args)


def _factorise(level: Level, leaks: np.ndarray) -> Any:
    count, blocks = len(leaks), []
    for index in range(4):
        weights = level.weights[:, index].astype(np.float64)
        links = sparse.csr_array((weights, level.targets, level.starts), shape=(count, count))
        diagonal = links.sum(axis=1) + leaks[:, index]
        blocks.append(sparse.diags_array(np.where(diagonal > 0, diagonal, 1.0)) - links)
    return splu(sparse.block_diag(blocks, format="csc"))


@inline
def _residual(level: Level, b: np.ndarray, x: np.ndarray, node: int) -> Any:
    total = load4(b, 4 * node) - load4(level.diagonal, 4 * node) * load4(x, 4 * node)
    for link in range(*links_of(level, node)):
        total = total + weight_of(level, link) * load4(x, 4 * peek(level.targets, link))
    return where_nonzero(load4(level.diagonal, 4 * node), total)


@kernel
def _start(start: int, stop: int, diagonal: np.ndarray, damping: float, b: np.ndarray, out: np.ndarray) -> None:
    for at in range(4 * start, 4 * stop, 4):
        store(out, at, where_nonzero(load4(diagonal, at), damping * load4(b, at) / load4(diagonal, at)))


@kernel
def _relax(start: int, stop: int, level: Level, damping: float, b: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    for node in range(start, stop):
        diagonal = load4(level.diagonal, 4 * node)
        step = damping * _residual(level, b, x, node) / diagonal
        store(out, 4 * node, where_nonzero(diagonal, load4(x, 4 * node) + step))


@kernel
def _subtract(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    for node in range(start, stop):
        store(out, 4 * node, _residual(level, b, x, node))


@kernel
def _restrict(
    start: int, stop: int, level: Level, starts: np.ndarray, members: np.ndarray, b: np.ndarray, x: np.ndarray,
    out: np.ndarray,
) -> None:  # fmt: skip
    for parent in range(start, stop):
        total = fill4(0)
        for member in range(peek(starts, parent), peek(starts, parent + 1)):
            total = total + _residual(level, b, x, peek(members, member))
        store(out, 4 * parent, total)


@kernel
def _prolong(
    start: int, stop: int, diagonal: np.ndarray, parents: np.ndarray, coarse: np.ndarray, x: np.ndarray
) -> None:
    for node in range(start, stop):
        correction = OVERCORRECTION * load4(coarse, 4 * peek(parents, node))
        store(x, 4 * node, load4(x, 4 * node) + where_nonzero(load4(diagonal, 4 * node), correction))
