"""The multigrid preconditioner of Stokes flow, for four graph Laplacians at once in single precision.

The four SIMD lanes of a vector hold the three components of velocity and the pressure. The large levels go through
the shared `liets.solvers.multigrid.w_cycle`, on threads. The small levels, called the tail, go through one kernel.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import fill4, load4, store
from liets.properties.permeability.stokes import sweeps
from liets.properties.permeability.stokes.coarsening import Level, coarsen, finest_level, weigh_coarse, weigh_finest
from liets.properties.permeability.stokes.sweeps import add_correction, add_residual, sweep_backwards, sweep_forwards
from liets.solvers.groups import Grouping, Links
from liets.solvers.lattice import Lattice
from liets.solvers.multigrid import Kernels, Stage, w_cycle

COARSEST = 100  # A level with at most this many nodes is solved directly.
# Piecewise-constant corrections come out too small. With a factor below 2, a W-cycle stays positive definite.
OVERCORRECTION = 1.8

_KERNELS = Kernels(sweeps.forwards, sweeps.restrict, sweeps.prolong, sweeps.backwards)


class Multigrid:
    """An aggregation multigrid preconditioner for three velocity Laplacians and one weighted pressure Laplacian.

    All four share the cells of `lattice`, whose voxel `coordinates` guide the coarsening. Call `weigh` before `solve`.
    """

    def __init__(self, lattice: Lattice, coordinates: np.ndarray) -> None:
        self.levels = [finest_level(lattice.neighbours, np.empty((0, 4), np.uint8))]
        self.slabs = [lattice.slabs]
        self.groupings: list[Grouping] = []
        links = Links.finest(lattice.neighbours)
        while not self.groupings or (len(coordinates) > COARSEST and links.has_any):
            level, grouping, coordinates = coarsen(links, self.slabs[-1], coordinates)
            links = Links(level.starts, level.targets)
            self.levels.append(level)
            self.groupings.append(grouping)
            self.slabs.append(grouping.coarse_slabs)

        # The tail starts at the first coarse level that is too small for threads to share.
        top = 1 + sum(slabs.is_worth_threading for slabs in self.slabs[1:-1])
        self.tail = Tail.of(self.levels[top:], [grouping.parents for grouping in self.groupings[top:]])
        self.levels[top:] = [self.tail.level(depth) for depth in range(len(self.levels) - top)]
        work = [tuple(np.zeros((2, *level.diagonal.shape), np.float32)) for level in self.levels[1:top]]
        work.append((self.tail.b[: self.tail.rows[1]], self.tail.x[: self.tail.rows[1]]))
        self.stages = [
            Stage(
                level=self.levels[depth],
                slabs=self.slabs[depth],
                parents=self.groupings[depth].parents,
                coarse_slabs=self.slabs[depth + 1],
                coarse_b=coarse_b,
                coarse_x=coarse_x,
                visits=2 if depth + 1 < len(self.groupings) else 1,  # one direct solve is enough
                overcorrection=OVERCORRECTION,
            )
            for depth, (coarse_b, coarse_x) in enumerate(work)
        ]

    def weigh(self, diagonal: np.ndarray, velocity: np.ndarray | None = None) -> None:
        """Compute the matrices of all multigrid levels, from the finest level's (cells + 1, 4) `diagonal`.

        If `velocity`, the response to a unit body force, is given, the links of the pressure Laplacian are weighted by
        that local mobility. Otherwise they keep their previous weights.
        """
        if len(self.levels[0].diagonal) != len(diagonal):  # on the first call
            self.levels[0] = finest_level(self.levels[0].targets, diagonal)
        self.levels[0] = self.levels[0]._replace(diagonal=diagonal)
        self.stages[0] = self.stages[0]._replace(level=self.levels[0])
        weigh_finest(self.levels[0], self.slabs[0], velocity)
        leaks = np.empty((0, 4), np.float32)
        for depth, grouping in enumerate(self.groupings):
            leaks = weigh_coarse(self.levels[depth], leaks, grouping, self.levels[depth + 1], self.slabs[depth])
        self.tail.invert(leaks)

    def solve(self, b: np.ndarray, x: np.ndarray, identity_weight: float) -> float:
        """Set `x` to the multigrid preconditioner applied to `b`, and return the dot product b·x.

        `identity_weight` times the pressure lane of `b` is added to the pressure lane of `x`.
        """
        self.cycle(b, x)
        return float(sum(self.slabs[0].map_nodes(sweeps.finish, self.levels[0], identity_weight, b, x)))

    def cycle(self, b: np.ndarray, x: np.ndarray) -> None:
        """Set `x` to an approximate solution of A x = b, by one multigrid W-cycle from zero.

        The pressure lane of `x` is left multiplied by each cell's `scale_of`, which `solve` divides out.
        """
        w_cycle(self.stages, _KERNELS, self._solve_tail, b, x)

    def _solve_tail(self, b: np.ndarray, x: np.ndarray) -> None:
        _cycle_tail(self.tail, self.stages[-1].visits)  # b and x are views of the tail's own arrays


class Tail(NamedTuple):
    """The small levels of the Stokes multigrid, concatenated so that one compiled call can cycle through them all.

    Level d starts at row `rows[d]` of the arrays over nodes, and at row `links[d]` of the arrays over links.
    """

    levels: Level
    parents: np.ndarray
    b: np.ndarray
    x: np.ndarray
    rows: np.ndarray
    links: np.ndarray
    inverses: np.ndarray  # (row, column, lane), for the last level; empty if that level is large and has no links
    visits: np.ndarray  # work space: how many more times each level must visit the next coarser one

    @classmethod
    def of(cls, levels: list[Level], parents: list[np.ndarray]) -> "Tail":
        """Concatenate multigrid `levels`, fine to coarse. `parents[d]` maps the nodes of level d to those of d + 1."""
        concatenated = Level(*map(np.concatenate, zip(*levels, strict=True)))
        rows = np.cumsum([0, *(len(level.starts) for level in levels)])
        links = np.cumsum([0, *(len(level.targets) for level in levels)])
        all_parents = np.zeros(rows[-1], np.int32)
        for first, level_parents in zip(rows, parents, strict=False):
            all_parents[first : first + len(level_parents)] = level_parents
        coarsest_nodes = len(levels[-1].starts) - 1
        size = coarsest_nodes if coarsest_nodes <= COARSEST else 0
        inverses = np.zeros((size, size, 4), np.float32)
        b, x = np.zeros((2, rows[-1], 4), np.float32)
        return cls(concatenated, all_parents, b, x, rows, links, inverses, np.zeros(len(levels), np.int64))

    def level(self, depth: int) -> Level:
        """Return the multigrid level at `depth` within the tail, as views of the concatenated arrays."""
        nodes = slice(self.rows[depth], self.rows[depth + 1])
        links = slice(self.links[depth], self.links[depth + 1])
        starts, targets, weights, diagonal = self.levels
        return Level(starts[nodes], targets[links], weights[links], diagonal[nodes])

    def invert(self, leaks: np.ndarray) -> None:
        """Store the dense inverses of the coarsest level's four matrices, whose row sums are `leaks`.

        Call this after that level's link weights have been set.
        """
        count = len(self.inverses)
        if not count:
            return
        level = self.level(len(self.visits) - 1)
        weights = (level.weights.astype(np.uint32) << 16).view(np.float32)  # from bfloat16
        links = np.zeros((count, count + 1, 4))
        links[np.repeat(np.arange(count), np.diff(level.starts)), level.targets] = weights
        matrices = -(links[:, :-1] + links[:, :-1].transpose(1, 0, 2)) / 2
        diagonal = leaks - matrices.sum(axis=1)
        matrices[np.arange(count), np.arange(count)] = np.where(diagonal > 0, diagonal, 1.0)
        _invert(matrices)
        self.inverses[...] = matrices


@kernel
def _invert(matrices: np.ndarray) -> None:
    """Invert four matrices, stored as (row, column, 4), in place by Gauss-Jordan elimination without pivoting.

    LAPACK is avoided because it would start threads that then compete with the solver's.
    """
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
    """Set each of the four lanes of `x` to that lane's symmetric matrix times that lane of `b`."""
    count = len(matrices)
    for row in range(count):
        store(x, 4 * row, fill4(0))
    for column in range(count):  # by columns, so that no sum waits for the one before
        for row in range(count):
            store(x, 4 * row, load4(x, 4 * row) + load4(matrices, 4 * (column * count + row)) * load4(b, 4 * column))


