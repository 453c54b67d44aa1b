"""One symmetric W-cycle of aggregation multigrid with Gauss-Seidel sweeps, on all four lanes at once."""

import numpy as np

from liets.properties.permeability.stokes import sweeps
from liets.properties.permeability.stokes.coarsening import coarsen, finest_level, weigh_coarse, weigh_finest
from liets.properties.permeability.stokes.tail import COARSEST, OVERCORRECTION, Tail, cycle
from liets.solvers.groups import Grouping, Links
from liets.solvers.lattice import Lattice


class Multigrid:
    """An approximate inverse of three Laplacians with links of 1, and of a weighted one for pressure."""

    def __init__(self, lattice: Lattice, coordinates: np.ndarray) -> None:
        self.levels, self.slabs = [finest_level(lattice.neighbours, np.empty((0, 4), np.uint8))], [lattice.slabs]
        self.groupings: list[Grouping] = []
        links = Links.finest(lattice.neighbours)
        while not self.groupings or (len(coordinates) > COARSEST and links.join_any):
            level, grouping, coordinates = coarsen(links, self.slabs[-1], coordinates)
            links = Links(level.starts, level.targets)
            self.levels.append(level)
            self.groupings.append(grouping)
            self.slabs.append(grouping.coarse_slabs)
        # The levels above the tail are large enough for threads to share.
        self.shared = 1 + sum(slabs.can_be_shared for slabs in self.slabs[1:-1])
        self.tail = Tail.of(self.levels[self.shared :], [each.parents for each in self.groupings[self.shared :]])
        self.levels[self.shared :] = map(self.tail.level, range(len(self.levels) - self.shared))
        self.work = [tuple(np.zeros((2, *level.diagonal.shape), np.float32)) for level in self.levels[1 : self.shared]]
        self.work.append((self.tail.b[: self.tail.rows[1]], self.tail.x[: self.tail.rows[1]]))

    def weigh(self, diagonal: np.ndarray, velocity: np.ndarray | None = None) -> None:
        """Set the weights for the cells' `diagonal`. A `velocity` under a unit force gives pressure new ones."""
        if len(self.levels[0].diagonal) != len(diagonal):
            self.levels[0] = finest_level(self.levels[0].targets, diagonal)
        self.levels[0] = self.levels[0]._replace(diagonal=diagonal)
        weigh_finest(self.levels[0], self.slabs[0], velocity)
        leaks = np.empty((0, 4), np.float32)
        for depth, grouping in enumerate(self.groupings):
            leaks = weigh_coarse(self.levels[depth], leaks, grouping, self.levels[depth + 1], self.slabs[depth])
        self.tail.invert(leaks)

    def solve(self, b: np.ndarray, x: np.ndarray, identity: float) -> float:
        """Set `x` to roughly the solution for `b`, with `identity` times b added to its pressure. Return b . x."""
        self.cycle(b, x)
        return float(sum(self.slabs[0].each(sweeps.finish, self.levels[0], identity, b, x)))

    def cycle(self, b: np.ndarray, x: np.ndarray, depth: int = 0) -> None:
        """Improve `x`. On the finest level it counts as zero at the start, and its pressure is left scaled."""
        level, slabs, parents = self.levels[depth], self.slabs[depth], self.groupings[depth].parents
        (coarse_b, coarse_x), visits = self.work[depth], 2 if depth + 1 < len(self.groupings) else 1
        slabs.in_turn(sweeps.forwards, False, level, b, x)
        self.slabs[depth + 1].each(_clear, coarse_b, coarse_x)
        slabs.each(sweeps.restrict, level, parents, (b, x, coarse_b))
        if depth + 1 == self.shared:
            cycle(self.tail, visits)
        for _ in range(visits if depth + 1 < self.shared else 0):
            self.cycle(coarse_b, coarse_x, depth + 1)
        slabs.each(sweeps.prolong, level, parents, OVERCORRECTION, (coarse_x, x))
        slabs.in_turn(sweeps.backwards, True, level, b, x)


def _clear(start: int, stop: int, *vectors: np.ndarray) -> None:
    for vector in vectors:
        vector[start:stop] = 0
