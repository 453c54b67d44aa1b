"""A twin's own test: flow in blocks of the scan, and in new rocks of that size. Nothing here reaches the search."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from liets import progress
from liets.fitting.target import Target, coarsened, cut
from liets.fitting.trials import growable
from liets.generation.grow import grow_quietly
from liets.generation.recipe import Recipe
from liets.images.volume import central
from liets.morphology.paths import Paths
from liets.properties.permeability.stokes.solver import Stokes
from liets.solvers.outcome import Stopping
from liets.solvers.problem import SolverOptions

BLOCK_VOXELS = 200  # along an edge, as the fit coarsened them. There are at most two blocks each way
LARGEST_GROWN = 420  # voxels of the scan's own, along an edge
FEWEST_TWINS = 4
TOLERANCE = 0.03
OFF_BY = {"permeability": 1.5, "formation factor": 1.3}  # at least, for a warning
SURE_FROM = 2.5  # scatters
MOST_SCATTER = 0.3
CLOSE_WITHIN = 1.25  # by two scatters, for no warning
ADVICE = "For a twin that flows like the scan, add --match-flow (match_flow)."
UNCHECKED = f"The twin's flow was not checked, and twins can be off by half. {ADVICE}"
OF_A_SLICE = "The twin's flow was not checked, since a slice has none to compare. Twins can be off by half, or more."


@dataclass(frozen=True)
class Check:
    """A check holds the ratios of twin over scan, with the relative standard deviation that chance alone gives each
    ratio.
    """

    permeability_ratio: float | None
    permeability_scatter: float | None
    formation_factor_ratio: float | None
    formation_factor_scatter: float | None
    block_um: list[float]  # along x, y and z
    scan_blocks: int
    twins: int


def check_twin(target: Target, keys: dict[str, Any], seed: int, threads: int) -> tuple[Check, list[str]]:
    """Compare flow in twin and scan, and warn. Both are coarsened alike, so the voxels' own error mostly cancels."""
    edge = min(BLOCK_VOXELS * target.factor, LARGEST_GROWN)
    region = central(target.fine, 2 * edge)
    shape = tuple(min(size // max(1, round(size / edge)), round(1.25 * edge)) for size in region.shape)
    blocks = cut(region, shape)
    porosity = float(np.mean([block.mean() for block in blocks]))
    packing = min(keys["packing"], 1 - porosity - sum(phase["fraction"] for phase in keys.get("extra_phases", ())))
    recipe = Recipe.parse(growable(keys | {"shape": shape[::-1], "porosity": porosity, "packing": packing}))
    count, rng = max(FEWEST_TWINS, len(blocks)), np.random.default_rng([seed, 1])

    def flows(pore: np.ndarray, index: int) -> np.ndarray:
        # Where the scan has few blocks, each serves for every axis.
        axes = [index % 3] if len(blocks) >= FEWEST_TWINS else [0, 1, 2]
        return flows_along(np.ascontiguousarray(coarsened(pore, target.factor)), axes, threads)

    with progress.hidden():
        scan = np.array([flows(block, index) for index, block in enumerate(blocks)])
        twins = np.array(
            [flows(grow_quietly(recipe, int(rng.integers(2**62)), threads) == 0, index) for index in range(count)]
        )
    (permeability, scatter), (conductivity, its_scatter) = (_ratio(twins[..., row], scan[..., row]) for row in range(2))
    size_um = [size * keys["voxel_size_um"] for size in shape[::-1]]
    check = Check(
        permeability, scatter, 1 / conductivity if conductivity else None, its_scatter, size_um, len(blocks), count
    )
    return check, _warnings(check)


def flows_along(pore: np.ndarray, axes: list[int], threads: int) -> np.ndarray:
    """Return each axis's permeability and one over its smooth formation factor, or NaN if it is not among `axes`."""
    found = np.full((3, 2), np.nan)
    for axis in axes:
        paths, found[axis] = Paths.through(pore, axis), 0
        if paths.pores.any():
            flow = Stokes(paths, SolverOptions(Stopping(TOLERANCE), threads, smooth=True)).solve(axis, is_last=True)
            found[axis] = flow.permeability, 1 / (flow.smooth_formation_factor or math.inf)
    return found


def _ratio(twins: np.ndarray, scan: np.ndarray) -> tuple[float | None, float | None]:
    """Return the ratio of the means of two tables by block and axis.

    A scan of few blocks is taken to scatter as its twins do.
    """
    if not np.nanmean(scan):
        return None, None
    if not np.nanmean(twins):
        return 0.0, 0.0
    by_axis = np.nanmean(np.r_[twins / np.nanmean(twins), scan / np.nanmean(scan)], axis=0).clip(1e-9)

    def of_a_block(table: np.ndarray) -> float:
        """Return one block's scatter. A few may agree by luck, so it is at least what their axes' scatter implies."""
        shares = table / by_axis / np.nanmean(table)
        by_flow = np.nanvar(shares, ddof=1) * len(table) / np.count_nonzero(~np.isnan(table))
        return float(max(np.nanmean(shares, axis=1).var(ddof=1), by_flow))

    variance = of_a_block(twins) / len(twins) + of_a_block(scan if len(scan) >= FEWEST_TWINS else twins) / len(scan)
    return float(np.nanmean(twins) / np.nanmean(scan)), math.sqrt(variance)


def _warnings(check: Check) -> list[str]:
    if check.permeability_ratio is None or check.permeability_scatter is None:
        return ["No path crosses the scan, so the twin's flow cannot be checked against it."]
    if not check.permeability_ratio:
        return ["No path crosses the twins, though one crosses the scan. Do not use their flow for this rock."]
    found = {
        "permeability": (check.permeability_ratio, check.permeability_scatter),
        "formation factor": (check.formation_factor_ratio or 1, check.formation_factor_scatter or 0),
    }
    said = {
        name: f"its {name} is {ratio:.2f} times the scan's, where chance gives about {scatter:.0%}"
        for name, (ratio, scatter) in found.items()
    }
    off = [
        said[name]
        for name, (ratio, scatter) in found.items()
        if abs(math.log(ratio)) > max(math.log(OFF_BY[name]), SURE_FROM * scatter)
    ]
    if off:
        return [f"The twin is clearly off: {'; '.join(off)}. Do not use its flow for this rock. {ADVICE}"]
    if check.permeability_scatter > MOST_SCATTER:
        return [
            f"The scan is too small or too uneven to check the twin: its permeability is "
            f"{check.permeability_ratio:.2f} times the scan's, but chance alone gives about "
            f"{check.permeability_scatter:.0%}. Use a larger scan. {ADVICE}"
        ]
    doubtful = [
        said[name]
        for name, (ratio, scatter) in found.items()
        if abs(math.log(ratio)) + 2 * scatter > math.log(CLOSE_WITHIN)
    ]
    text = f"The check does not show the twin to be within {CLOSE_WITHIN} times of the scan: {'; '.join(doubtful)}."
    return [f"{text} {ADVICE}"] * bool(doubtful)
