"""From the cells' faces back to an image."""

import numpy as np

from liets.solvers.lattice import Lattice


def fields(
    lattice: Lattice, axis: int, pores: np.ndarray, on_faces: np.ndarray, in_cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the velocity at the voxels' centres, with its x component first, and the whole pressure, for flow along
    `axis`.
    """
    order, last = lattice.order, lattice.shape[axis] - 1
    velocity, pressure = np.zeros((*pores.shape, 3), np.float32), np.zeros(pores.shape, np.float32)
    grid_velocity, grid_pressure = velocity.transpose(*order, 3), pressure.transpose(order)
    for z, (first, plane) in enumerate(zip(lattice.firsts, pores.transpose(order), strict=True)):
        rows, columns = np.nonzero(plane)
        own, layer = slice(first, first + len(rows)), (np.full(len(rows), z), rows, columns)[axis]
        for face in range(3):
            centred = (on_faces[own, face] + on_faces[lattice.neighbours[own, 2 * face + 1], face]) / 2
            if face == axis and not lattice.periodic:
                centred[(layer == 0) | (layer == last)] *= 2  # only their inner face is stored
            grid_velocity[z, rows, columns, 2 - order[face]] = centred
        grid_pressure[z, rows, columns] = in_cells[own] + (last - layer)
    return velocity, pressure
