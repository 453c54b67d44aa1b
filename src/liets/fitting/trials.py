"""The search for a recipe, among trial rocks that are measured in their geometry alone."""

import functools
from typing import Any

import numpy as np

from liets import progress
from liets.errors import LietsError
from liets.fitting.search import Surface
from liets.fitting.signature import TOLERANCES, Tally
from liets.fitting.space import RecipeSpace
from liets.fitting.target import Target
from liets.generation.grow import grow_quietly
from liets.generation.recipe import Recipe
from liets.jit.threads import in_parallel

EXPLORING = 32  # trials, for each way of smoothing
FIRST_ROUNDS = (0.45, 0.35, 0.3, 0.25)  # radii of the trust region, from each start
LAST_ROUNDS = (0.25, 0.25, 0.2, 0.2, 0.2, 0.15, 0.15, 0.15)  # from the better one
STARTS = (  # much uneven cement on angular grains, and little on round ones
    (0.5, 0.4, 0.35, 0.4, 0.7, 0.4, 0.3, 0.6, 0.3, 0.3, 0.5),
    (0.5, 0.8, 0.35, 0.3, 0.25, 0.5, 0.3, 0.3, 0.3, 0.5, 0.5),
)
AVERAGED = 4  # last rounds, whose ends scatter about the best point
ROUND = 32  # trials
SURFACE_AT, ROUGHNESS_AT = 0, 1  # among the differences


class Trials:
    """Trial rocks are grown and measured side by side. Each has its own random seed, whichever thread takes it."""

    def __init__(self, target: Target, space: RecipeSpace, voxel_um: float, seed: int, threads: int) -> None:
        self.target, self.space, self.threads = target, space, threads
        self.fixed = {"shape": target.trial_shape[::-1], "voxel_size_um": voxel_um}
        self.rng, self.done = np.random.default_rng(seed), 0
        self.smoothings = ("median",) if target.factor > 1 else ("median", "none")
        self.planned = EXPLORING * len(self.smoothings) + ROUND * (2 * len(FIRST_ROUNDS) + len(LAST_ROUNDS) + 1)

    def measure(self, recipes: list[dict[str, Any]]) -> list[Tally | None]:
        """Grow and tally each recipe, with None for one that cannot be grown."""
        seeds = self.rng.integers(2**62, size=len(recipes)).tolist()

        def one(index: int) -> Tally | None:
            try:
                with progress.hidden():
                    voxels = grow_quietly(Recipe.parse(growable(recipes[index] | self.fixed)), seeds[index], 1)
            except LietsError:
                return None
            return self.target.measure(voxels == 0)

        parts = in_parallel(lambda *span: [*map(one, range(*span))], len(recipes), self.threads, pieces=ROUND)
        self.done += len(recipes)
        progress.report("Fitting", min(self.done / self.planned, 0.99))
        return [tally for part in parts for tally in part]

    def _differences(self, smooth: str, points: np.ndarray) -> list[np.ndarray | None]:
        tallies = self.measure([self.space.keys(point, smooth) for point in points])
        return [None if tally is None else self.target.differences(tally) * self.target.weights for tally in tallies]

    def search(self) -> tuple[np.ndarray, str]:
        """Return the best point of the `space`, and its smoothing.

        A loose and a dense pack can look much alike, so the search starts from one of each.
        """
        count = self.space.dimensions
        tried = {}
        for smooth in self.smoothings:
            tried[smooth] = Surface(
                functools.partial(self._differences, smooth), self.space.complexity, count, self.rng
            )
            tried[smooth].explore(np.zeros(count), np.ones(count), EXPLORING)
        grown = {
            smooth: np.array(surface.differences) for smooth, surface in tried.items() if len(surface.points) > count
        }
        if not grown:
            raise LietsError("No recipe of grains and cement could be grown at this porosity. Check the pore value.")
        smooth = min(grown, key=lambda way: np.quantile(np.abs(grown[way][:, ROUGHNESS_AT]), 0.2))
        surface, errors = tried[smooth], grown[smooth][:, SURFACE_AT] / self.target.weights[SURFACE_AT]
        self.space, points = self.space.levelled(np.array(surface.points), errors * TOLERANCES["surface"])
        surface.points = list(points)
        ends = []
        for start in STARTS:
            point = np.array(start[:count])
            for radius in FIRST_ROUNDS:
                point, cost = surface.improve(point, radius, ROUND)
            ends.append((cost, point))
        path = [min(ends, key=lambda end: end[0])[1]]
        for radius in LAST_ROUNDS:
            path.append(surface.improve(path[-1], radius, ROUND)[0])
        return np.mean(path[-AVERAGED:], axis=0), smooth


def growable(keys: dict[str, Any]) -> dict[str, Any]:
    """Return a recipe's keys, without patches, if the image is too small to hold one."""
    volume_um3 = np.prod(keys["shape"], dtype=float) * keys["voxel_size_um"] ** 3
    phases = [
        phase
        for phase in keys.get("extra_phases", ())
        if phase["fraction"] * volume_um3 > 0.53 * phase.get("grain_diameter_um", 0) ** 3
    ]
    return keys | {"extra_phases": phases} if phases else {key: keys[key] for key in keys if key != "extra_phases"}
