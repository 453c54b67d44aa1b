"""How finely an image resolves its flow paths, and when a result should not be believed. See docs/errors.md."""

from typing import NamedTuple

import numpy as np

from liets.images.volume import ARRAY_AXIS, Volume
from liets.materials.phases import solid_labels
from liets.morphology.balls import STEPS, ball_radii, critical_radius
from liets.morphology.connectivity import flowing_pores
from liets.morphology.distance import squared_distance
from liets.morphology.paths import Crossing, Paths
from liets.morphology.scale import warnings_about_sample

# The critical diameters, in voxels, below which the resolution can put a result off by more than 10%.
RESOLVED_FOR_STOKES = 3.5
RESOLVED_FOR_NETWORKS = 6
SEEN_BEYOND = 12  # voxels of a periodic image, past its faces


def critical_diameters(paths: Paths, axes: list[int], threads: int) -> dict[int, float | None]:
    """Return the diameter in voxels of the largest ball that can follow the `paths` along each axis, or None if nothing
    limits it.
    """
    flowing, periodic = paths.pores, paths.periodic
    if not flowing.any() or flowing.all():
        return dict.fromkeys(axes)
    radii = _periodic_radii(flowing, threads) if periodic else ball_radii(squared_distance(flowing, threads), threads)
    # A periodic path can double back through the end faces, and then has none.
    return {axis: 2 * critical_radius(radii, axis, periodic) / STEPS or None for axis in axes}


class Passage(NamedTuple):
    """A passage is the way through the open pores, along one axis."""

    share: float = 0.0  # of the image's voxels
    critical_voxels: float | None = None

    @classmethod
    def along_each(cls, found: list[Crossing], size: int, threads: int) -> dict[int, "Passage"]:
        """Find the passage along each array axis that has one."""
        return {
            axis: cls(crossing.voxels / size, voxels)
            for crossing in found
            for axis, voxels in critical_diameters(crossing.paths(), crossing.axes, threads).items()
        }

    def finding(self, porosity: float) -> str | None:
        """Return what is amiss with it."""
        if not self.share:
            return "No path crosses"
        is_narrow = self.critical_voxels and self.critical_voxels < RESOLVED_FOR_STOKES
        return "Hardly a path crosses" if is_narrow or self.share < porosity / 2 else None

    def warnings(self, method: str) -> list[str]:
        """List the warnings about its throats."""
        return warnings_about_throats(self.critical_voxels, method) if self.critical_voxels else []


def assess(
    volume: Volume, paths: Paths, squared: np.ndarray, method: str, threads: int
) -> tuple[float | None, list[str]]:
    """Return the diameter in µm of the largest ball that can follow the `paths`, and the warnings about any result.

    `squared` is the distance map of the pores.
    """
    voxels = 2 * critical_radius(ball_radii(squared, threads), paths.axis) / STEPS or None
    passage = Passage(np.count_nonzero(paths.pores) / paths.pores.size, voxels)
    phases = warnings_about_phases(volume, "zyx"[paths.axis], passage.finding(volume.porosity))
    return voxels and voxels * volume.voxel_size_um, warnings_about_sample(volume) + phases + passage.warnings(method)


def warnings_about_phases(volume: Volume, axis: str, finding: str | None) -> list[str]:
    """Tell whether a scan with that `finding` may owe it to a porous phase that counts as solid."""
    if not finding or "recipe" in volume.provenance or len(solids := solid_labels(volume)) < 2:
        return []
    pore, along = volume.pore, ARRAY_AXIS[axis]
    ways = [name for label, name in solids.items() if flowing_pores(pore | (volume.voxels == label), along)[0].any()]
    if not ways:
        return []
    return [
        f"{finding} the open pores along {axis}, but one would through label {' or '.join(ways)}. The labels "
        f"{', '.join(solids.values())} count as solid. If one is microporous, the rock's permeability is higher: "
        "describe it in --materials (materials)."
    ]


def warnings_about_throats(critical_voxels: float, method: str) -> list[str]:
    """Tell whether that diameter is too small for `method`."""
    is_network = method != "stokes"
    resolved_from = RESOLVED_FOR_NETWORKS if is_network else RESOLVED_FOR_STOKES
    if critical_voxels >= resolved_from:
        return []
    remedy = ". Use method stokes, or" if is_network else ", and its formation factor by far more. Use"
    return [
        f"The throats are barely resolved: the largest ball that can cross is {critical_voxels:.1f} voxels wide. Below "
        f"{resolved_from:g}, the voxels can put method {method} off by more than 10%{remedy} finer voxels."
    ]


def _periodic_radii(flowing: np.ndarray, threads: int) -> np.ndarray:
    margins = [SEEN_BEYOND * (size > 1) for size in flowing.shape]
    radii = ball_radii(squared_distance(np.pad(flowing, np.transpose([margins] * 2), "wrap"), threads), threads)
    return radii[tuple(slice(margin, margin + size) for margin, size in zip(margins, flowing.shape, strict=True))]
