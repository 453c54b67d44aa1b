"""One recipe for a table of plugs: as cement fills its pores, its permeability follows theirs."""

from typing import NamedTuple

import numpy as np

from liets import progress
from liets.errors import LietsError
from liets.fitting import space
from liets.fitting.core import LEAST_OPEN_POROSITY
from liets.fitting.matching import Keys, Matcher, Trial, Wanted
from liets.fitting.space import RecipeSpace
from liets.fitting.textures import STARTS, UNKNOWN_GRAIN_UM, flow_in, grown, usual_grain_voxels

FEWEST_PLUGS = 3
CURVED_FROM = 12  # plugs, through which a parabola is drawn in place of a line
NARROWEST = 1.15  # of the highest porosity over the lowest, for a trend
HIGHEST_POROSITY = 0.6
MOST_GRAIN_VOXELS = 42
TRIAL_GRAINS, FINAL_GRAINS = 3.6, 7  # along an edge
SMALLEST_TRIAL = 100
TOLERANCE = 0.15
EXPLORING, BUDGET = 16, 110
WARNED_FROM = 3  # tolerances, which is a factor of 1.5
SWEPT = 6  # porosities


class Trend(NamedTuple):
    """A recipe, and how it follows its plugs."""

    recipe: Keys
    porosities: list[float]  # to sweep it over
    points: list[tuple[float, float, float]]  # a porosity, the plugs' permeability there in mD, and the recipe's
    warnings: list[str]


def fit_trend(porosity: np.ndarray, permeability_mD: np.ndarray, seed: int, threads: int, task: str) -> Trend:
    """Fit a recipe at the lowest, the middle and the highest porosity of the plugs. `task` names the progress bar."""
    wanted_at, warnings = _targets(porosity, permeability_mD)
    lowest, highest = min(wanted_at), max(wanted_at)
    grain_voxels = min(usual_grain_voxels(lowest), MOST_GRAIN_VOXELS)
    edge = max(SMALLEST_TRIAL, round(TRIAL_GRAINS * grain_voxels))
    recipes = RecipeSpace(highest, UNKNOWN_GRAIN_UM)

    def keys_at(point: np.ndarray) -> Keys:
        return recipes.keys(point, "median") | {"shape": [edge] * 3, "voxel_size_um": UNKNOWN_GRAIN_UM / grain_voxels}

    def trial(keys: Keys, seed: int) -> Trial:
        found = {}
        for at in wanted_at:
            if not (rock := grown(keys | {"porosity": at}, seed)):
                return {}
            found[str(at)] = flow_in(rock)[0]["permeability_mD"]
        return found

    wanted = [Wanted("plugs", str(at), value, 2, TOLERANCE) for at, value in wanted_at.items()]
    free = [index for index in range(recipes.dimensions) if index != space.SIZE]
    matcher = Matcher(wanted, keys_at, trial, free, BUDGET, np.random.default_rng(seed), threads)
    matcher.report = lambda share: progress.report(task, share)
    start = min((each for each in matcher.try_points([*STARTS.values()], 2) if each.trials), key=matcher.worst).start
    if matcher.can_move:
        matcher.explore([start], EXPLORING)
    (match,) = matcher.match([start], lambda tried: tried[0])
    keys, found, _ = matcher.finished(match)
    points = [(at, value, found[str(at)]) for at, value in wanted_at.items()]
    if matcher.worst(match) > WARNED_FROM:
        at, theirs, ours = max(points, key=lambda point: abs(np.log(point[2] / point[1])))
        warnings.append(
            f"No rock of ours has this trend of permeability together with porosity. The nearest has {ours:.3g} mD "
            f"at a porosity of {at:g}, where the plugs have {theirs:.3g}."
        )
    final = [10 * round(max(FINAL_GRAINS * grain_voxels, 2 * SMALLEST_TRIAL) / 10)] * 3
    swept = sorted({round(each, 3) for each in np.geomspace(lowest, highest, SWEPT).tolist()})
    return Trend(keys | {"shape": final}, swept, points, warnings)


def _targets(porosity: np.ndarray, permeability_mD: np.ndarray) -> tuple[dict[float, float], list[str]]:
    """Return the plugs' trend at a few porosities, by least squares in logarithms."""
    usable = (permeability_mD > 0) & (porosity > 0)
    porosity, logarithms = porosity[usable], np.log(permeability_mD[usable])
    inside = porosity[(porosity >= LEAST_OPEN_POROSITY) & (porosity <= HIGHEST_POROSITY)]
    if len(inside) < FEWEST_PLUGS:
        raise LietsError(
            f"a trend needs {FEWEST_PLUGS} plugs that conduct, with porosities from {LEAST_OPEN_POROSITY} to "
            f"{HIGHEST_POROSITY}, and there are {len(inside)}"
        )
    lowest, highest = inside.min(), inside.max()
    places = np.geomspace(lowest, highest, 3) if highest > NARROWEST * lowest else np.array([inside.mean()])
    degree = 0 if len(places) == 1 else min(1 + (len(inside) >= CURVED_FROM), len({*inside}) - 1)
    used = np.isin(porosity, inside)
    curve = np.polyfit(np.log(inside), logarithms[used], degree)
    warnings = [
        f"{np.count_nonzero(~used)} plug(s) have a porosity outside {LEAST_OPEN_POROSITY} to {HIGHEST_POROSITY}, where "
        "our rocks cannot follow them. They are plotted, but not fitted or swept."
    ]
    targets = {round(at, 3): float(np.exp(np.polyval(curve, np.log(at)))) for at in places.tolist()}
    return targets, warnings * (not used.all())
