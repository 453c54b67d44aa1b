"""The preconditioner for the velocity block of the Stokes-Brinkman equations.

In a tight phase, Darcy drag dominates viscous coupling, so each face is solved by itself. The other cells, which are
open or very permeable and are called loose, go to the Stokes solver's multigrid.
"""

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.simd import lane, load4, peek
from liets.morphology.paths import Paths
from liets.properties.permeability.brinkman.faces import Faces, Medium
from liets.properties.permeability.stokes.cells import PRESSURE, Cells
from liets.properties.permeability.stokes.coarsening import LEAST_MOBILITY
from liets.properties.permeability.stokes.multigrid import Multigrid
from liets.solvers.lattice import Lattice, Places

TIGHT_FROM = 30.0  # A phase is tight if its drag 1 / k, in 1 / voxels², is at least this.
LEAST_DRAG = 1e-6  # the smallest drag that single precision can add to a diagonal entry


class VelocityPreconditioner:
    """An approximate inverse of the Stokes-Brinkman momentum equations without pressure, on the cells of `lattice`.

    `image` gives each voxel's phase, as an index into `medium`. Call `set_axis` before `solve` or `mobilities`.
    """

    def __init__(self, lattice: Lattice, places: Places, image: np.ndarray, medium: Medium) -> None:
        self.slabs = lattice.slabs
        self.medium = medium
        is_loose = (medium.drag < TIGHT_FROM) & (medium.reach > 0)
        reach = np.maximum.outer(medium.reach, medium.reach).clip(1e-30)
        # The response of a face by itself, by pair of phases. It applies wherever either phase is tight.
        alone = 1 / (np.add.outer(medium.drag, medium.drag) / 2 + 1.5 / reach + 1e-30)
        self.alone = medium.by_code(np.where(np.outer(is_loose, is_loose), 0, alone))
        loose = Paths(np.stack([is_loose[plane] for plane in image]), 0, lattice.periodic, [])
        self.loose, loose_places = Lattice.of(loose, lattice.slabs.threads)
        self.cells = places.number[tuple(loose_places.coordinates.T)]  # each loose cell's number in `lattice`
        self.kinds = self.loose.gather(image, loose_places.coordinates)
        self.multigrid = Multigrid(self.loose, loose_places.coordinates)
        self.b, self.x = np.zeros((2, self.loose.count + 1, 4), np.float32)

    def set_axis(self, axis: int) -> None:
        """Compute the preconditioner's matrices for the boundary conditions of flow along the lattice axis `axis`."""
        self.diagonal = Cells.of(self.loose, axis).diagonal.astype(np.float32)
        self.diagonal[:, PRESSURE] = 0
        drag = np.where(self.medium.drag > 0, self.medium.drag.clip(2 * LEAST_DRAG), 0).astype(np.float32)[self.kinds]
        for face, column in enumerate(self.diagonal[:-1, :3].T):
            column += (column > 0) * (drag[:-1] + drag[self.loose.neighbours[:, 2 * face]]) / 2
        self.multigrid.weigh(self.diagonal)

    def mobilities(self) -> np.ndarray:
        """Estimate the local mobility, in voxels², of each open or very permeable cell listed in `self.cells`.

        The mobility is the mean velocity on the cell's faces, under a unit force on every face and without pressure.
        """
        self.multigrid.solve(np.minimum(self.diagonal, 1), self.x, 0.0)
        total, faces = np.zeros((2, self.loose.count), np.float32)
        for axis in range(3):
            for speeds in self.x[:-1, axis], self.x[self.loose.neighbours[:, 2 * axis + 1], axis]:
                total = total + speeds
                faces = faces + (speeds > 0)
        least = 1 / (1 / LEAST_MOBILITY + self.medium.drag[self.kinds[:-1]])
        return np.asarray(np.maximum(total / faces.clip(1), least))

    def solve(self, faces: Faces, b: np.ndarray, out: np.ndarray) -> None:
        """Set `out` to the approximate face velocities that the forces `b` would drive without any pressure."""
        self.slabs.map_nodes(_solve_tight_faces, faces.codes, self.alone, b, out)
        self.loose.slabs.map_nodes(_gather_forces, self.cells, self.diagonal, b, self.b)
        self.multigrid.solve(self.b, self.x, 0.0)
        self.loose.slabs.map_nodes(_add_velocities, self.cells, self.x, out)


@kernel
def _solve_tight_faces(
    start: int, stop: int, codes: np.ndarray, alone: np.ndarray, b: np.ndarray, out: np.ndarray
) -> None:
    for cell in range(start, stop):
        velocity = load4(alone, 4 * np.int64(peek(codes, cell))) * load4(b, 3 * cell)
        for axis in range(3):
            out[np.uint64(cell), axis] = lane(velocity, axis)


@kernel
def _gather_forces(
    start: int, stop: int, cells: np.ndarray, diagonal: np.ndarray, b: np.ndarray, out: np.ndarray
) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        for axis in range(3):
            out[node, axis] = b[np.uint32(cells[node]), axis] * (diagonal[node, axis] > 0)


@kernel
def _add_velocities(start: int, stop: int, cells: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        for axis in range(3):
            out[np.uint32(cells[node]), axis] += x[node, axis]