@kernel
def _cycle_tail(tail: Tail, times: int) -> None:
    """Run `times` multigrid W-cycles on the small levels in `tail`, improving `tail.x` on the first of those levels.

    This is `liets.solvers.multigrid.w_cycle` compiled as one loop, because a small level costs less than a call from
    Python. With `w_cycle` on every level, Stokes flow in 100³ voxels of Berea sandstone takes 13% longer (249 against
    221 ms on one thread). At 200³ the difference is 3% on one thread.
    """
    starts, targets, weights, diagonal = tail.levels
    last = len(tail.visits) - 1
    depth = 0
    is_descending = True  # False on the return from a coarser level
    while times:
        first = tail.rows[depth]
        end = tail.rows[depth + 1]
        link = tail.links[depth]
        level = Level(starts[first:end], targets[link:], weights[link:], diagonal[first:end])
        count = end - first - 1
        parents = tail.parents[first:end]
        b = tail.b[first:end]
        x = tail.x[first:end]
        if depth == last and len(tail.inverses):
            _multiply(tail.inverses, b, x)
        elif is_descending:
            sweep_forwards(0, count, level, b, x)
        if depth < last and is_descending:
            for node in range(end, tail.rows[depth + 2]):
                store(tail.b, 4 * node, fill4(0))
                store(tail.x, 4 * node, fill4(0))
            add_residual(0, count, level, parents, b, x, tail.b[end:])
            tail.visits[depth] = 2 if depth + 1 < last else 1
        if depth < last and tail.visits[depth]:
            tail.visits[depth] -= 1
            depth += 1
            is_descending = True
            continue
        if depth < last:
            add_correction(0, count, level, parents, OVERCORRECTION, tail.x[end:], x)
            sweep_backwards(0, count, level, b, x)
        is_descending = depth == 0  # a cycle is complete, and the next one starts
        times -= is_descending
        depth = max(depth - 1, 0)
