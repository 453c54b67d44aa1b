"""The small levels of the multigrid, side by side in one set of arrays, so that one call cycles through them all."""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import fill4, load4, store
from liets.properties.permeability.stokes.coarsening import Level
from liets.properties.permeability.stokes.sweeps import add_correction, add_residual, sweep_backwards, sweep_forwards

COARSEST = 100  # nodes, solved directly
# Piecewise-constant corrections come out too small. Below 2, the cycle stays positive definite.
OVERCORRECTION = 1.8


class Tail(NamedTuple):
    """Level d has the rows from `rows[d]` of the arrays over nodes, and the links from `links[d]`."""

    levels: Level
    parents: np.ndarray
    b: np.ndarray
    x: np.ndarray
    rows: np.ndarray
    links: np.ndarray
    inverses: np.ndarray  # of the last level, by row, column and lane. Empty if that has no links, and is large
    visits: np.ndarray  # still to be paid to the level below each

    @classmethod
    def of(cls, levels: list[Level], parents: list[np.ndarray]) -> "Tail":
        """Join the smallest levels. The `parents` are of each level but the last."""
        whole = Level(*map(np.concatenate, zip(*levels, strict=True)))
        rows, links = (
            np.cumsum([0, *sizes])
            for sizes in zip(*((len(each.starts), len(each.targets)) for each in levels), strict=True)
        )
        joined = np.zeros(rows[-1], np.int32)
        for first, own in zip(rows, parents, strict=False):
            joined[first : first + len(own)] = own
        last = len(levels[-1].starts) - 1
        inverses = np.zeros((last * (last <= COARSEST),) * 2 + (4,), np.float32)
        b, x = np.zeros((2, rows[-1], 4), np.float32)
        return cls(whole, joined, b, x, rows, links, inverses, np.zeros(len(levels), np.int64))

    def level(self, depth: int) -> Level:
        """Return a view of one."""
        nodes, links = (slice(*bounds[depth : depth + 2]) for bounds in (self.rows, self.links))
        starts, targets, weights, diagonal = self.levels
        return Level(starts[nodes], targets[links], weights[links], diagonal[nodes])

    def invert(self, leaks: np.ndarray) -> None:
        """Invert the last level, once it has its weights and those `leaks`."""
        if count := len(self.inverses):
            level = self.level(len(self.visits) - 1)
            links = np.zeros((count, count + 1, 4))
            links[np.repeat(np.arange(count), np.diff(level.starts)), level.targets] = (
                level.weights.astype(np.uint32) << 16
            ).view(np.float32)
            matrices = -(links[:, :-1] + links[:, :-1].transpose(1, 0, 2)) / 2
            diagonal = leaks - matrices.sum(axis=1)
            matrices[np.arange(count), np.arange(count)] = np.where(diagonal > 0, diagonal, 1.0)
            _invert(matrices)
            self.inverses[...] = matrices


@kernel
def _invert(matrices: np.ndarray) -> None:
    """Invert them in place, by Gauss and Jordan. LAPACK would wake threads that then spin beside ours."""
    count = len(matrices)
    for pivot in range(count):
        own = 4 * count * pivot
        scale = 1 / load4(matrices, own + 4 * pivot)
        store(matrices, own + 4 * pivot, scale * 0 + 1)
        for at in range(own, own + 4 * count, 4):
            store(matrices, at, scale * load4(matrices, at))
        for row in range(0, 4 * count * count, 4 * count):
            if row != own:
                factor = load4(matrices, row + 4 * pivot)
                store(matrices, row + 4 * pivot, factor * 0)
                for at in range(0, 4 * count, 4):
                    store(matrices, row + at, load4(matrices, row + at) - factor * load4(matrices, own + at))


@inline
def _multiply(matrices: np.ndarray, b: np.ndarray, x: np.ndarray) -> None:
    for row in range(len(matrices)):
        store(x, 4 * row, fill4(0))
    for column in range(len(matrices)):  # they are symmetric, and this way no sum waits for the one before
        for row in range(len(matrices)):
            store(
                x,
                4 * row,
                load4(x, 4 * row) + load4(matrices, 4 * (column * len(matrices) + row)) * load4(b, 4 * column),
            )


@kernel
def cycle(tail: Tail, times: int) -> None:
    """Improve the first level's `x` by that many W-cycles."""
    (starts, targets, weights, diagonal), last = tail.levels, len(tail.visits) - 1
    depth, is_arriving = 0, True
    while times:
        first, end, link = tail.rows[depth], tail.rows[depth + 1], tail.links[depth]
        level, count = Level(starts[first:end], targets[link:], weights[link:], diagonal[first:end]), end - first - 1
        parents, b, x = tail.parents[first:end], tail.b[first:end], tail.x[first:end]
        if depth == last and len(tail.inverses):
            _multiply(tail.inverses, b, x)
        elif is_arriving:
            sweep_forwards(0, count, level, b, x)
        if depth < last and is_arriving:
            for node in range(end, tail.rows[depth + 2]):
                store(tail.b, 4 * node, fill4(0))
                store(tail.x, 4 * node, fill4(0))
            add_residual(0, count, level, parents, (b, x, tail.b[end:]))
            tail.visits[depth] = 2 if depth + 1 < last else 1
        if depth < last and tail.visits[depth]:
            tail.visits[depth] -= 1
            depth, is_arriving = depth + 1, True
            continue
        if depth < last:
            add_correction(0, count, level, parents, OVERCORRECTION, (tail.x[end:], x))
            sweep_backwards(0, count, level, b, x)
        times -= depth == 0
        depth, is_arriving = max(depth - 1, 0), depth == 0
