"""Where each fluid is, by pore morphology (Hilpert and Miller 2001, Adv. Water Resour. 24, 243).

A process is one image of radii, in `STEPS` to a voxel. At a given radius of the menisci, the non-wetting fluid holds
the voxels whose value is that or more.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from liets.errors import LietsError
from liets.images.volume import Volume, dimensions
from liets.jit.threads import in_parallel
from liets.morphology.balls import STEPS, Face, ball_radii, critical_radius, reach
from liets.morphology.distance import squared_distance
from liets.morphology.regions import region_volumes
from liets.morphology.sheets import share_in_sheets
from liets.morphology.thickness import cover

RESOLVED = 2 * STEPS  # the smallest meniscus whose radius the voxels give to about a tenth
TRAPPED = 0x7FFF  # larger than any ball
MOST_IN_SHEETS = 1 / 3  # of the pore volume


@dataclass(frozen=True)
class Pores:
    """The pore space, measured once for every process."""

    squared: np.ndarray  # distances
    radii: np.ndarray
    threads: int

    @classmethod
    def of(cls, volume: Volume, threads: int) -> "Pores":
        """Measure an image's pores, or raise unless it has pore and solid, in 3D."""
        if dimensions(volume.shape) == 2:
            raise LietsError("Two fluids need a 3D image, and this is one voxel thick. Fit a twin to it, and use that.")
        if not 0 < volume.porosity < 1:
            raise LietsError(f"The image has no {'solid' if volume.porosity else 'pores'}. Check the pore value.")
        squared = squared_distance(volume.pore, threads)
        return cls(squared, ball_radii(squared, threads), threads)

    def warnings(self) -> list[str]:
        """A ball is curved two ways, and a meniscus between two plates only one."""
        if (share := share_in_sheets(self.radii)) <= MOST_IN_SHEETS:
            return []
        return [
            f"About {share:.0%} of the pore volume is sheet-like, as in a fracture. The model's menisci are balls, so "
            "capillary pressures there read up to twice too high."
        ]

    def critical_radii(self, axes: Sequence[int]) -> list[int]:
        """Return the radius of the largest ball that can cross along each array axis, or 0."""

        def along(start: int, stop: int) -> list[int]:
            return [critical_radius(self.radii, axis) for axis in axes[start:stop]]

        return [radius for part in in_parallel(along, len(axes), self.threads) for radius in part]

    def entry_radii(self, faces: Sequence[Face]) -> np.ndarray:
        """Return the largest ball that can come from `faces` and cover each voxel."""
        return self._cover(reach(self.radii, faces, self.threads))

    def drainage(self, axis: int) -> np.ndarray:
        """Drain the pores from the inlet. Behind its front, the fluid presses into the corners.

        There a meniscus is curved one way only, so at the same pressure it has half the radius of a ball.
        """
        entered = self.entry_radii([(axis, 0)])
        return np.maximum(entered, self._cover(np.minimum(entered, 2 * self.radii)))

    def imbibition(self, filled: np.ndarray, axis: int) -> np.ndarray:
        """The wetting fluid swells in the corners of the `filled` voxels, and the other escapes by the outlet.

        A throat snaps off when the corners' menisci reach its radius. A meniscus that is curved both ways has twice
        that radius then, so it has already swept the pores behind that are less than twice as wide. The rest is
        trapped.
        """
        radii = self.radii * filled
        way_out = reach(radii, [(axis, -1)], self.threads)
        joined = np.maximum(self._cover(way_out.copy()), 1)
        cut_off = self._cover((radii > 2 * way_out).astype(np.uint16)) > 0
        # A ganglion keeps the corners that it had when it was cut off.
        trapped = self._cover((cut_off & (radii >= joined)).astype(np.uint16)) > 0
        return np.where(trapped | cut_off, np.uint16(TRAPPED), joined) * filled

    def _cover(self, values: np.ndarray) -> np.ndarray:
        return cover(self.squared, values, self.threads, self.radii)


def wetting_saturations(process: np.ndarray, pore_voxels: int, threads: int) -> np.ndarray:
    """Return the saturation at each radius from 0 to one past the largest. Pores that nothing reaches stay wet."""
    counts = np.append(region_volumes(process, threads), 0)
    counts[0] = 0
    largest = np.flatnonzero(counts[:TRAPPED]).max(initial=0)
    return np.asarray(1 - np.cumsum(counts[::-1])[::-1][: largest + 2] / pore_voxels)
