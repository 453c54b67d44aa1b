"""The recipes that a fit chooses among. Each is a point in a unit cube, whose dimensions set the recipe's keys."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from liets.generation.recipe import DENSEST_COMPACTED

# The dimensions of the cube. Patches are an extra phase of cement that fills pores.
SIZE, PACKING, SPREAD, ELONGATION, ANGULARITY, COMPACTION, ROUGHNESS, UNEVENNESS, PATCHES, PATCH_SIZE, ANISOTROPY = (
    range(11)
)
# The penalty on each of these dimensions, so that the simpler of two equally good recipes wins.
COMPLEXITY = {SPREAD: 1.5, ELONGATION: 1.5, ANGULARITY: 1.0, UNEVENNESS: 1.0, PATCHES: 2.0, ANISOTROPY: 0.5}
PATCH_DIAMETERS = (0.12, 0.9)  # the smallest and largest, relative to the grain diameter
CLUSTER_DIAMETER = 0.9  # relative to the grain diameter. Patches under half this size gather in clusters
CEMENT_PROBABILITY = 0.03  # a constant growth law this fast gives the rock of a slow one, in far fewer steps
PATCH_PROBABILITY = 0.06
ISOTROPIC_WITHIN = 1.1  # a scan is isotropic if its densities of pore walls along the axes agree within this factor
SIZE_RANGE = 0.8  # of ln(diameter) along the dimension SIZE, once the space is recentred


def _between(low: float, high: float, share: float) -> float:
    """Interpolate geometrically, from `low` at a `share` of 0 to `high` at 1."""
    return float(low * (high / low) ** share)


def rounded(value: float) -> float:
    """Round to three significant digits, the precision with which fitted recipes and materials are written."""
    return float(f"{value:.3g}")


@dataclass(frozen=True)
class RecipeSpace:
    """A mapping from points in the unit cube to recipes of compacted grains and cement, all of one porosity."""

    porosity: float
    grain_um: float  # the grain diameter at the cube's centre
    walls: tuple[float, ...] = (1, 1, 1)  # the scan's number of pore walls per length, along x, y and z
    sizing: tuple[float, ...] = (1.0,)  # the slope of ln(diameter) along each of the cube's first dimensions

    @property
    def dimensions(self) -> int:
        """The number of recipe parameters to fit. The last one, anisotropy, is fitted only for an anisotropic scan."""
        is_anisotropic = max(self.walls) > ISOTROPIC_WITHIN * min(self.walls)
        return ANISOTROPY + 1 if is_anisotropic else ANISOTROPY

    def keys(self, point: np.ndarray, smooth: str) -> dict[str, Any]:
        """Return the keys of the recipe at a `point` of the unit cube, except its shape and voxel size."""
        diameter = self.grain_um * math.exp(np.dot(self.sizing, point[: len(self.sizing)] - 0.5))
        # The patches' volume fraction is quadratic in the point, since their first percent changes the rock most.
        patches = round(0.16 * (1 - self.porosity) * point[PATCHES] ** 2, 4)
        if patches < 0.001:
            patches = 0.0
        densest = min(DENSEST_COMPACTED, 0.99 * (1 - self.porosity - patches))
        keys: dict[str, Any] = {
            "porosity": self.porosity,
            "grain_diameter_um": rounded(diameter),
            "size_spread": round(0.75 * float(point[SPREAD]), 2),
            "elongation": round(_between(1, 3, point[ELONGATION]), 2),
            "angularity": round(float(point[ANGULARITY]), 2),
            "compaction": round(0.02 + 0.9 * float(point[COMPACTION]), 2),
            # Sandstones lie in the upper half of the packings, so the power gives that half more of the cube.
            "packing": math.floor(1000 * densest * (1 - 0.95 * (1 - point[PACKING]) ** 1.6)) / 1000 or 0.001,
            "growth_law": "constant",
            "growth_probability": CEMENT_PROBABILITY,
            "hits": round(_between(48, 1, point[ROUGHNESS])),
            "unevenness": round(float(point[UNEVENNESS]), 2),
            "smooth": smooth,
        }
        if self.dimensions > ANISOTROPY:
            slower = (min(self.walls) / np.array(self.walls)) ** (8 * point[ANISOTROPY])
            keys["growth_probability"] = [rounded(2 * CEMENT_PROBABILITY * max(share, 1e-3)) for share in slower]
            keys["bedding"] = "xyz"[int(np.argmax(self.walls))]
        if patches:
            size = rounded(diameter * _between(*PATCH_DIAMETERS, point[PATCH_SIZE]))
            growth: dict[str, Any] = {"growth_law": "constant", "growth_probability": PATCH_PROBABILITY, "hits": 2}
            if 2 * size < CLUSTER_DIAMETER * diameter:
                growth["cluster_diameter_um"] = rounded(CLUSTER_DIAMETER * diameter)
            keys["extra_phases"] = [{"fraction": float(patches), "grain_diameter_um": size, **growth}]
        return keys

    def recentred(self, points: np.ndarray, surface_errors: np.ndarray) -> tuple["RecipeSpace", np.ndarray]:
        """Return a new space in which the middle grain size has about the scan's specific surface, for any texture.

        `points` are those of trial rocks, and `surface_errors` holds ln(surface / scan's surface) for each. The same
        recipes are also returned as points of the new space. Without this change, the best recipes lie in a narrow,
        slanting valley, which a box of trials mostly misses.
        """
        offsets = points - 0.5
        sizes = offsets[:, : len(self.sizing)] @ self.sizing
        # Specific surface varies as 1 / diameter, so this sum is the size at which each trial would match the scan.
        matching_sizes = surface_errors + sizes
        slopes = np.linalg.lstsq(np.insert(offsets[:, 1:], 0, 1, axis=1), matching_sizes)[0]
        moved = points.copy()
        moved[:, SIZE] = 0.5 + (sizes - slopes[0] - offsets[:, 1:] @ slopes[1:]) / SIZE_RANGE
        space = RecipeSpace(self.porosity, self.grain_um * math.exp(slopes[0]), self.walls, (SIZE_RANGE, *slopes[1:]))
        return space, moved

    def complexity(self, point: np.ndarray) -> np.ndarray:
        """Return extra residuals, in tolerances, that penalize the complexity of the recipe at `point`."""
        return np.array([weight * point[index] for index, weight in COMPLEXITY.items() if index < len(point)])
