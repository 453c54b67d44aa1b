"""How a uniform solid answers the long waves of a force, which is half of the preconditioner.

Sines and cosines invert that solid exactly. Each corner's own stiffness serves for the short waves, so only a quarter
of the frequencies along each axis are needed. For so few, a product with a matrix is cheap, and takes any size.
"""

from typing import NamedTuple

import numpy as np

KEPT_SHARE = 0.25
FEWEST_KEPT = 8


class Waves(NamedTuple):
    """Along one axis: each wave's phase step, and its values on the corners, across the axis and along it.

    Each of those `along` is the slope of its fellow `across`, but for a factor.
    """

    steps: np.ndarray
    across: np.ndarray
    along: np.ndarray

    @classmethod
    def of(cls, voxels: int, corners: int, periodic: bool) -> "Waves":
        """Make the longest waves that fit the boundaries. Rows beyond the image's own corners are 0."""
        numbers = np.arange(min(voxels, max(FEWEST_KEPT, round(KEPT_SHARE * voxels))) + (not periodic))
        if periodic:  # a cosine and a sine for each frequency
            numbers = np.arange(min(voxels, len(numbers) | 1))
            steps, shifts = 2 * np.pi * ((numbers + 1) // 2) / voxels, np.pi / 2 * ((numbers % 2 == 0) & (numbers > 0))
        else:
            steps, shifts = np.pi * numbers / voxels, np.zeros(len(numbers))
        phases = np.arange(corners)[:, None] * steps - shifts
        has_no_slope = np.isclose(np.sin(steps), 0)
        scale = np.sqrt(np.where(has_no_slope, 1, 2) / voxels) * (np.arange(corners) <= voxels)[:, None]
        across = scale * np.cos(phases)
        along = np.where(has_no_slope, across * periodic, scale * np.sin(phases))
        return cls(steps.astype(np.float32), across.astype(np.float32), along.astype(np.float32))


class UniformSolid:
    """A spectrum is an array (component, z, y, x) of the amplitudes of the waves."""

    def __init__(
        self, voxels: tuple[int, ...], corners: tuple[int, ...], lame: tuple[float, float], periodic: bool
    ) -> None:
        z, y, x = (Waves.of(*sizes, periodic) for sizes in zip(voxels, corners, strict=True))
        self._in_plane = [(y.across, x.along), (y.along, x.across), (y.across, x.across)]
        self._through = np.stack([z.across, z.across, z.along])
        self._compliance = _compliance(x.steps, y.steps[:, None], z.steps[:, None, None], *lame)
        self._planes = np.empty((3, corners[0], len(y.steps), len(x.steps)), np.float32)

    def take(self, component: int, planes: slice, forces: np.ndarray) -> None:
        """Take in those planes of a component of the forces."""
        down, across = self._in_plane[component]
        np.matmul(down.T, forces @ across, out=self._planes[component, planes])

    def answer(self) -> float:
        """Work out the displacement, once all the planes are taken in, and return the forces' work on it."""
        planes = self._planes.reshape(*self._planes.shape[:2], -1)
        forces = self._through.transpose(0, 2, 1) @ planes
        spectrum = np.einsum("ijk,jk->ik", self._compliance.reshape(3, 3, -1), forces.reshape(3, -1))
        np.matmul(self._through, spectrum.reshape(forces.shape), out=planes)
        return float(np.sum(spectrum * forces.reshape(3, -1), dtype=float))

    def give(self, component: int, planes: slice) -> np.ndarray:
        """Return those planes of a component of that displacement."""
        down, across = self._in_plane[component]
        return np.asarray(down @ self._planes[component, planes] @ across.T)


def corner_stiffness(first: np.ndarray | float, shear: np.ndarray | float) -> np.ndarray | float:
    """Return what one element adds to the stiffness of each of its corners."""
    return (first + 4 * shear) / 9


def _compliance(x: np.ndarray, y: np.ndarray, z: np.ndarray, first: float, shear: float) -> np.ndarray:
    """Return the inverse of each wave's 3 x 3 stiffness, less about what the corners' own stiffness gives."""
    masses = [(2 + np.cos(step)) / 3 for step in (x, y, z)]
    slopes = [np.sin(step) for step in (x, y, z)]
    curvatures = [4 * np.sin(step / 2) ** 2 * masses[a - 1] * masses[a - 2] for a, step in enumerate((x, y, z))]
    total = curvatures[0] + curvatures[1] + curvatures[2]
    total[0, 0, 0] = 1  # a rigid shift, which nothing resists, and no force drives

    def entry(row: int, column: int) -> np.ndarray:
        """Return it over the mean of the diagonal, so that the determinant does not underflow."""
        if row == column:
            return np.asarray((shear + (first + shear) * curvatures[row] / total) / mean)
        return np.asarray((first + shear) * slopes[row] * slopes[column] * masses[3 - row - column] / (mean * total))

    mean = (first + 4 * shear) / 3
    rows = np.array([[entry(row, column) for column in range(3)] for row in range(3)], np.float32)
    inverse = np.array([np.cross(rows[row - 2], rows[row - 1], axis=0) for row in range(3)])
    determinant = np.sum(rows[0] * inverse[0], axis=0)
    inverse *= (1 / (mean * total) - 1 / (8 * corner_stiffness(first, shear))).clip(0) / determinant
    inverse[..., 0, 0, 0] = 0
    return inverse
