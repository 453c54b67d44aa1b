"""What each member of a family gives that was not asked of it, and what would best tell the members apart."""

from typing import Any, NamedTuple

import numpy as np

from liets.fitting.core import Core
from liets.fitting.intrusion import pressure_at
from liets.fitting.matching import Keys
from liets.fitting.textures import FINAL_OVER_TRIAL, grown
from liets.images.volume import Volume, central
from liets.properties.elasticity.measure import elasticity
from liets.properties.nmr.measure import nmr
from liets.properties.twophase.capillary import capillary
from liets.properties.twophase.placement import place_fluids
from liets.properties.twophase.settings import FEWEST_SATURATIONS

SATURATIONS = tuple(round(0.02 * step, 2) for step in range(49, 0, -1))  # of a predicted mercury curve
FLOODED_SHARE = 0.75  # of the final edge. In half of it, the trapped oil scatters by a quarter
ELASTIC_EDGE = 120
ASSUMED = (
    "The ranges are of texture alone. Velocities are of quartz without cracks, which read 7 to 18% high on four "
    "sandstone plugs, and T2 is at a relaxivity of 20 µm/s."
)
MEDIAN_PRESSURE = "mercury_median_pressure_Pa"
# What a laboratory could add: the number that it fixes, and how closely a fit then holds to it.
MEASURABLE = {
    "permeability_mD": ("permeability_mD", 0.15),
    "formation_factor": ("formation_factor", 0.1),
    "mercury": (MEDIAN_PRESSURE, 0.15),
    "grain_diameter_um": ("grain_diameter_um", 0.1),
}


class Drained(NamedTuple):
    """What two fluids gave in one rock of the final size."""

    pressure_Pa: list[float]  # at `SATURATIONS`
    trapped_saturation: float | None
    picture: np.ndarray


def drain(core: Core, keys: Keys, seed: int) -> Drained:
    """Inject mercury into a rock of the recipe, flood it, and keep a slice of it."""
    rock = grown(keys, seed)
    assert rock is not None  # its trials grew
    curve = capillary(rock, materials=core.materials() or None, permeability_mD=1, threads=1)
    pressures = [pressure_at(curve.pressure_Pa, curve.wetting_saturation, each) for each in SATURATIONS]
    flooded = Volume(central(rock.voxels, round(FLOODED_SHARE * rock.shape[0])), rock.voxel_size_um, pore_value=0)
    placed = place_fluids(flooded, "x", FEWEST_SATURATIONS, 1)
    trapped = (1 - placed.facts["imbibition"]["wetting_saturation"][-1]) if placed.images else None
    return Drained(
        [float(f"{each:.4g}") for each in pressures],
        trapped and trapped * (1 - core.unresolved_share),
        rock.voxels[0].copy(),
    )


def logs(core: Core, keys: Keys, seed: int) -> dict[str, float | None]:
    """Measure the rest in rocks of a trial's size, of quartz, with the defaults of each command."""
    edge, materials = keys["shape"][0] // FINAL_OVER_TRIAL, core.materials() or None
    rock, small = (grown(keys | {"shape": [size] * 3}, seed) for size in (edge, min(edge, ELASTIC_EDGE)))
    assert rock is not None
    waves = elasticity(small or rock, materials=materials, pore_fluid="brine", tolerance=0.03, threads=1)
    assert waves.saturated is not None
    return {
        "vp_m_per_s": waves.vp_m_per_s,
        "vs_m_per_s": waves.vs_m_per_s,
        "vp_in_brine_m_per_s": waves.saturated["vp_m_per_s"],
        "vs_in_brine_m_per_s": waves.saturated["vs_m_per_s"],
        "t2_log_mean_s": nmr(rock, materials=materials, permeability_mD=1, tolerance=0.01, threads=1).t2_log_mean_s,
    }


def ranges(members: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Return the lowest and highest of each number that any member has, or of each point of a curve."""
    known = {name: [each[name] for each in members if each[name] is not None] for name in members[0]}
    return {
        name: {"low": np.min(values, axis=0).tolist(), "high": np.max(values, axis=0).tolist()}
        for name, values in known.items()
        if values
    }


def narrowing(members: list[dict[str, Any]], given: set[str]) -> dict[str, float]:
    """Return the share of the family's spread that each further measurement should remove, from the best down.

    Each member in turn is taken for the truth, and the others are weighted by how well they would then match.
    """
    names = [name for name in members[0] if all(isinstance(each[name], float) and each[name] for each in members)]
    logarithms = np.log([[each[name] for name in names] for each in members])
    found = {}
    for measurement, (name, tolerance) in MEASURABLE.items():
        if measurement not in given:
            own = logarithms[:, names.index(name)]
            weights = np.exp(-(((own - own[:, None]) / (tolerance / 2)) ** 2) / 2)
            weights /= weights.sum(axis=1, keepdims=True)
            spreads = np.sqrt((weights @ logarithms**2 - (weights @ logarithms) ** 2).clip(0))
            found[measurement] = round(
                max(0.0, float(1 - spreads.mean(axis=0).sum() / logarithms.std(axis=0).sum())), 2
            )
    return dict(sorted(found.items(), key=lambda item: -item[1]))
