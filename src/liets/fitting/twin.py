"""From a scan to the recipe of its twin."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from liets import progress
from liets.errors import LietsError
from liets.fitting.check import LARGEST_GROWN, OF_A_SLICE, UNCHECKED, Check, check_twin
from liets.fitting.flow_match import match_flow, scans_flow
from liets.fitting.matching import stretched
from liets.fitting.settings import FIT_COST
from liets.fitting.signature import TOLERANCES, Tally, features, mean_tally
from liets.fitting.space import RecipeSpace
from liets.fitting.target import Target, coarsened
from liets.fitting.trials import Trials, growable
from liets.generation.grow import grow_quietly
from liets.generation.recipe import Recipe
from liets.images.volume import Volume, central, dimensions
from liets.jit.memory import require_memory
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.measurement import Values, as_columns, single_values
from liets.morphology.scale import crossings
from liets.showing import Drawing, Result, TableContents

JUDGED_BY = 6  # new rocks, by which the result is judged
FINISHES = [("median", hits) for hits in (32, 8, 3, 1)] + [("none", hits) for hits in (32, 8, 3, 1)]
POOR_MISMATCH = 3.0
FEWEST_GRAINS = {2: 50, 3: 12}  # a slice shows no connections, and its porosity scatters more
PICTURE_EDGE = 400


@dataclass(frozen=True)
class Twin(Result):
    """A recipe that imitates a scan.

    Attributes
    ----------
    recipe
        With the scan's porosity, voxel size and shape; for a 2D scan, a cube.
    mismatch
        The root mean square difference between the descriptors of twin and scan. One unit is about 2% in specific
        surface, or 6% in the volume of pores above a size.
    scatter
        The same between parts of the scan itself. A mismatch below it is within the scan's own variation.
    check
        Flow in the twin over that in the scan: ``permeability_ratio`` and ``formation_factor_ratio``, each with the
        relative ``permeability_scatter`` or ``formation_factor_scatter`` that chance alone gives. None for a 2D scan.
    flow_match
        With ``match_flow``, what that cost in likeness: the ``geometric_mismatch`` from which it started, and the
        ``grain_size_ratio`` of this recipe to that one. The ``check`` is then of its own last trials.
    warnings
        Reasons to doubt the twin.

    Examples
    --------
    >>> scan = liets.generate(shape=(300, 300), porosity=0.3, grain_diameter_um=50, hits=8, seed=1)
    >>> twin = liets.fit(scan)
    >>> twin.recipe.porosity, twin.assumes_isotropy
    (0.3, True)
    """

    recipe: Recipe
    mismatch: float
    scatter: float
    warnings: list[str]
    seed: int
    assumes_isotropy: bool
    curves: dict[str, Any] = field(repr=False)  # for the picture
    slices: dict[str, np.ndarray] = field(repr=False)
    check: Check | None = None
    flow_match: dict[str, float] | None = None

    def summary(self) -> dict[str, Any]:
        """Return everything but what the picture needs."""
        facts = {name: getattr(self, name) for name in ("mismatch", "scatter", "assumes_isotropy", "seed", "warnings")}
        facts["check"] = asdict(self.check) if self.check else None
        facts["flow_match"] = self.flow_match
        return {"recipe": self.recipe.model_dump(mode="json", exclude_unset=True)} | facts

    def _drawing(self) -> Drawing:
        from liets.fitting.plot.twin import plot_twin

        return lambda canvas: plot_twin(canvas, record(self), self.slices)

    def _tables(self) -> TableContents:
        keys = ("length_um", "scan", "twin")
        rows = []
        for name, curve in self.curves.items():
            rows += [(name, *point) for point in zip(*(curve[key] for key in keys), strict=True)]
        return {"twin": as_columns(("descriptor", *keys), rows)}

    def _html_columns(self) -> dict[str, Values]:
        whole = self.summary()
        return {"": single_values(whole) | single_values(whole["check"] or {}) | single_values(whole["recipe"])}


def fit_twin(
    scan: Volume, materials: GivenMaterials | None, seed: int, check: bool, matches_flow: bool, threads: int
) -> Twin:
    """Fit a recipe to the scan's geometry, which no flow result enters, and then check its flow or match it."""
    composition = compose(scan, materials)
    require_memory(FIT_COST.working_bytes(min(scan.voxels.size, 1000**3)), "Fitting this scan")
    if matches_flow and dimensions(scan.shape) == 2:
        raise LietsError("A slice has no flow that a twin could match. Leave out --match-flow (match_flow).")
    progress.report("Fitting", 0)
    target = Target(scan.voxels, scan.pore_value, threads)
    flow = scans_flow(central(scan.voxels, LARGEST_GROWN) == scan.pore_value, threads) if matches_flow else None
    voxel_um = scan.voxel_size_um * target.factor
    walls = tuple(target.tally["crossings"][::-1].clip(1e-9).tolist()) if target.ndim == 3 else (1, 1, 1)
    trials = Trials(target, RecipeSpace(target.porosity, target.grain * voxel_um, walls), voxel_um, seed, threads)
    point, smooth = trials.search()

    def coarse_keys(point: np.ndarray) -> dict[str, Any]:
        keys = trials.space.keys(point, smooth)
        # For a fracture, the search runs off to grains that a trial rock cannot hold.
        largest_um = float(f"{0.8 * min(target.trial_shape) * voxel_um:.3g}")
        return keys | {"grain_diameter_um": min(keys["grain_diameter_um"], largest_um)}

    coarse = coarse_keys(point)
    tally = _judged(trials, coarse)
    shape = scan.shape if target.ndim == 3 else (min(max(scan.shape), 500),) * 3
    own = {"voxel_size_um": scan.voxel_size_um, "porosity": round(scan.porosity, 4), "shape": shape}
    own |= _finish(coarse | own, target, seed, threads) if target.factor > 1 else {}
    checked, flow_match, flow_warnings = None, None, [UNCHECKED if target.ndim == 3 else OF_A_SLICE]
    if flow is not None:
        point, stretch, checked, flow_warnings = match_flow(
            target, flow, lambda point: coarse_keys(point) | own, point, seed, threads
        )
        matched = stretched(coarse_keys(point), stretch)
        flow_match = {
            "geometric_mismatch": _root_mean_square(target.differences(tally)),
            "grain_size_ratio": matched["grain_diameter_um"] / coarse["grain_diameter_um"],
        }
        coarse, tally = matched, _judged(trials, matched)
    elif check and target.ndim == 3:
        checked, flow_warnings = check_twin(target, coarse | own, seed, threads)

    differences = target.differences(tally)
    warnings = _warnings(target, tally, _root_mean_square(differences * target.weights)) + flow_warnings
    warnings += composition.ignored_by("The twin's fit") if composition else []
    progress.report("Fitting", 1)
    return Twin(
        recipe=Recipe.parse(growable(coarse | own)),
        mismatch=_root_mean_square(differences),
        scatter=_root_mean_square(target.scatter),
        warnings=scan.warnings + warnings,
        seed=seed,
        assumes_isotropy=target.ndim == 2,
        curves=_curves(target, tally, voxel_um),
        slices=_slices(coarse | own, target, seed, threads),
        check=checked,
        flow_match=flow_match,
    )


