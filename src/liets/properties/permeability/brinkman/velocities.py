"""An approximate inverse of the equations for velocity alone.

In a tight phase drag rules, and each face answers by itself. The other cells go to the Stokes solver's multigrid.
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

TIGHT_FROM = 30.0  # drag, per voxel²
LEAST_DRAG = 1e-6  # that single precision can add to a diagonal


class Velocities:
    """This preconditions the velocities for the cells of `lattice`, whose kinds are those in `image`."""

    def __init__(self, lattice: Lattice, places: Places, image: np.ndarray, medium: Medium) -> None:
        self.slabs, self.medium = lattice.slabs, medium
        is_loose = (medium.drag < TIGHT_FROM) & (medium.reach > 0)
        reach = np.maximum.outer(medium.reach, medium.reach).clip(1e-30)
        alone = 1 / (np.add.outer(medium.drag, medium.drag) / 2 + 1.5 / reach + 1e-30)
        self.alone = medium.by_code(np.where(np.outer(is_loose, is_loose), 0, alone))
        loose = Paths(np.stack([is_loose[plane] for plane in image]), 0, lattice.periodic, [])
        self.loose, own = Lattice.of(loose, lattice.slabs.threads)
        self.cells = places.number[tuple(own.coordinates.T)]  # of the whole lattice
        self.kinds = self.loose.gather(image, own.coordinates)
        self.multigrid = Multigrid(self.loose, own.coordinates)
        self.b, self.x = np.zeros((2, self.loose.count + 1, 4), np.float32)

    def along(self, axis: int) -> None:
        """Get ready for flow along the lattice's own `axis`."""
        self.diagonal = Cells.of(self.loose, axis).diagonal.astype(np.float32)
        self.diagonal[:, PRESSURE] = 0
        drag = np.where(self.medium.drag > 0, self.medium.drag.clip(2 * LEAST_DRAG), 0).astype(np.float32)[self.kinds]
        for face, column in enumerate(self.diagonal[:-1, :3].T):
            column += (column > 0) * (drag[:-1] + drag[self.loose.neighbours[:, 2 * face]]) / 2
        self.multigrid.weigh(self.diagonal)

    def mobilities(self) -> np.ndarray:
        """Return the mean speed on the faces of each of its `cells`, under a unit force along each."""
        self.multigrid.solve(np.minimum(self.diagonal, 1), self.x, 0.0)
        total, faces = np.zeros((2, self.loose.count), np.float32)
        for axis in range(3):
            for speeds in self.x[:-1, axis], self.x[self.loose.neighbours[:, 2 * axis + 1], axis]:
                total, faces = total + speeds, faces + (speeds > 0)
        least = 1 / (1 / LEAST_MOBILITY + self.medium.drag[self.kinds[:-1]])
        return np.asarray(np.maximum(total / faces.clip(1), least))

    def solve(self, faces: Faces, b: np.ndarray, out: np.ndarray) -> None:
        """Set `out` to roughly the velocities under the forces `b`."""
        self.slabs.each(_each_alone, faces.codes, self.alone, b, out)
        self.loose.slabs.each(_take, self.cells, self.diagonal, b, self.b)
        self.multigrid.solve(self.b, self.x, 0.0)
        self.loose.slabs.each(_give, self.cells, self.x, out)


@kernel
def _each_alone(start: int, stop: int, codes: np.ndarray, alone: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    for cell in range(start, stop):
        found = load4(alone, 4 * np.int64(peek(codes, cell))) * load4(b, 3 * cell)
        for axis in range(3):
            out[np.uint64(cell), axis] = lane(found, axis)


@kernel
def _take(start: int, stop: int, cells: np.ndarray, diagonal: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        for axis in range(3):
            out[node, axis] = b[np.uint32(cells[node]), axis] * (diagonal[node, axis] > 0)


@kernel
def _give(start: int, stop: int, cells: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        for axis in range(3):
            out[np.uint32(cells[node]), axis] += x[node, axis]
