"""Adjust a twin that has its scan's geometry, until it has the scan's permeability and formation factor too."""

from collections.abc import Callable

import numpy as np

from liets import progress
from liets.errors import LietsError
from liets.fitting import space
from liets.fitting.check import BLOCK_VOXELS, LARGEST_GROWN, Check, flows_along
from liets.fitting.matching import Keys, Matcher, Trial, Wanted, run_trials
from liets.fitting.target import Target
from liets.fitting.textures import CONDUCTIVITY, LEAST_CONDUCTIVITY, LEAST_PERMEABILITY, grown
from liets.warning_codes import warning

TOLERANCE = 0.1  # relative, of both matched properties
EXPLORING = 16  # trial rocks that train the surrogate before the search
BUDGET = 72  # trial rocks in all
PERMEABILITY = "permeability"  # the key of a trial's permeability, which is in voxels²


def scans_flow(pore: np.ndarray, threads: int) -> np.ndarray:
    """Return a scan's permeability in voxels² and the inverse of its formation factor, each as the mean of three axes.

    `pore` is the scan as a boolean image. Raise if no pore path crosses it.
    """
    with progress.hidden():
        found = flows_along(pore, [0, 1, 2], threads).mean(axis=0)
    if not found.all():
        raise LietsError(
            "No path crosses the scan through its pores, so there is no flow to match. Leave out `match_flow`."
        )
    return np.asarray(found)


def match_flow(
    target: Target, flow: np.ndarray, keys_at: Callable[[np.ndarray], Keys], start: np.ndarray, seed: int, threads: int
) -> tuple[np.ndarray, float, Check, list[str]]:
    """Find the texture nearest to `start` whose rocks have a scan's permeability and formation factor.

    `flow` holds the scan's values, from `scans_flow`. `keys_at` gives the recipe's keys for a texture. Return the
    texture, the factor on its grain size, the ratios of its flow to the scan's, and any warnings.

    The trial rocks are solved on a subsampled grid, and corrected by a few rocks that are solved on both grids.
    """
    edge = min(BLOCK_VOXELS * target.factor, LARGEST_GROWN)
    step = target.factor
    first = keys_at(start)
    fixed = {"shape": [min(size, edge) for size in first["shape"]], "voxel_size_um": first["voxel_size_um"]}
    rng = np.random.default_rng([seed, 2])

    def solve(keys: Keys, seed: int, axes: list[int], step: int) -> np.ndarray | None:
        """Grow a rock and solve it on every `step`-th voxel. Return its permeability and conductivity, or None."""
        rock = grown(keys | fixed, seed)
        if not rock:
            return None
        pore = np.ascontiguousarray(rock.voxels[::step, ::step, ::step] == 0)
        return np.asarray(np.nanmean(flows_along(pore, axes, 1), axis=0) * [step**2, 1])

    gain = np.ones(2)  # from the subsampled grid to the full one
    if step > 1:
        seeds = rng.integers(2**62, size=4).tolist()
        jobs = []
        for own_step in 1, step:
            jobs += [(first, each, [index % 3], own_step) for index, each in enumerate(seeds)]
        fine, subsampled = np.reshape(run_trials(solve, jobs, threads), (2, -1, 2)).sum(axis=1)
        if subsampled.all():
            gain = fine / subsampled

    def trial(keys: Keys, seed: int) -> Trial:
        found = solve(keys, seed, [0, 1, 2], step)
        if found is None:
            return {}
        permeability, conductivity = np.maximum(gain * found, [LEAST_PERMEABILITY, LEAST_CONDUCTIVITY]).tolist()
        return {PERMEABILITY: permeability, CONDUCTIVITY: conductivity}

    wanted = [
        Wanted("permeability", PERMEABILITY, flow[0], power=2, tolerance=TOLERANCE),
        Wanted("formation factor", CONDUCTIVITY, flow[1], power=0, tolerance=TOLERANCE),
    ]
    free = [index for index in range(len(start)) if index not in (space.SIZE, space.ROUGHNESS)]
    matcher = Matcher(wanted, keys_at, trial, free, BUDGET, rng, threads)
    matcher.report = lambda share: progress.report("Matching the flow", share)
    matcher.explore([start], EXPLORING)
    matches = matcher.match([start], lambda tried: tried[0])
    if not matches:
        raise LietsError(
            "The scan's flow cannot be matched, since no recipe near the twin's could be grown. Leave out `match_flow`."
        )
    (match,) = matches
    _, found, stretch = matcher.finished(match)
    check = Check(
        permeability_ratio=found[PERMEABILITY] / flow[0],
        permeability_scatter=match.error(PERMEABILITY),
        formation_factor_ratio=flow[1] / found[CONDUCTIVITY],
        formation_factor_scatter=match.error(CONDUCTIVITY),
        block_um=[size * first["voxel_size_um"] for size in fixed["shape"]],
        scan_blocks=1,
        twins=len(match.trials),
    )
    warnings = []
    if matcher.worst(match) > 1:
        text = (
            "The twin is clearly off: no similar texture has the scan's formation factor, and the nearest has "
            f"{check.formation_factor_ratio:.2f} times the scan's. Do not use the twin to predict flow in this rock."
        )
        warnings.append(warning("twin_flow_off", text))
    elif matcher.error(match) > 1 / 2:
        text = (
            "The trial rocks of the twin scatter so much that their mean permeability has a standard error of "
            f"{check.permeability_scatter:.0%}. Grow a few rocks of the twin's recipe to check its permeability."
        )
        warnings.append(warning("noisy_fit", text))
    return match.point, match.stretch * stretch, check, warnings