def _judged(trials: Trials, keys: dict[str, Any]) -> Tally:
    """Tally new rocks of the recipe."""
    judged = [tally for tally in trials.measure([keys] * JUDGED_BY) if tally is not None]
    if not judged:
        raise LietsError("No recipe of grains and cement could be grown to resemble this scan. Check its pore value.")
    return mean_tally(judged)


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _finish(keys: dict[str, Any], target: Target, seed: int, threads: int) -> dict[str, Any]:
    """The coarse search saw no roughness. Choose the cement that gains as much surface in fine voxels as the scan."""

    def gain(pore: np.ndarray) -> float:
        return float(
            crossings(pore, target.ndim).mean() / crossings(coarsened(pore, target.factor), target.ndim).mean()
        )

    shape = (int(np.clip(2.2 * keys["grain_diameter_um"] / keys["voxel_size_um"], 128, 256)),) * 3
    wanted, errors = gain(central(target.fine, 2000 if target.ndim == 2 else 400)), {}
    for smooth, hits in FINISHES:
        recipe = Recipe.parse(growable(keys | {"shape": shape, "smooth": smooth, "hits": hits}))
        with progress.hidden():
            pore = grow_quietly(recipe, seed, threads) == 0
        found = gain(pore) if target.ndim == 3 else np.mean([gain(plane[None]) for plane in pore[::16] if plane.any()])
        errors[smooth, hits] = abs(found - wanted)
    return dict(zip(("smooth", "hits"), min(errors, key=errors.__getitem__), strict=True))


