"""From a twin that looks like its scan to one that flows like it too."""

from collections.abc import Callable

import numpy as np

from liets import progress
from liets.errors import LietsError
from liets.fitting import space
from liets.fitting.check import BLOCK_VOXELS, LARGEST_GROWN, Check, flows_along
from liets.fitting.matching import Keys, Matcher, Trial, Wanted, side_by_side
from liets.fitting.target import Target
from liets.fitting.textures import CONDUCTIVITY, LEAST_CONDUCTIVITY, LEAST_PERMEABILITY, grown

TOLERANCE = 0.1
EXPLORING = 16
BUDGET = 72
PERMEABILITY = "permeability"  # in voxels²


def scans_flow(pore: np.ndarray, threads: int) -> np.ndarray:
    """Return the permeability and conductivity of the scan, as means of three axes."""
    with progress.hidden():
        found = flows_along(pore, [0, 1, 2], threads).mean(axis=0)
    if not found.all():
        raise LietsError("No path crosses the scan, so there is no flow to match. Leave out --match-flow (match_flow).")
    return np.asarray(found)


def match_flow(
    target: Target, flow: np.ndarray, keys_at: Callable[[np.ndarray], Keys], start: np.ndarray, seed: int, threads: int
) -> tuple[np.ndarray, float, Check, list[str]]:
    """Return the texture nearest to `start` that has that `flow`, the factor on its grains' size, and how it does.

    The trials are solved in thinned voxels, and corrected by a few that are solved both ways.
    """
    edge, step = min(BLOCK_VOXELS * target.factor, LARGEST_GROWN), target.factor
    first = keys_at(start)
    fixed = {"shape": [min(size, edge) for size in first["shape"]], "voxel_size_um": first["voxel_size_um"]}
    rng = np.random.default_rng([seed, 2])

    def solved(keys: Keys, seed: int, axes: list[int], step: int) -> np.ndarray | None:
        if not (rock := grown(keys | fixed, seed)):
            return None
        pore = np.ascontiguousarray(rock.voxels[::step, ::step, ::step] == 0)
        return np.asarray(np.nanmean(flows_along(pore, axes, 1), axis=0) * [step**2, 1])

    gain = np.ones(2)
    if step > 1:
        seeds = rng.integers(2**62, size=4).tolist()
        jobs = [(first, each, [index % 3], own) for own in (1, step) for index, each in enumerate(seeds)]
        fine, thinned = np.reshape(side_by_side(solved, jobs, threads), (2, -1, 2)).sum(axis=1)
        gain = fine / thinned if thinned.all() else gain

    def trial(keys: Keys, seed: int) -> Trial:
        if (found := solved(keys, seed, [0, 1, 2], step)) is None:
            return {}
        permeability, conductivity = np.maximum(gain * found, [LEAST_PERMEABILITY, LEAST_CONDUCTIVITY]).tolist()
        return {PERMEABILITY: permeability, CONDUCTIVITY: conductivity}

    wanted = [
        Wanted("permeability", PERMEABILITY, flow[0], 2, TOLERANCE),
        Wanted("formation factor", CONDUCTIVITY, flow[1], 0, TOLERANCE),
    ]
    free = [index for index in range(len(start)) if index not in (space.SIZE, space.ROUGHNESS)]
    matcher = Matcher(wanted, keys_at, trial, free, BUDGET, rng, threads)
    matcher.report = lambda share: progress.report("Matching the flow", share)
    matcher.explore([start], EXPLORING)
    if not (matches := matcher.match([start], lambda tried: tried[0])):
        raise LietsError("No recipe near the twin could be grown. Leave out --match-flow (match_flow).")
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
        warnings.append(
            f"The twin is clearly off: no texture near it has the scan's formation factor, and this one has "
            f"{check.formation_factor_ratio:.2f} times that. Do not use its flow for this rock."
        )
    elif matcher.error(match) > 1 / 2:
        warnings.append(
            f"The trial rocks of the twin scatter so much that its mean permeability has a standard error of "
            f"{check.permeability_scatter:.0%}. Check it on rocks of your own."
        )
    return match.point, match.stretch * stretch, check, warnings
