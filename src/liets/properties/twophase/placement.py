"""Choose the saturations at which the image model solves for flow, and find the voxels of each fluid at them."""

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

WHOLE = "whole"  # the name of the state in which one fluid fills the rock
PICTURE_EDGE = 400  # the longest side of a slice for figures, in voxels


class State(NamedTuple):
    """One fluid at one step of drainage or imbibition. Each state needs one Stokes solve."""

    process: str
    level: int  # the meniscus radius, in 1/STEPS of a voxel
    wetting: bool  # whether the fluid is the wetting one


@dataclass(frozen=True)
class Placement:
    """The positions of both fluids throughout drainage and imbibition, in one rock.

    Attributes
    ----------
    facts
        Values that JSON can store: `axis`, `porosity`, `voxel_size_um` and `warnings`. For each process,
        `facts[process]` also lists the `levels`, `radius_um` and `wetting_saturation` of its steps, in the order in
        which they occur. A level is a meniscus radius in 1/`STEPS` of a voxel.
    flowing
        A (z, y, x) mask of the pore clusters that percolate along the flow axis.
    images
        For each process, its image of radii from `liets.properties.twophase.invasion`. It is empty if the rock does
        not percolate.
    slices
        The central slice of each of the `images` and of the pore mask, for figures.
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
        """Return every state that needs a Stokes solve, by name, starting with the fully saturated rock.

        Each process starts where the previous one ended, so its first step needs no solve.
        """
        states = {WHOLE: State("drainage", TRAPPED, True)} if self.images else {}
        # In this order, every nth state makes a balanced share of the work for one of n jobs.
        for wetting, process in itertools.product((True, False), self.images):
            for step, level in enumerate(self.facts[process]["levels"][1:], 1):
                states[state_name(process, step, wetting)] = State(process, level, wetting)
        return states

    def fluid(self, state: State) -> np.ndarray:
        """Return a (z, y, x) mask of the voxels that the state's fluid occupies, within the percolating pores."""
        compare = np.less if state.wetting else np.greater_equal
        return np.asarray(compare(self.images[state.process], state.level) & self.flowing)

    def gives_a_table(self, process: str) -> bool:
        """Predict, before any Stokes solve, whether the curves of `process` will be enough for a simulator table.

        They are enough if no value has to be extrapolated. Otherwise the extrapolation needs a Corey fit, for which
        each fluid must percolate at two steps.
        """
        levels = sorted(self.facts[process]["levels"])

        def crosses(level: int, wetting: bool) -> bool:
            return bool(flowing_pores(self.fluid(State(process, level, wetting)), self.along)[0].any())

        first_wet = next((level for level in levels if self.fluid(State(process, level, True)).any()), None)
        if first_wet is None or (first_wet != levels[0] and crosses(first_wet, True)):
            return True
        return len(levels) > 1 and crosses(levels[-2], True) and crosses(levels[1], False)


def state_name(process: str, step: int, wetting: bool) -> str:
    """Return the key under which one fluid's permeability at one step is stored, such as 'drainage 3 wetting'."""
    return f"{process} {step} {'wetting' if wetting else 'nonwetting'}"


def place_fluids(volume: Volume, axis: str, saturations: int, threads: int) -> Placement:
    """Simulate drainage along `axis` and then imbibition, and choose up to `saturations` steps in each process."""
    flowing = flow_paths(volume, axis, threads).pores
    porosity = volume.porosity
    along = ARRAY_AXIS[axis]
    pore_voxels = round(porosity * flowing.size)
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
    drained *= drained >= RESOLVED  # drainage stops at the smallest meniscus that the image resolves
    images = {"drainage": drained, "imbibition": pores.imbibition(drained > 0, along)}
    del pores
    # Drainage ends with menisci of half its last radius in the corners, which is where imbibition starts.
    for process, direction, smallest in ("drainage", -1, RESOLVED), ("imbibition", 1, RESOLVED // 2):
        curve = wetting_saturations(images[process], pore_voxels, threads)
        levels = _evenly(curve, saturations)[::direction]
        radii = [max(level, smallest) * volume.voxel_size_um / STEPS for level in levels]
        facts[process] = {"levels": levels, "radius_um": radii, "wetting_saturation": curve[levels].tolist()}
    slices = {name: _slice(image, axis) for name, image in (images | {"pore": volume.pore}).items()}
    return Placement(facts, flowing, images, slices)


def _evenly(curve: np.ndarray, count: int) -> list[int]:
    """Choose up to `count` rising meniscus radii whose saturations are as evenly spaced as the rock allows.

    `curve` is the wetting saturation, indexed by the radius. The lowest and highest saturations are always chosen.
    """
    values, firsts = np.unique(curve[1:], return_index=True)
    lasts = np.append(firsts[1:], len(curve) - 1)
    nearest = np.abs(values - np.linspace(values[0], values[-1], count)[:, None]).argmin(axis=1)
    return [int(level) for level in lasts[np.unique(nearest)]]


def _slice(image: np.ndarray, axis: str) -> np.ndarray:
    """Return the central 2D slice of a (z, y, x) image, turned so that flow along `axis` runs from left to right."""
    across = 1 if axis == "z" else 0
    plane = central(image.take(image.shape[across] // 2, across), PICTURE_EDGE)
    return plane if axis == "x" else plane.T