def _warnings(target: Target, twin: Tally, weighted_mismatch: float) -> list[str]:
    warnings = []
    if weighted_mismatch > POOR_MISMATCH:
        own, scans = features(twin, target.tally), features(target.tally, target.tally)
        gaps = {name: np.abs(own[name] - scans[name]).mean() / TOLERANCES[name] for name in own}
        worst = " and ".join(sorted(gaps, key=gaps.__getitem__)[:-3:-1])
        warnings.append(
            f"Grains and cement cannot imitate this rock: the twin differs most in {worst}. Fractures, foams, vugs and "
            "layers do that. Do not use the twin's numbers for it."
        )
    if target.ndim == 2 and np.ptp(np.log(target.tally["crossings"].clip(1e-9))) > 0.2:
        warnings.append("The slice is not isotropic, but its twin is. Fit a 3D scan to keep the direction of the beds.")
    if (grains := np.prod(np.divide(target.fine.squeeze().shape, target.grain * target.factor))) < FEWEST_GRAINS[
        target.ndim
    ]:
        warnings.append(f"The scan shows only about {grains:.0f} grains, so its twin may not stand for the rock.")
    return warnings


def _curves(target: Target, twin: Tally, voxel_um: float) -> dict[str, Any]:
    """Return each descriptor's lengths in µm, and its values in the scan, the twin and each part of the scan."""
    ruler, depths = target.ruler, voxel_um * np.sqrt(target.ruler.pore_depths.astype(float))
    lengths = {"correlation": voxel_um * ruler.lags, "pore": depths, "euler": depths}
    lengths |= {"solid": voxel_um * np.sqrt(ruler.solid_depths.astype(float))}
    lengths |= {"connectivity": np.array([0, *depths[:5]])} if target.ndim == 3 else {}
    scales = {"euler": (1e3 / voxel_um) ** target.ndim}  # for each mm³ or mm²

    shown = {} if target.part_shape == target.block else {"connectivity": 0}  # smaller parts are better joined

    def values(tally: Tally, name: str) -> list[float]:
        return [float(f"{value:.5g}") for value in tally[name] * scales.get(name, 1)]

    return {
        name: {"length_um": at.round(3).tolist(), "scan": values(target.tally, name), "twin": values(twin, name)}
        | {"parts": [values(part, name) for part in target.parts[: shown.get(name, 27)]]}
        for name, at in lengths.items()
    }


def _slices(keys: dict[str, Any], target: Target, seed: int, threads: int) -> dict[str, np.ndarray]:
    """Return full-resolution slices of the scan and of a twin, with pore as 0.

    They stand upright, so that beds show.
    """
    fine = central(target.fine, PICTURE_EDGE * (1 + (target.ndim == 2)))
    across = 0 if target.ndim == 2 else 2 if keys.get("bedding") == "y" else 1
    scan = ~fine.take(fine.shape[across] // 2, across)
    shape, grain = list(fine.shape), keys["grain_diameter_um"] / keys["voxel_size_um"]
    shape[across] = int(np.clip(2 * grain, 32, 200))
    with progress.hidden():
        recipe = Recipe.parse(growable(keys | {"shape": [max(size, int(2 * grain)) for size in shape[::-1]]}))
        twin = grow_quietly(recipe, seed, threads).take(0, across)
    return {"scan": scan.astype(np.uint8), "twin": twin[: scan.shape[0], : scan.shape[1]]}


def record(twin: "Twin") -> dict[str, Any]:
    """Return all but the slices, as plain values."""
    return twin.summary() | {"curves": twin.curves}
