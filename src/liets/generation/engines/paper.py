"""The paper's three algorithms, written to be read beside it. They are baselines and oracles."""

from typing import Any

import numpy as np

from liets.generation.engines.base import Job, to_host
from liets.generation.rule import shift
from liets.jit.kernels import kernel


class _OnArrays:
    """What the three share: one boolean array for each phase, the growing one last."""

    def __init__(self, job: Job) -> None:
        self.job, self.xp, self.periodic = job, job.xp, job.tiling.periodic
        images = [*job.earlier, job.start]
        self.phases = job.xp.asarray(np.stack([job.tiling.unpack(bits) for bits in images]))
        self.solid = self.phases[-1]
        self.before = self.solid.copy()
        self.free = job.xp.asarray(job.free_voxels())
        self.rng = job.xp.random.default_rng(int(job.rng.integers(2**63)))

    def current(self) -> np.ndarray:
        return self.job.tiling.pack(to_host(self.solid))

    def previous(self) -> np.ndarray:
        return self.job.tiling.pack(to_host(self.before))


class Serial(_OnArrays):
    """This is the paper's Algorithm 1. A voxel grown earlier in a sweep can grow again in the same sweep."""

    def step(self, probabilities: np.ndarray) -> int:
        self.before = self.solid.copy()
        sources, directions = np.array(self.job.rule.sources) - 1, np.array(self.job.rule.directions)
        return _sweep(self.phases, self.free, (sources, directions, probabilities), self.periodic, self.rng)


@kernel
def _sweep(
    phases: np.ndarray, free: np.ndarray, ways: tuple[np.ndarray, ...], periodic: bool, rng: np.random.Generator
) -> int:
    sources, directions, probabilities = ways
    nz, ny, nx = free.shape
    gained = 0
    for z, y, x in np.ndindex(nz, ny, nx):
        for way in range(len(sources)):
            if phases[sources[way], z, y, x]:
                k, j, i = z + directions[way, 0], y + directions[way, 1], x + directions[way, 2]
                if not (0 <= k < nz and 0 <= j < ny and 0 <= i < nx):
                    if not periodic:
                        continue
                    k, j, i = k % nz, j % ny, i % nx
                if free[k, j, i] and not phases[-1, k, j, i] and rng.random() < probabilities[way]:
                    phases[-1, k, j, i] = True
                    gained += 1
    return gained


class Vectorized(_OnArrays):
    """This is the paper's Algorithm 2: one random number for every voxel and direction."""

    def step(self, probabilities: np.ndarray) -> int:
        xp, rule = self.xp, self.job.rule
        masks = self.phases.copy()
        self.before = masks[-1]
        for source, direction, probability in zip(rule.sources, rule.directions, probabilities, strict=True):
            growth = self.rng.random(self.solid.shape, dtype=self.job.precision) < float(probability)
            growth &= masks[source - 1]
            self.solid |= shift(xp, growth, direction, self.periodic)
        self.solid &= self.free
        return int(xp.count_nonzero(self.solid)) - int(xp.count_nonzero(self.before))


class ListIndexed(_OnArrays):
    """This is the paper's Algorithm 3 (LIETS): random numbers only for the neighbours of the active front.

    As printed, the front is replaced by the newly grown voxels and growth dies out. Here a voxel stays in
    the front for as long as it has a neighbour to grow into.
    """

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.room = (self.free & ~self.solid).ravel()
        self.fronts = {source: self.xp.flatnonzero(self.phases[source - 1]) for source in job.rule.sources}

    def step(self, probabilities: np.ndarray) -> int:
        xp, rule, (nz, ny, nx) = self.xp, self.job.rule, self.solid.shape
        self.before = self.solid.copy()
        at_faces = {source: self._at_faces(front) for source, front in self.fronts.items()}
        alive = {source: xp.zeros(front.size, bool) for source, front in self.fronts.items()}
        grown = []
        for source, (dz, dy, dx), probability in zip(rule.sources, rule.directions, probabilities, strict=True):
            neighbours = self.fronts[source] + ((dz * ny + dy) * nx + dx)
            outer, z, y, x = at_faces[source]
            z, y, x = z + dz, y + dy, x + dx
            neighbours[outer] = (z % nz * ny + y % ny) * nx + x % nx
            void = self.room[neighbours]
            if not self.periodic:
                void[outer] &= (z >= 0) & (z < nz) & (y >= 0) & (y < ny) & (x >= 0) & (x < nx)
            alive[source] |= void
            candidates = neighbours[void]
            grown.append(candidates[self.rng.random(candidates.size, self.job.precision) < float(probability)])
            self.room[grown[-1]] = False
        new = xp.concatenate(grown)
        self.solid.ravel()[new] = True
        self.fronts = {source: front[alive[source]] for source, front in self.fronts.items()}
        if rule.label in self.fronts:
            self.fronts[rule.label] = xp.concatenate([self.fronts[rule.label], new])
        return int(new.size)

    def _at_faces(self, front: Any) -> tuple[Any, Any, Any, Any]:
        """Return the places in `front`, and z, y and x, of the few voxels whose neighbours may lie beyond a face."""
        (nz, ny, nx), (z, y, x) = self.solid.shape, self.xp.unravel_index(front, self.solid.shape)
        on_z_face = ((z == 0) | (z == nz - 1)) & (nz > 1)
        outer = self.xp.flatnonzero(on_z_face | (y == 0) | (y == ny - 1) | (x == 0) | (x == nx - 1))
        return outer, z[outer], y[outer], x[outer]
