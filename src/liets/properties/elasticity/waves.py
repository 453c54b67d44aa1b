"""The long-wave half of the elasticity preconditioner: the displacement of a uniform solid under given forces.

Sines and cosines diagonalize a uniform solid's stiffness, so they invert it exactly. The other half of the
preconditioner, each corner's own stiffness, serves for the short waves. So only the lowest quarter of the frequencies
along each axis is needed here. For so few, a matrix product is a cheap transform, and it works for any image size.
The waves are sampled on the grid of `coarse_grid`.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.threads import in_parallel
from liets.properties.elasticity.coarse_grid import CoarseAxis, restrict
from liets.properties.elasticity.faces import Condition, Faces

KEPT_SHARE = 0.25  # of the frequencies along each axis
FEWEST_KEPT = 8
BLOCK = 100_000  # nodes that are transformed at a time, so that they stay in the cache


class Waves(NamedTuple):
    """The longest sine and cosine waves along one axis, as basis functions for a displacement.

    `across` and `along` have a row for each corner and a column for each wave. Each column of `along` is proportional
    to the derivative of the same column of `across`.
    """

    steps: np.ndarray  # each wave's change of phase from one corner to the next, in radians
    across: np.ndarray  # the basis for the components of the displacement that are normal to the axis
    along: np.ndarray  # the basis for the component that is parallel to the axis

    @classmethod
    def of(cls, voxels: int, corners: np.ndarray, condition: Condition) -> "Waves":
        """Make the longest waves that satisfy the `condition` on the two faces of an axis of this many `voxels`.

        `corners` holds the corner of each row, and may run on into padding. Rows beyond the image's own corners are 0.
        """
        count = min(voxels, max(FEWEST_KEPT, round(KEPT_SHARE * voxels)))
        if condition == "periodic":
            # The constant, and then a cosine and a sine for each frequency, which makes an odd number of waves.
            numbers = np.arange(min(voxels, count | 1))
            steps = 2 * np.pi * ((numbers + 1) // 2) / voxels
            is_sine = (numbers % 2 == 0) & (numbers > 0)
            shifts = np.where(is_sine, np.pi / 2, 0.0)
        else:
            numbers = np.arange(count + 1)
            steps = np.pi * numbers / voxels
            # Sliding faces fix the parallel component, so it is a sine. Sheared faces fix the other two components.
            shifts = np.full(len(numbers), np.pi / 2 if condition == "sheared" else 0.0)
        phases = corners[:, None] * steps - shifts
        has_no_slope = np.isclose(np.sin(steps), 0)
        scale = np.sqrt(np.where(has_no_slope, 1, 2) / voxels) * (corners <= voxels)[:, None]
        across = scale * np.cos(phases)
        along = scale * np.sin(phases)
        if condition == "periodic":
            # Periodic faces fix no component, so all three have the waves without a slope.
            along = np.where(has_no_slope, across, along)
        return cls(steps.astype(np.float32), across.astype(np.float32), along.astype(np.float32))


def coarse_axis(voxels: int) -> CoarseAxis:
    """Return the corners at which the waves along an axis are sampled. A short axis keeps short waves, so needs all."""
    return CoarseAxis.of(voxels, 2 if KEPT_SHARE * voxels >= FEWEST_KEPT else 1)


class UniformSolid:
    """A homogeneous elastic solid, which turns forces on the corners into the long waves of their displacement.

    `voxels` is the image's shape (z, y, x), and `axes` are the coarse grid's along z and y. `displacement` receives the
    result on that grid, and is indexed (component, z, y, padded x). `lame` is Lamé's first parameter and the shear
    modulus, and `faces` holds the boundary conditions.
    """

    def __init__(
        self,
        voxels: tuple[int, ...],
        axes: tuple[CoarseAxis, CoarseAxis],
        displacement: np.ndarray,
        lame: tuple[float, float],
        faces: Faces,
    ) -> None:
        self._axes = axes
        self._displacement = displacement
        corners = (axes[0].nodes, axes[1].nodes, np.arange(displacement.shape[3]))
        z, y, x = (Waves.of(*axis) for axis in zip(voxels, corners, faces, strict=True))
        # The bases in y and x, and the basis in z, for each of the displacement's components x, y and z.
        self._in_plane = [(y.across, x.along), (y.along, x.across), (y.across, x.across)]
        self._through = np.stack([z.across, z.across, z.along])
        self._compliance = _compliance(x.steps, y.steps[:, None], z.steps[:, None, None], *lame)
        planes = displacement.shape[1]
        self._planes = np.empty((3, planes, len(y.steps), len(x.steps)), np.float32)
        depth = max(1, BLOCK // displacement[0, 0].size)
        self._blocks = [(part, slice(z, min(z + depth, planes))) for part in range(3) for z in range(0, planes, depth)]

    def solve(self, forces: np.ndarray, threads: int) -> float:
        """Compute the displacement under the corners' `forces`, and return the forces' dot product with it."""
        in_parallel(self._to_waves, len(self._blocks), threads, forces)
        planes = self._planes.reshape(*self._planes.shape[:2], -1)
        of_waves = self._through.transpose(0, 2, 1) @ planes
        spectrum = np.einsum("ijk,jk->ik", self._compliance.reshape(3, 3, -1), of_waves.reshape(3, -1))
        np.matmul(self._through, spectrum.reshape(of_waves.shape), out=planes)
        in_parallel(self._from_waves, len(self._blocks), threads)
        return float(np.sum(spectrum * of_waves.reshape(3, -1), dtype=float))

    def _to_waves(self, start: int, stop: int, forces: np.ndarray) -> None:
        """Transform the `forces` into waves along y and x, in the blocks from `start` to `stop`."""
        scratch = np.empty_like(self._displacement[self._blocks[0]])
        for component, planes in self._blocks[start:stop]:
            y_basis, x_basis = self._in_plane[component]
            coarse = scratch[: planes.stop - planes.start]
            restrict(forces[component], *self._axes, planes.start, coarse)
            along_x = coarse.reshape(-1, len(x_basis)) @ x_basis  # one large product is faster than one for each plane
            np.matmul(y_basis.T, along_x.reshape(*coarse.shape[:2], -1), out=self._planes[component, planes])

    def _from_waves(self, start: int, stop: int) -> None:
        """Transform the waves along y and x into the displacement, in the blocks from `start` to `stop`."""
        for component, planes in self._blocks[start:stop]:
            y_basis, x_basis = self._in_plane[component]
            along_x = (y_basis @ self._planes[component, planes]).reshape(-1, x_basis.shape[1])
            np.matmul(along_x, x_basis.T, out=self._displacement[component, planes].reshape(-1, len(x_basis)))


def corner_stiffness(first: np.ndarray | float, shear: np.ndarray | float) -> np.ndarray | float:
    """Return the diagonal entry of an element's stiffness matrix, from Lamé's `first` parameter and `shear` modulus."""
    return (first + 4 * shear) / 9


def _compliance(x: np.ndarray, y: np.ndarray, z: np.ndarray, first: float, shear: float) -> np.ndarray:
    """Return the 3 x 3 compliance of a uniform solid for each wave, as an array (3, 3, z, y, x).

    `x`, `y` and `z` are the waves' phase steps, shaped to broadcast, and `first` and `shear` are Lamé's parameters.
    Each inverse stiffness is reduced by about what the preconditioner's short-wave half already contributes.
    """
    masses = [(2 + np.cos(step)) / 3 for step in (x, y, z)]
    slopes = [np.sin(step) for step in (x, y, z)]
    curvatures = [4 * np.sin(step / 2) ** 2 * masses[a - 1] * masses[a - 2] for a, step in enumerate((x, y, z))]
    total = curvatures[0] + curvatures[1] + curvatures[2]
    total[0, 0, 0] = 1  # the constant wave is a rigid shift, which has no stiffness. Its compliance is zeroed below
    mean = (first + 4 * shear) / 3

    def entry(row: int, column: int) -> np.ndarray:
        """Return an entry of each wave's stiffness, divided by its mean diagonal so that no determinant underflows."""
        if row == column:
            return np.asarray((shear + (first + shear) * curvatures[row] / total) / mean)
        return np.asarray((first + shear) * slopes[row] * slopes[column] * masses[3 - row - column] / (mean * total))

    rows = np.array([[entry(row, column) for column in range(3)] for row in range(3)], np.float32)
    inverse = np.array([np.cross(rows[row - 2], rows[row - 1], axis=0) for row in range(3)])
    determinant = np.sum(rows[0] * inverse[0], axis=0)
    inverse *= (1 / (mean * total) - 1 / (8 * corner_stiffness(first, shear))).clip(0) / determinant
    inverse[..., 0, 0, 0] = 0
    return inverse
