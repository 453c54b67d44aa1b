"""The tuned engine on the CPU: one draw per voxel, one bit of phase, and budgets touched only at the front."""

import numpy as np

from liets.generation.budgets import LARGEST, Rates, draw_budgets, quantiles
from liets.generation.counting import ALL_AROUND, BEDDED, BEDDED_PLANES, COUNT_PLANES, MIRRORED, MIRRORED_PLANES
from liets.generation.engines.base import Job
from liets.generation.neighbours import Growing, grow_step
from liets.generation.tiles import Beyond
from liets.jit.memory import aligned_zeros
from liets.jit.threads import in_parallel

VOXELS_PER_PIECE = 3_000_000  # about half a millisecond of work


class TunedState:
    """What the CPU and the GPU start from.

    Images 0 and 1 are the growing phase, taking turns; image 1 + m is the earlier phase m.
    """

    def __init__(self, job: Job) -> None:
        self.job, self.tiling, rule = job, job.tiling, job.rule
        self.beyond: Beyond = "wrap" if self.tiling.periodic else "empty"
        self.images = self.tiling.empty(2 + len(job.earlier))
        self.images[0] = job.start
        for label, bits in enumerate(job.earlier, start=1):
            np.bitwise_and(bits, self.tiling.inside(), out=self.images[1 + label])
        for image in self.images:
            self.tiling.fill_ghosts(image, self.beyond)
        self.turn = 0
        self.z_neighbours = self.tiling.z_neighbours(self.beyond if self.tiling.shape[0] > 1 else "empty")
        # A voxel is filled along a direction by the neighbour that lies the opposite way.
        images = [0 if source == rule.label else 1 + source for source in rule.sources]
        self.terms = np.column_stack([images, -np.array(rule.directions)])
        self.rates = Rates(len(self.terms))
        self.key = job.rng.integers(2**64, dtype=np.uint64)
        self.budget_shape = (self.tiling.shape[0], self.tiling.body, 32)

    def host_budgets(self) -> np.ndarray:
        """Return the budgets, drawn on the CPU."""
        budgets = aligned_zeros(self.budget_shape, np.uint16)
        draw = budgets.reshape(-1).view(np.uint64), self.key, quantiles(self.job.hits)
        in_parallel(draw_budgets, budgets.size // 4, self.tiling.threads, *draw)
        if self.job.unevenness:
            self.job.unevenness.scale(budgets, self.tiling)
        return budgets


class Tuned(TunedState):
    """This engine grows on CPU threads."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.budgets = self.host_budgets()
        self._merge_terms()

    def _merge_terms(self) -> None:
        """Count a phase's neighbours, rather than visit each, where they share probabilities."""
        terms: list[list[int]] = []
        planes: list[tuple[np.intp, int]] = []
        for image in sorted(set(self.terms[:, 0].tolist())):
            ways = np.flatnonzero(self.terms[:, 0] == image)
            complete = len(ways) == (26 if self.tiling.shape[0] > 1 else 8)
            if complete and np.ptp(self.job.rule.reference[ways]) == 0:
                terms.append([image, ALL_AROUND, 0, 0])
                planes += [(ways[0], 2**plane) for plane in range(COUNT_PLANES)]
            elif len(ways) > 10 and (alike := self._mirror_images(ways)):
                kind, odd, alike = self._bedding(alike)
                terms.append([image, kind, odd, 0])
                layout = BEDDED_PLANES if kind == BEDDED else MIRRORED_PLANES
                planes += [(alike.get(axes, ways[0]), worth * (axes in alike)) for axes, worth in layout]
            else:
                terms += self.terms[ways].tolist()
                planes += [(way, 1) for way in ways]
        self.terms = np.array(terms)
        self.plane_ways, self.plane_worth = np.array(planes).T
        self.lane_rates = aligned_zeros((len(planes), 32), np.uint16)

    def _mirror_images(self, ways: np.ndarray) -> dict[tuple[int, ...], np.intp]:
        """Return one way for each set of axes crossed, if every mirror image of it is as likely. Otherwise none."""
        groups: dict[tuple[int, ...], list[np.intp]] = {}
        for way in ways:
            groups.setdefault(tuple(np.abs(self.terms[way, 1:]).tolist()), []).append(way)
        reference = self.job.rule.reference
        if all(len(group) == 2 ** sum(axes) and np.ptp(reference[group]) == 0 for axes, group in groups.items()):
            return {axes: group[0] for axes, group in groups.items()}
        return {}

    def _bedding(self, alike: dict[tuple[int, ...], np.intp]) -> tuple[int, int, dict[tuple[int, ...], np.intp]]:
        """Return the kind of term, its odd axis, and `alike` with that axis and z swapped."""
        for odd, order in enumerate([(0, 1, 2), (1, 0, 2), (2, 1, 0)]):
            turned = {tuple(axes[index] for index in order): way for axes, way in alike.items()}
            chance = {axes: self.job.rule.reference[way] for axes, way in turned.items()}.get
            if chance((0, 1, 0)) == chance((0, 0, 1)) == chance((0, 1, 1)) and chance((1, 1, 0)) == chance((1, 0, 1)):
                return BEDDED, odd, turned
        return MIRRORED, 0, alike

    def step(self, probabilities: np.ndarray) -> int:
        rates = np.minimum(self.rates.next(probabilities)[self.plane_ways] * self.plane_worth, LARGEST)
        if not rates.any():
            return 0
        tiling = self.tiling
        growing = Growing(self.images, self.budgets, self.lane_rates, self.terms, self.job.free)
        layout = tiling.layout(self.beyond)._replace(z_neighbours=self.z_neighbours)
        self.lane_rates[:] = rates[:, None]
        planes, threads = tiling.shape[0], tiling.threads
        pieces = min(32, 1 + self.budgets.size // (threads * VOXELS_PER_PIECE))

        def step(start: int, stop: int) -> int:
            # Every other step starts at the far end, whose budgets are still in the processor's cache.
            return grow_step(
                *((planes - stop, planes - start) if self.turn else (start, stop)), growing, self.turn, layout
            )

        gained = sum(in_parallel(step, planes, threads, pieces=pieces))
        self.turn = 1 - self.turn
        return gained

    def current(self) -> np.ndarray:
        return self.images[self.turn]

    def previous(self) -> np.ndarray:
        return self.images[1 - self.turn]
