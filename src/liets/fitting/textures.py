"""The textures from which a family starts, and their trial rocks, each with voxels that just resolve its throats."""

from collections.abc import Callable

import numpy as np

from liets.errors import LacksMemory, LietsError
from liets.fitting import space
from liets.fitting.core import FIRST_QUARTILE_VOXELS, LINING, Core
from liets.fitting.intrusion import pressure_at
from liets.fitting.matching import Keys, Surrogate, Trial, Wanted, side_by_side
from liets.fitting.space import RecipeSpace
from liets.fitting.trials import growable
from liets.generation.grow import grow_quietly
from liets.generation.recipe import Recipe
from liets.images.volume import Volume
from liets.materials.fluids import FLUIDS, MERCURY
from liets.morphology.balls import STEPS
from liets.properties.conductivity.measure import conductivity
from liets.properties.permeability.in_voxels import LEAST_OPEN_CURRENT
from liets.properties.permeability.measure import permeability
from liets.properties.permeability.result import Permeability
from liets.properties.twophase.invasion import Pores, wetting_saturations
from liets.units import in_millidarcy

# Points of `RecipeSpace`. They span what is usual in sandstones and grainstones, and were fitted to none.
STARTS = {
    "round grains, even cement": np.array([0.5, 0.55, 0.1, 0.0, 0.0, 0.1, 0.1, 0.0, 0.0, 0.5]),
    "angular grains, compacted": np.array([0.5, 0.9, 0.25, 0.3, 1.0, 0.4, 0.1, 0.0, 0.0, 0.5]),
    "poorly sorted, with fines": np.array([0.5, 0.6, 0.5, 0.4, 0.6, 0.6, 0.5, 0.3, 0.7, 0.2]),
    "patches of cement": np.array([0.5, 0.6, 0.25, 0.2, 0.2, 0.3, 0.2, 0.3, 0.9, 0.9]),
    "uneven overgrowths": np.array([0.5, 0.5, 0.2, 0.2, 0.8, 0.8, 0.1, 0.9, 0.0, 0.5]),
}
MOST_OPEN = np.array([0.5, 0.55, 0.1, 0.0, 0.0, 0.05, 0.1, 0.0, 1.0, 0.9])  # its throats close last as porosity falls
OPENING_STEPS = (0, 0.3, 0.55, 0.75)  # of the way there
THROAT = "throat"  # in a trial: the critical diameter over the grains'
CONDUCTIVITY = "conductivity"  # one over the formation factor, so that a mean can hold a rock without a path
THROAT_VOXELS = 4.7  # aimed at
FEWEST_THROAT_VOXELS = 3.5
USUAL_GRAIN_VOXELS = 26  # at a porosity of 0.19
FEWEST_GRAIN_VOXELS = 14
FEWEST_GRAINS = 3.5  # across a trial
TRIAL_COST = 0.24 * 140**3  # its voxels, times its porosity plus 0.05
FINAL_OVER_TRIAL = 2  # along an edge
TOLERANCE = 0.05  # of the solver, whose true error is then under 1%
LEAST_PERMEABILITY = 1e-5  # voxels², that stands for none in a logarithm
LEAST_CONDUCTIVITY = 1e-4
TIGHT_LINING = 0.25  # of the open pores' permeability. Under that, trials leave out its flow, which trebles their time
UNKNOWN_GRAIN_UM = 100.0
QUARTILES = (0.75, 0.5, 0.25)
LINING_GROWTH = {"interaction": {1: 0.03}, "growth_law": "constant", "growth_probability": 0.03, "hits": 8}


def grown(keys: Keys, seed: int) -> Volume | None:
    """Grow a trial rock on one thread, or return None if these keys give none."""
    try:
        return Volume(grow_quietly(Recipe.parse(growable(keys)), seed, 1), keys["voxel_size_um"], pore_value=0)
    except LacksMemory:
        raise
    except LietsError:
        return None


