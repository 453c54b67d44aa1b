"""How far a rock's porosity, permeability and formation factor may be from those of its image.

Each part of that is measured, by solving the flow again in a changed image. See docs/errors.md.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from liets import progress
from liets.images.volume import Volume, central, corner_windows, part_of
from liets.properties.directions import Solved
from liets.properties.permeability.result import Permeability, Problem

NORMAL_95 = 1.96
TOLERANCE = 0.02  # of each further solve
EDGE = 240  # voxels, of the piece whose walls are moved. Only a ratio is taken from it
SHORTEST_EDGE = 16
WALL_BLUR = 1.0  # voxels. It orders the voxels by how near they are to changing sides
MOST_FACTOR = 100  # stands in for a changed image that loses its last path
MOST_FACTOR_OF_A_PART = 20


def with_uncertainty(
    problem: Problem, solve: Callable[[Problem], Solved], along: dict[str, Permeability]
) -> dict[str, Permeability]:
    """Return the results by axis, each with its `uncertainty`, or with a warning of why it has none."""
    volume = problem.volume
    if min(size for size in volume.shape if size > 1) < SHORTEST_EDGE:
        reason = f"The uncertainty was not measured: the image is under {SHORTEST_EDGE} voxels across."
        return {axis: dataclasses.replace(each, warnings=[*each.warnings, reason]) for axis, each in along.items()}
    if not any(result.percolates for result in along.values()):
        return along

    def measure(changed: Volume) -> dict[str, np.ndarray]:
        loose = dataclasses.replace(
            problem, volume=changed, boundary="pressure", tolerance=TOLERANCE, fields=False, refine=1
        )
        with progress.hidden():
            found = solve(loose).along
        return {axis: _quantities(each, _total_porosity(loose)) for axis, each in found.items()}

    parts = []
    for number, window in enumerate(windows := corner_windows(volume.voxels.shape)):
        progress.report("Uncertainty", 0.6 * number / len(windows))
        parts.append(measure(part_of(volume, window)))
    share = volume.voxels[windows[0]].size / volume.voxels.size
    piece = dataclasses.replace(volume, voxels=central(volume.voxels, EDGE))
    is_solved = piece.shape == volume.shape and (problem.boundary, problem.refine) == ("pressure", 1)
    own = {axis: _quantities(each, _total_porosity(problem)) for axis, each in along.items()}
    middle = own if is_solved else measure(piece)
    progress.report("Uncertainty", 0.6)
    coarse = measure(_thinned(piece))
    shifts = threshold_shifts(volume)
    moved = [measure(with_walls_moved(piece, shift)) for shift in shifts or ()]
    progress.report("Uncertainty", 1)

    finished = dict(along)
    for axis in [axis for axis, result in along.items() if result.percolates]:
        changes = [_change(middle[axis], each[axis]) for each in moved]
        widths = {
            "threshold": None if shifts is None else np.mean(changes or [np.zeros(3)], axis=0),
            # For a scheme of second order, that is Roache's (1994) grid convergence index.
            "resolution": _change(middle[axis], coarse[axis]),
            "sample_size": _sampling(own[axis], np.array([part[axis] for part in parts]), share),
            "solver": np.array([0, 1, 1]) * (along[axis].error_estimate or 0),
        }
        finished[axis] = _finished(along[axis], own[axis], widths)
    return finished


def threshold_shifts(volume: Volume) -> list[float] | None:
    """Return the changes of porosity as the threshold moves by a tenth of the contrast, down and up.

    A grown rock has no threshold. That of a scan that came segmented is not known.
    """
    scan = volume.provenance.get("scan")
    if isinstance(scan, dict) and (split := scan.get("threshold")):
        return [split["nearby_porosities"][end] - split["porosity"] for end in (0, -1)]
    return [] if "recipe" in volume.provenance else None


def with_walls_moved(volume: Volume, porosity_change: float) -> Volume:
    """Move the walls as another threshold would, for which the grey values are no longer at hand."""
    from scipy import ndimage

    pore = volume.pore
    openness = ndimage.gaussian_filter(pore.astype(np.float32), WALL_BLUR, mode="nearest").ravel()
    is_opening = porosity_change > 0
    candidates = np.flatnonzero(pore.ravel() != is_opening)
    count = min(round(abs(porosity_change) * pore.size), len(candidates) - 1)
    if count <= 0:
        return volume
    nearest = candidates[np.argpartition(openness[candidates] * (-1 if is_opening else 1), count)[:count]]
    voxels = volume.voxels.copy()
    voxels.flat[nearest] = volume.pore_value if is_opening else _commonest_solid(volume)
    return dataclasses.replace(volume, voxels=voxels)


def _commonest_solid(volume: Volume) -> Any:
    labels, counts = np.unique(volume.voxels[~volume.pore][::7], return_counts=True)
    return labels[counts.argmax()]


def _thinned(volume: Volume) -> Volume:
    """Return the same rock, as voxels of twice the size would sample it."""
    return dataclasses.replace(volume, voxels=volume.voxels[::2, ::2, ::2], voxel_size_um=2 * volume.voxel_size_um)


def _total_porosity(problem: Problem) -> float:
    voxels = problem.volume.voxels
    porous = problem.composition.porous if problem.composition else []
    return problem.volume.porosity + sum(phase.porosity * float(np.mean(voxels == phase.label)) for phase in porous)


def _quantities(result: Permeability, porosity: float) -> np.ndarray:
    """Return porosity, permeability and conductivity, of which the last two are 0 without a path."""
    factor = result.formation_factor_smooth or result.formation_factor
    return np.array([porosity, result.permeability_mD, 1 / factor if factor else 0.0])


def _change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the size of each one's change, in its logarithm."""
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.abs(np.log(after / before))
    return np.asarray(np.fmin(change, math.log(MOST_FACTOR)))


def _sampling(whole: np.ndarray, parts: np.ndarray, share: float) -> np.ndarray:
    """Return the half width of the whole's range, from how far parts of that `share` of it lie from it.

    Their variance about the whole is 1 / share - 1 times the whole's own (Shao and Wu 1989, Ann. Statist. 17, 1176).
    """
    differences = np.minimum(_change(whole, parts), math.log(MOST_FACTOR_OF_A_PART))
    return np.asarray(NORMAL_95 * np.sqrt(np.mean(differences**2, axis=0) / (1 / share - 1)))


def _finished(result: Permeability, own: np.ndarray, widths: dict[str, np.ndarray | None]) -> Permeability:
    """The parts are independent, so their logarithms add in squares."""
    factors = np.exp(np.sqrt(sum(width**2 for width in widths.values() if width is not None)))
    values = {"porosity": own[0], "permeability_mD": own[1], "formation_factor": own[2] and 1 / own[2]}
    found = {
        name: {"low": float(value / factors[row]), "high": float(value * factors[row])}
        | {part: None if width is None else math.expm1(width[row]) for part, width in widths.items()}
        for row, (name, value) in enumerate(values.items())
        if value
    }
    if "porosity" in found:
        found["porosity"]["high"] = min(found["porosity"]["high"] or 1.0, 1.0)
    unknown = [
        "The uncertainty leaves out the threshold, since the scan came segmented. To include it, give the greyscale "
        "scan with --threshold (threshold)."
    ] * (widths["threshold"] is None)
    return dataclasses.replace(result, uncertainty=found, warnings=result.warnings + unknown)
