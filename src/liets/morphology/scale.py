"""How large the grains and pores of an image are, roughly, from how often lines cross its walls."""

import math

import numpy as np

from liets.images.volume import Volume, central, dimensions

FEWEST_GRAINS = 5  # along an edge
MEASURED_EDGE = 600


def crossings(pore: np.ndarray, ndim: int) -> np.ndarray:
    """Count the walls for each voxel of a line, along each axis that is measured."""
    walls = (np.diff(pore, axis=axis) for axis in range(3 - ndim, 3))
    return np.array([np.count_nonzero(wall) / wall.size for wall in walls])


def majority(pore: np.ndarray, flat: bool) -> np.ndarray:
    """Return the median of each voxel's 3 x 3 x 3 box, or if `flat` its 3 x 3 square."""
    count = np.pad(pore, [(0, 0) if flat else (1, 1), (1, 1), (1, 1)], "edge").view(np.uint8)
    count = count if flat else count[:-2] + count[1:-1] + count[2:]
    count = count[:, :-2] + count[:, 1:-1] + count[:, 2:]
    return np.asarray(count[..., :-2] + count[..., 1:-1] + count[..., 2:] > (4 if flat else 13))


def grain_and_chord(pore: np.ndarray, ndim: int) -> tuple[float, float]:
    """Return the grain diameter, and the mean chord of the pores, in voxels and without the walls' roughness."""
    porosity = np.count_nonzero(pore) / pore.size
    walls = max(crossings(majority(pore[:: 1 + len(pore) // 40], True), 2).mean(), 0.3 * crossings(pore, ndim).mean())
    # Loose grains have a surface of 6 (1 - porosity) / d. Cement hides more of it as the pores close.
    return min(6.5 * math.sqrt(porosity), 6 * (1 - porosity)) / (2 * max(walls, 1e-4)), 2 * porosity / max(walls, 1e-4)


def grains_across(volume: Volume) -> float:
    """Count the grains along the shortest edge: by the recipe that grew the rock, or else by its walls."""
    voxels, recipe = volume.voxels.squeeze(), volume.provenance.get("recipe")
    if voxels.ndim < 2:
        return 0.0
    if isinstance(recipe, dict) and not recipe.get("sieve") and (grown := volume.provenance.get("phases")):
        spacing = (math.prod(recipe["shape"]) / grown[0]["seeds_placed"]) ** (1 / dimensions((*recipe["shape"], 1)[:3]))
        grain = max(spacing, (recipe.get("grain_diameter_um") or 0) / recipe["voxel_size_um"])
    else:
        stack = central(voxels.reshape((1, *voxels.shape)[-3:]), MEASURED_EDGE)
        grain = grain_and_chord(stack[:: 1 + len(stack) // 39] == volume.pore_value, 2)[0]
    return float(min(voxels.shape) / grain) if grain else 0.0


def warnings_about_sample(volume: Volume) -> list[str]:
    """List the image's own warnings, and warn if it holds too few grains to stand for a rock."""
    if not 0 < volume.porosity < 1 or (grains := grains_across(volume)) >= FEWEST_GRAINS:
        return volume.warnings
    return [
        *volume.warnings,
        f"The image is only about {grains:.1f} grains across, so another piece of the same rock may give quite other "
        f"numbers. Use {FEWEST_GRAINS} grains at the least, and better 10.",
    ]
