"""Algorithms 1, 2 and 3 of Wang and Al Kobaisi, written to be read beside their paper, which grow.py cites.

These engines are the baselines for timing the tuned engine, and references for testing it.
"""

from typing import Any

import numpy as np

from liets.generation.engines.base import Job, to_host
from liets.generation.rule import shift
from liets.jit.kernels import kernel


class ArrayEngine:
    """Base class of the growth engines that keep each solid phase as a boolean array ``(nz, ny, nx)``.

    A subclass adds `step`, which first copies `solid` to `before`, and then sets voxels of `solid` in place.

    Attributes
    ----------
    phases
        The earlier phases and then the growing one, stacked. The phase with label n is ``phases[n - 1]``.
    solid, before
        The growing phase (a view of ``phases[-1]``), and a copy of it from before the last step.
    free
        The voxels in which the phase may grow.
    xp, rng
        The array module, NumPy or CuPy, and a random generator of that module.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        self.xp = job.xp
        self.periodic = job.tiling.periodic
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


class Serial(ArrayEngine):
    """Serial QSGS growth (Wang and Al Kobaisi's Algorithm 1), which sweeps the image voxel by voxel.

    A voxel that turned solid earlier in a sweep can grow further in the same sweep.
    """

    def step(self, probabilities: np.ndarray) -> int:
        self.before = self.solid.copy()
        sources = np.array(self.job.rule.sources) - 1  # from labels to indices of `phases`
        directions = np.array(self.job.rule.directions)
        return _sweep(self.phases, self.free, (sources, directions, probabilities), self.periodic, self.rng)


@kernel
def _sweep(
    phases: np.ndarray, free: np.ndarray, entries: tuple[np.ndarray, ...], periodic: bool, rng: np.random.Generator
) -> int:
    """Take one serial growth step of the last of the boolean `phases`, in place. Return the number of voxels gained.

    `entries` holds three arrays of equal length: the index of a source phase, a direction and a growth probability.
    """
    sources, directions, probabilities = entries
    nz, ny, nx = free.shape
    gained = 0
    for z, y, x in np.ndindex(nz, ny, nx):
        for entry in range(len(sources)):
            if phases[sources[entry], z, y, x]:
                k, j, i = z + directions[entry, 0], y + directions[entry, 1], x + directions[entry, 2]
                if not (0 <= k < nz and 0 <= j < ny and 0 <= i < nx):
                    if not periodic:
                        continue
                    k, j, i = k % nz, j % ny, i % nx
                if free[k, j, i] and not phases[-1, k, j, i] and rng.random() < probabilities[entry]:
                    phases[-1, k, j, i] = True
                    gained += 1
    return gained


class Vectorized(ArrayEngine):
    """Vectorized QSGS growth (Wang and Al Kobaisi's Algorithm 2): one random number per voxel and direction."""

    def step(self, probabilities: np.ndarray) -> int:
        xp = self.xp
        rule = self.job.rule
        masks = self.phases.copy()
        self.before = masks[-1]
        for source, direction, probability in zip(rule.sources, rule.directions, probabilities, strict=True):
            growth = self.rng.random(self.solid.shape, dtype=self.job.precision) < float(probability)
            growth &= masks[source - 1]
            self.solid |= shift(xp, growth, direction, self.periodic)
        self.solid &= self.free
        return int(xp.count_nonzero(self.solid)) - int(xp.count_nonzero(self.before))


class ListIndexed(ArrayEngine):
    """LIETS growth (Wang and Al Kobaisi's Algorithm 3): random numbers only for the neighbours of the growth front.

    The front is a list of the flat indices of solid voxels. In the algorithm as printed, each step replaces the front
    by the newly grown voxels, and growth then dies out. Here a voxel stays in the front for as long as it has a
    neighbour to grow into.
    """

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.unfilled = (self.free & ~self.solid).ravel()
        self.fronts = {source: self.xp.flatnonzero(self.phases[source - 1]) for source in job.rule.sources}

    def step(self, probabilities: np.ndarray) -> int:
        xp = self.xp
        rule = self.job.rule
        nz, ny, nx = self.solid.shape
        self.before = self.solid.copy()
        at_faces = {source: self._at_faces(front) for source, front in self.fronts.items()}
        stays_in_front = {source: xp.zeros(front.size, bool) for source, front in self.fronts.items()}
        grown = []
        for source, (dz, dy, dx), probability in zip(rule.sources, rule.directions, probabilities, strict=True):
            neighbours = self.fronts[source] + ((dz * ny + dy) * nx + dx)
            # The flat offset is wrong for a voxel on a face of the image, whose neighbour may wrap round.
            on_face, z, y, x = at_faces[source]
            z, y, x = z + dz, y + dy, x + dx
            neighbours[on_face] = (z % nz * ny + y % ny) * nx + x % nx
            is_free = self.unfilled[neighbours]
            if not self.periodic:
                is_free[on_face] &= (z >= 0) & (z < nz) & (y >= 0) & (y < ny) & (x >= 0) & (x < nx)
            stays_in_front[source] |= is_free
            candidates = neighbours[is_free]
            grown.append(candidates[self.rng.random(candidates.size, self.job.precision) < float(probability)])
            self.unfilled[grown[-1]] = False
        new = xp.concatenate(grown)
        self.solid.ravel()[new] = True
        self.fronts = {source: front[stays_in_front[source]] for source, front in self.fronts.items()}
        if rule.label in self.fronts:
            self.fronts[rule.label] = xp.concatenate([self.fronts[rule.label], new])
        return int(new.size)

    def _at_faces(self, front: Any) -> tuple[Any, Any, Any, Any]:
        """Find the voxels of the growth `front` that lie on a face of the image.

        Return their positions in `front`, and their z, y and x coordinates.
        """
        nz, ny, nx = self.solid.shape
        z, y, x = self.xp.unravel_index(front, self.solid.shape)
        on_z_face = ((z == 0) | (z == nz - 1)) & (nz > 1)
        on_face = self.xp.flatnonzero(on_z_face | (y == 0) | (y == ny - 1) | (x == 0) | (x == nx - 1))
        return on_face, z[on_face], y[on_face], x[on_face]
