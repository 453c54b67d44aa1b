"""The flow of each fluid alone, at a series of saturations. Several jobs can share the work."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from liets import progress
from liets.catalogue import MEASUREMENTS
from liets.compute.memory import require_memory
from liets.compute.threads import in_parallel
from liets.flow.doubts import assess
from liets.flow.paths import flow_paths
from liets.flow.stokes.permeability import plain_permeability
from liets.morphology.balls import STEPS
from liets.twophase.invasion import RESOLVED, TRAPPED, Pores, wetting_saturations
from liets.volume import ARRAY_AXIS, Volume, central

PROCESSES = ("drainage", "imbibition")
SIDE_BY_SIDE_BELOW = 4_000_000  # pore voxels, at which a solve on each thread is faster than all threads on one
PICTURE_EDGE = 400
WHOLE = "whole"


class Survey(NamedTuple):
    """`facts["flows"]` has the permeability in voxels² of each state that this job solved, and whether it converged."""

    facts: dict[str, Any]
    slices: dict[str, np.ndarray]


def survey(
    volume: Volume, axis: str, saturations: int, tolerance: float, threads: int, job: int = 0, jobs: int = 1
) -> Survey:
    """The share of the solves that falls to `job`, from 0, of `jobs`."""
    size, along = volume.voxels.size, ARRAY_AXIS.get(axis, 0)
    flowing = flow_paths(volume, axis, periodic=False)[0]
    pore_voxels = round(volume.porosity * size)
    require_memory(MEASUREMENTS["relperm"].cost.working_bytes(size, pore_voxels), "Relative permeability")
    facts: dict[str, Any] = {"axis": axis, "porosity": volume.porosity, "voxel_size_um": volume.voxel_size_um}
    facts |= {"warnings": assess(volume, flowing, axis, "stokes", threads)[1], "flows": {}}
    if not flowing.any():
        return Survey(facts, {})

    progress.report("Relative permeability", 0)
    pores = Pores.of(volume, threads)
    images = {"drainage": pores.drainage(along)}
    images["drainage"] *= images["drainage"] >= RESOLVED
    images["imbibition"] = pores.imbibition(images["drainage"] > 0, along)
    del pores
    states: dict[str, tuple[str, int, bool]] = {WHOLE: ("drainage", TRAPPED, True)}
    for process, image in images.items():
        curve = wetting_saturations(image, pore_voxels)
        levels = _evenly(curve, saturations)[:: -1 if process == "drainage" else 1]
        radii = [
            max(level, RESOLVED // (1 + (process == "imbibition"))) * volume.voxel_size_um / STEPS for level in levels
        ]
        facts[process] = {"levels": levels, "radius_um": radii, "wetting_saturation": curve[levels].tolist()}
        for index, wetting in itertools.product(
            range(1, len(levels)), (True, False)
        ):  # each starts where the last ended
            states[f"{process} {index} {'wetting' if wetting else 'nonwetting'}"] = process, levels[index], wetting

    mine, done = list(states)[job::jobs], itertools.count(1)
    beside = threads if pore_voxels < SIDE_BY_SIDE_BELOW else 1

    def solve(start: int, stop: int) -> None:
        for name in mine[start:stop]:
            process, level, wetting = states[name]
            fluid = (images[process] < level if wetting else images[process] >= level) & flowing
            with progress.hidden():
                found = plain_permeability(fluid, along, tolerance, threads // beside)
            facts["flows"][name] = [*found, bool(fluid.any())]
            progress.report("Relative permeability", next(done) / len(mine))

    in_parallel(solve, len(mine), beside, pieces=len(mine))
    across = 1 if axis == "z" else 0
    images["pore"] = volume.pore
    slices = {
        name: central(image.take(image.shape[across] // 2, across), PICTURE_EDGE) for name, image in images.items()
    }
    return Survey(facts, {name: plane if axis == "x" else plane.T for name, plane in slices.items()})


def _evenly(curve: np.ndarray, count: int) -> list[int]:
    """Rising radii whose saturations are as evenly spread as the rock allows, with both ends."""
    values, firsts = np.unique(curve[1:], return_index=True)
    lasts = np.append(firsts[1:], len(curve) - 1)
    nearest = np.abs(values - np.linspace(values[0], values[-1], count)[:, None]).argmin(axis=1)
    return [int(level) for level in lasts[np.unique(nearest)]]
