"""The recipes that a fit chooses among, as points in a unit cube."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from liets.generation.recipe import DENSEST_COMPACTED

SIZE, PACKING, SPREAD, ELONGATION, ANGULARITY, COMPACTION, ROUGHNESS, UNEVENNESS, PATCHES, PATCH_SIZE, ANISOTROPY = (
    range(11)
)
# Of two recipes that match alike, the one with less of each of these wins.
COMPLEXITY = {SPREAD: 1.5, ELONGATION: 1.5, ANGULARITY: 1.0, UNEVENNESS: 1.0, PATCHES: 2.0, ANISOTROPY: 0.5}
PATCH_DIAMETERS = (0.12, 0.9)  # of a grain's
CLUSTER_DIAMETER = 0.9  # particles under half of this gather in clusters
CEMENT_PROBABILITY = 0.03  # a constant law this fast gives the rock of a slow one, in far fewer steps
PATCH_PROBABILITY = 0.06
ISOTROPIC_WITHIN = 1.1
SIZE_RANGE = 0.8  # of ln(diameter), once the space is levelled


def _between(low: float, high: float, share: float) -> float:
    return float(low * (high / low) ** share)


def rounded(value: float) -> float:
    """Keep three digits, as a recipe or a material is written."""
    return float(f"{value:.3g}")


@dataclass(frozen=True)
class RecipeSpace:
    """The recipes to try for a scan with this porosity, guess at its grains, and walls along x, y and z."""

    porosity: float
    grain_um: float
    walls: tuple[float, ...] = (1, 1, 1)
    sizing: tuple[float, ...] = (1.0,)  # how ln(diameter) rises along each axis of the cube, from its centre

    @property
    def dimensions(self) -> int:
        """The number of values to fit. Growth is isotropic unless the scan is not."""
        return ANISOTROPY + (max(self.walls) > ISOTROPIC_WITHIN * min(self.walls))

    def keys(self, point: np.ndarray, smooth: str) -> dict[str, Any]:
        """Return the keys of the recipe at `point`, but for its shape and voxel size."""
        diameter = self.grain_um * math.exp(np.dot(self.sizing, point[: len(self.sizing)] - 0.5))
        patches = round(0.16 * (1 - self.porosity) * point[PATCHES] ** 2, 4)  # the first percent changes the most
        patches *= patches >= 0.001
        densest = min(DENSEST_COMPACTED, 0.99 * (1 - self.porosity - patches))
        keys: dict[str, Any] = {
            "porosity": self.porosity,
            "grain_diameter_um": rounded(diameter),
            "size_spread": round(0.75 * float(point[SPREAD]), 2),
            "elongation": round(_between(1, 3, point[ELONGATION]), 2),
            "angularity": round(float(point[ANGULARITY]), 2),
            "compaction": round(0.02 + 0.9 * float(point[COMPACTION]), 2),
            # Sandstones lie in the upper half, so the lower one is crossed quickly.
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

    def levelled(self, points: np.ndarray, surface_errors: np.ndarray) -> tuple["RecipeSpace", np.ndarray]:
        """Return a space whose middle size has about the scan's surface, whatever the rest is, and `points` within it.

        Otherwise the best recipes lie in a narrow, slanting valley, which a box of trials mostly misses.
        """
        offsets = points - 0.5
        sizes = offsets[:, : len(self.sizing)] @ self.sizing
        slopes = np.linalg.lstsq(np.insert(offsets[:, 1:], 0, 1, axis=1), surface_errors + sizes)[
            0
        ]  # surface goes as 1/d
        moved = points.copy()
        moved[:, SIZE] = 0.5 + (sizes - slopes[0] - offsets[:, 1:] @ slopes[1:]) / SIZE_RANGE
        return RecipeSpace(
            self.porosity, self.grain_um * math.exp(slopes[0]), self.walls, (SIZE_RANGE, *slopes[1:])
        ), moved

    def complexity(self, point: np.ndarray) -> np.ndarray:
        """Return a penalty for the recipe's complexity, which counts like a mismatch in tolerances."""
        return np.array([weight * point[index] for index, weight in COMPLEXITY.items() if index < len(point)])