def flow_in(rock: Volume, materials: Keys | None = None) -> tuple[Trial, float]:
    """Return a trial rock's permeability and conductivity, and its critical diameter in voxels."""
    flow = permeability(rock, tolerance=TOLERANCE, threads=1)
    current = 1 / (flow.formation_factor_smooth or np.inf)
    if materials and (more := _current_of_lining(rock, flow, materials[LINING])) is not None:
        current += more
    elif materials:
        flow = permeability(rock, materials=materials, tolerance=TOLERANCE, threads=1)
        current = 1 / (flow.formation_factor_smooth or flow.formation_factor or np.inf)
    found = {
        "permeability_mD": max(flow.permeability_mD, in_millidarcy(LEAST_PERMEABILITY, rock.voxel_size_um)),
        CONDUCTIVITY: max(current, LEAST_CONDUCTIVITY),
    }
    return found, (flow.critical_diameter_um or 0) / rock.voxel_size_um


def _current_of_lining(rock: Volume, flow: Permeability, lining: Keys) -> float | None:
    """Return what a lining adds to the current of the open pores, or None if their `flow` is not nearly all."""
    if not flow.formation_factor or lining["permeability_mD"] > TIGHT_LINING * flow.permeability_mD:
        return None
    own = {"0": 1, LINING: lining["porosity"] ** lining["cementation_exponent"]}
    materials = {label: {"conductivity": own.get(str(label), 0)} for label in range(int(rock.voxels.max()) + 1)}
    whole = conductivity(rock, materials=materials, tolerance=TOLERANCE / 2, threads=1).conductivity
    return whole - 1 / flow.formation_factor if whole * flow.formation_factor < 1 / LEAST_OPEN_CURRENT else None


def gain_by_lining(rock: Volume, materials: Keys) -> float:
    """Return the rock's permeability over that of `flow_in`, which may leave out the flow in its lining."""
    whole = permeability(rock, materials=materials, tolerance=TOLERANCE, threads=1).permeability_mD
    return max(1.0, whole / flow_in(rock, materials)[0]["permeability_mD"])


def usual_grain_voxels(porosity: float) -> float:
    """Guess how many voxels a grain needs for its throats to be resolved."""
    return float(max(FEWEST_GRAIN_VOXELS, USUAL_GRAIN_VOXELS * (0.19 / porosity) ** 0.7))


