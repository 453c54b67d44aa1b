"""The discretization of NMR relaxation: the voxels that hold fluid, their neighbours, and the area of their walls."""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.threads import in_parallel
from liets.solvers.lattice import link_cells

BLUR_PASSES = 4  # Summing pairs of neighbours this often gives a binomial blur with a standard deviation of one voxel.
MARGIN = 1 + BLUR_PASSES // 2  # voxels around a slab, for the blur and then its gradient
SLAB = 8  # planes that are blurred at a time, to save memory


class Cells:
    """The voxels that hold fluid (cells), in raster order, with their neighbours and the wall area that each touches.

    In the image `kinds`, 0 is solid, 1 is open pore, and each porous phase has a number from 2. Only open pore relaxes
    at walls, since a porous phase's own T2 accounts for all of its walls. The image's outer faces are mirror planes,
    with no flux and no relaxation.
    """

    def __init__(self, kinds: np.ndarray, threads: int) -> None:
        self.threads = threads
        self.is_fluid = np.ascontiguousarray(kinds > 0)
        self.kinds = kinds[self.is_fluid]
        count = len(self.kinds)
        self.starts = np.r_[0, np.cumsum([np.count_nonzero(plane) for plane in kinds])]  # each plane's first cell
        # (cells, 6). `_find_walls` makes a cell its own neighbour wherever it has none, so that no flux passes there.
        self.neighbours = link_cells(self.is_fluid, self.starts, count, periodic=False, threads=threads)[0]
        self.wall_faces = np.zeros(count, np.uint8)
        self.wall_area = np.zeros(count, np.float32)
        slabs = range(0, len(kinds), SLAB)

        def find_walls(first: int, last: int) -> None:
            for start in slabs[first:last]:
                stop = min(start + SLAB, len(kinds))
                blurred = _blurred(self.is_fluid, start, stop)
                cell = int(self.starts[start])
                _find_walls(start, stop, cell, kinds, blurred, self.neighbours, self.wall_faces, self.wall_area)

        in_parallel(find_walls, len(slabs), threads, pieces=4)

    def wall_rates(self, relaxivity: float, diffusivity: float) -> np.ndarray:
        """Return each cell's rate of surface relaxation in 1/s, from `relaxivity` in voxels/s and D in voxels²/s.

        Relaxation at the wall acts in series with diffusion over the half voxel from the cell's centre to the wall.
        """
        onto_walls = np.float32(relaxivity) * self.wall_area
        through_cell = np.float32(2 * diffusivity) * np.maximum(self.wall_faces, 1)
        return np.asarray(onto_walls / (1 + onto_walls / through_cell), np.float32)


def _blurred(is_fluid: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return an unnormalized blur of the z planes `start` to `stop` of a boolean image, with a border of one voxel.

    The image is mirrored at its outer faces.
    """
    low = max(start - MARGIN, 0)
    high = min(stop + MARGIN, len(is_fluid))
    padding = (MARGIN - start + low, MARGIN - high + stop), (MARGIN, MARGIN), (MARGIN, MARGIN)
    blurred = np.pad(is_fluid[low:high], padding, "symmetric").astype(np.uint16)
    for _ in range(BLUR_PASSES):
        blurred = blurred[1:] + blurred[:-1]
        blurred = blurred[:, 1:] + blurred[:, :-1]
        blurred = blurred[:, :, 1:] + blurred[:, :, :-1]
    return blurred


@inline
def _true_area(blurred: np.ndarray, z: int, y: int, x: int, dz: int, dy: int, dx: int) -> float:
    """Return the area of smooth wall, in voxels², that one voxel face on a pore wall represents.

    The face lies between the voxel (z, y, x) and its neighbour at the offset (dz, dy, dx). A staircase has
    |nx| + |ny| + |nz| faces per unit area of a wall with the unit normal n, and n is taken from the gradient of the
    `blurred` image.
    """
    a, b, c = z + dz, y + dy, x + dx
    normal = abs(float(blurred[a, b, c]) - float(blurred[z, y, x]))
    total = normal
    squared = normal * normal
    for axis in range(3):
        ez, ey, ex = int(axis == 0), int(axis == 1), int(axis == 2)
        if not (ez * dz or ey * dy or ex * dx):
            high = float(blurred[z + ez, y + ey, x + ex]) + float(blurred[a + ez, b + ey, c + ex])
            low = float(blurred[z - ez, y - ey, x - ex]) + float(blurred[a - ez, b - ey, c - ex])
            total += abs(high - low) / 4
            squared += (high - low) ** 2 / 16
    return float(squared**0.5 / total) if total else 1.0


@kernel
def _find_walls(
    start: int,
    stop: int,
    cell: int,
    kinds: np.ndarray,
    blurred: np.ndarray,
    neighbours: np.ndarray,
    wall_faces: np.ndarray,
    wall_area: np.ndarray,
) -> None:
    """Count the wall faces and sum the wall area of each open pore voxel in the z planes from `start` to `stop`.

    `cell` is the number of the first fluid voxel in those planes. Each missing entry in a fluid voxel's row of
    `neighbours` is also replaced by that voxel's own number.
    """
    nz, ny, nx = kinds.shape
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                if not kinds[z, y, x]:
                    continue
                for face in range(6):
                    if neighbours[cell, face] != len(neighbours):
                        continue
                    neighbours[cell, face] = cell
                    step = 2 * (face % 2) - 1
                    dz, dy, dx = step * (face // 2 == 0), step * (face // 2 == 1), step * (face // 2 == 2)
                    is_inside = 0 <= z + dz < nz and 0 <= y + dy < ny and 0 <= x + dx < nx
                    if is_inside and kinds[z, y, x] == 1:
                        wall_faces[cell] += 1
                        wall_area[cell] += _true_area(blurred, z - start + 1, y + 1, x + 1, dz, dy, dx)
                cell += 1
