"""The states of two fluids in which flow is solved for, spread evenly over the saturations that an image resolves."""

import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from liets import progress
from liets.images.volume import ARRAY_AXIS, Volume, central
from liets.jit.memory import require_memory
from liets.morphology.balls import STEPS, critical_radius
from liets.morphology.connectivity import flowing_pores
from liets.morphology.paths import flow_paths
from liets.morphology.scale import warnings_about_sample
from liets.properties.resolution import warnings_about_throats
from liets.properties.twophase.invasion import RESOLVED, TRAPPED, Pores, wetting_saturations
from liets.properties.twophase.settings import SATURATION_COST

WHOLE = "whole"
PICTURE_EDGE = 400


class State(NamedTuple):
    """One fluid, at one radius of the menisci."""

    process: str
    level: int
    wetting: bool


@dataclass(frozen=True)
class Placement:
    """A placement holds both processes in one rock. It has no `images` if the rock does not percolate.

    `facts[process]` has the `levels`, `radius_um` and `wetting_saturation` of each step, in the order of the process.
    """

    facts: dict[str, Any]
    flowing: np.ndarray
    images: dict[str, np.ndarray] = field(default_factory=dict)
    slices: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def along(self) -> int:
        """The array axis of the flow."""
        return ARRAY_AXIS[self.facts["axis"]]

    def states(self) -> dict[str, State]:
        """Return the states by name. Each process starts where the last ended, so its first step needs no flow."""
        states = {WHOLE: State("drainage", TRAPPED, True)} if self.images else {}
        for wetting, process in itertools.product((True, False), self.images):  # so every nth is a fair share
            for step, level in enumerate(self.facts[process]["levels"][1:], 1):
                states[state_name(process, step, wetting)] = State(process, level, wetting)
        return states

    def fluid(self, state: State) -> np.ndarray:
        """Return its voxels, among the pores that cross the rock."""
        compare = np.less if state.wetting else np.greater_equal
        return np.asarray(compare(self.images[state.process], state.level) & self.flowing)

    def gives_a_table(self, process: str) -> bool:
        """Tell in advance whether a table needs no extrapolation, or each fluid crosses at the two steps of a fit."""
        levels = sorted(self.facts[process]["levels"])

        def crosses(level: int, wetting: bool) -> bool:
            return bool(flowing_pores(self.fluid(State(process, level, wetting)), self.along)[0].any())

        first_wet = next((level for level in levels if self.fluid(State(process, level, True)).any()), None)
        if first_wet is None or (first_wet != levels[0] and crosses(first_wet, True)):
            return True
        return len(levels) > 1 and crosses(levels[-2], True) and crosses(levels[1], False)


def state_name(process: str, step: int, wetting: bool) -> str:
    """Return the name under which its flow is stored."""
    return f"{process} {step} {'wetting' if wetting else 'nonwetting'}"


def place_fluids(volume: Volume, axis: str, saturations: int, threads: int) -> Placement:
    """Drain the rock along `axis`, and let the wetting fluid back in."""
    flowing, porosity = flow_paths(volume, axis, threads).pores, volume.porosity
    along, pore_voxels = ARRAY_AXIS[axis], round(porosity * flowing.size)
    require_memory(SATURATION_COST.working_bytes(flowing.size, pore_voxels), "Relative permeability")
    facts: dict[str, Any] = {"axis": axis, "porosity": porosity, "voxel_size_um": volume.voxel_size_um}
    facts["warnings"] = warnings_about_sample(volume)
    if not flowing.any():
        return Placement(facts, flowing)

    progress.report("Relative permeability", 0)
    pores = Pores.of(volume, threads)
    facts["warnings"] += (
        warnings_about_throats(2 * critical_radius(pores.radii, along) / STEPS, "stokes") + pores.warnings()
    )
    drained = pores.drainage(along)
    drained *= drained >= RESOLVED
    images = {"drainage": drained, "imbibition": pores.imbibition(drained > 0, along)}
    del pores
    # Drainage ends with menisci of half its last radius in the corners, which is where imbibition starts.
    for process, way, smallest in ("drainage", -1, RESOLVED), ("imbibition", 1, RESOLVED // 2):
        curve = wetting_saturations(images[process], pore_voxels, threads)
        levels = _evenly(curve, saturations)[::way]
        radii = [max(level, smallest) * volume.voxel_size_um / STEPS for level in levels]
        facts[process] = {"levels": levels, "radius_um": radii, "wetting_saturation": curve[levels].tolist()}
    slices = {name: _slice(image, axis) for name, image in (images | {"pore": volume.pore}).items()}
    return Placement(facts, flowing, images, slices)


def _evenly(curve: np.ndarray, count: int) -> list[int]:
    """Choose rising radii whose saturations are as evenly spread as the rock allows, with both ends."""
    values, firsts = np.unique(curve[1:], return_index=True)
    lasts = np.append(firsts[1:], len(curve) - 1)
    nearest = np.abs(values - np.linspace(values[0], values[-1], count)[:, None]).argmin(axis=1)
    return [int(level) for level in lasts[np.unique(nearest)]]


def _slice(image: np.ndarray, axis: str) -> np.ndarray:
    """Return the slice through the middle, with the flow along its rows."""
    across = 1 if axis == "z" else 0
    plane = central(image.take(image.shape[across] // 2, across), PICTURE_EDGE)
    return plane if axis == "x" else plane.T