class Textures:
    """The recipes that could be a core's."""

    def __init__(self, core: Core) -> None:
        self.core = core
        self.surrogate = Surrogate()
        self.edge = 4 * round((TRIAL_COST / (core.open_porosity + 0.05)) ** (1 / 3) / 4)
        self.final_shape = [FINAL_OVER_TRIAL * self.edge] * 3
        self.most_grain_voxels = self.edge / FEWEST_GRAINS
        self.grain_um = core.median_grain_um or UNKNOWN_GRAIN_UM
        if core.mercury and not core.median_grain_um:
            voxel_um = core.mercury.throat_um(QUARTILES[0]) / 2 / FIRST_QUARTILE_VOXELS
            self.grain_um = voxel_um * usual_grain_voxels(core.open_porosity)
        self.grain_um = float(f"{self.grain_um:.4g}")
        self.space = RecipeSpace(core.open_porosity + core.lining_fraction, self.grain_um)
        fixed = (space.SIZE, space.SPREAD) if core.sieve else (space.SIZE,)
        self.free = [index for index in range(self.space.dimensions) if index not in fixed]
        # The saturations of the open pores at the core's quartiles. The lining has any others by itself.
        levels = {each: (each - core.unresolved_share) / (1 - core.unresolved_share) for each in QUARTILES}
        self.quartiles = {each: level for each, level in levels.items() if core.mercury and level > 0.05}

    def wanted(self) -> list[Wanted]:
        """List the numbers to match."""
        core, found = self.core, []
        if core.permeability_mD:
            found.append(Wanted("permeability_mD", "permeability_mD", core.permeability_mD, 2, 0.15, firmness=4))
        if core.formation_factor:
            found.append(Wanted("formation_factor", CONDUCTIVITY, 1 / core.formation_factor, 0, 0.1))
        if core.mercury:
            found += [Wanted("mercury", f"at {s}", core.mercury.pressure_at(s), -1, 0.15) for s in self.quartiles]
        if core.median_grain_um:
            given = "sieve" if core.sieve else "grain_diameter_um"
            found.append(Wanted(given, "grain_diameter_um", self.grain_um, 1, 0.05, firmness=1e9))
        return found

    def keys_at(self, point: np.ndarray) -> Keys:
        """Return the keys of a trial rock."""
        core, is_known = self.core, self.surrogate.knows(THROAT)
        voxels = THROAT_VOXELS / self.surrogate.model(THROAT)(point) if is_known else usual_grain_voxels(core.porosity)
        keys: Keys = self.space.keys(point, "median") | {
            "shape": [self.edge] * 3,
            "porosity": core.open_porosity,
            "grain_diameter_um": self.grain_um,
            "voxel_size_um": self.grain_um / float(np.clip(voxels, FEWEST_GRAIN_VOXELS, self.most_grain_voxels)),
        }
        if core.lining:
            keys["extra_phases"] = [{"fraction": core.lining_fraction, **LINING_GROWTH}, *keys.get("extra_phases", ())]
        if core.sieve:
            del keys["grain_diameter_um"], keys["size_spread"]
            keys["sieve"] = core.grown_sieve()
        return keys

    def grain_of(self, keys: Keys) -> float:
        """Return the median diameter of a recipe's grains, in µm."""
        if "sieve" in keys:
            return float(self.grain_um * keys["sieve"][-1][0] / self.core.grown_sieve()[-1][0])
        return float(keys["grain_diameter_um"])

    def resolvable(self, starts: list[np.ndarray], rng: np.random.Generator, threads: int) -> list[np.ndarray] | None:
        """Move each start until a trial can resolve its throats, or nearly. Return None if the pores are sealed."""
        points, throats = list(starts), np.zeros(len(starts))
        for step in OPENING_STEPS:
            narrow = np.flatnonzero(throats * self.most_grain_voxels < FEWEST_THROAT_VOXELS)
            for index in narrow:
                points[index] = starts[index] + step * (MOST_OPEN - starts[index])
            jobs = [(self.keys_at(points[index]), int(rng.integers(2**62))) for index in np.repeat(narrow, 2)]
            found = np.reshape(side_by_side(self._throat, jobs, threads), (-1, 2))
            throats[narrow] = found.mean(axis=1)
            for index in narrow:
                self.surrogate.add(points[index], {THROAT: max(throats[index], 1 / self.most_grain_voxels)})
        return points if np.median(throats) * self.most_grain_voxels > 1 else None

    def _throat(self, keys: Keys, seed: int) -> float:
        rock = grown(keys, seed)
        voxels = 2 * Pores.of(rock, 1).critical_radii([2])[0] / STEPS if rock else 0
        return float(voxels * keys["voxel_size_um"] / self.grain_of(keys))

    def penalty(self) -> Callable[[np.ndarray], float]:
        """Return the cost of a texture whose throats a trial cannot resolve."""
        throat, least = self.surrogate.model(THROAT), FEWEST_THROAT_VOXELS / self.most_grain_voxels
        return lambda point: 10 * max(0.0, float(np.log(least / throat(point))))

    def trial(self, keys: Keys, seed: int) -> Trial:
        """Grow and measure one rock."""
        if not (rock := grown(keys, seed)):
            return {}
        found, throat_voxels = flow_in(rock, self.core.materials())
        grain_um = self.grain_of(keys)
        found |= {"grain_diameter_um": grain_um, THROAT: max(throat_voxels, 1) * rock.voxel_size_um / grain_um}
        return found | (self._mercury(rock) if self.quartiles else {})

    def _mercury(self, rock: Volume) -> Trial:
        """A trial is an eighth of the final rock, so mercury enters it by three faces, as it would a corner."""
        entry = Pores.of(rock, 1).entry_radii([(axis, 0) for axis in range(3)])
        saturation = wetting_saturations(entry, round(rock.porosity * entry.size), 1)[:0:-1]
        pressure = FLUIDS[MERCURY].pressure_Pa(np.arange(len(saturation), 0, -1) * rock.voxel_size_um / STEPS)
        return {f"at {each}": pressure_at(pressure, saturation, level) for each, level in self.quartiles.items()}
