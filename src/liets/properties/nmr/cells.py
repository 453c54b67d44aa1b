"""The voxels that hold fluid, as a graph in which magnetization diffuses and relaxes."""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.threads import in_parallel

BLUR_PASSES = 4  # of sums of neighbours along each axis, which blur over one voxel
MARGIN = 1 + BLUR_PASSES // 2
SLAB = 8  # planes


class Cells:
    """`kinds` has 0 for solid, 1 for the open pores, and a number from 2 for each porous phase.

    Only the open pores relax at their walls. A porous phase's own T2 stands for all of its walls.
    """

    def __init__(self, kinds: np.ndarray, threads: int) -> None:
        self.threads = threads
        self.is_fluid = kinds > 0
        self.kinds = kinds[self.is_fluid]
        self.starts = np.r_[0, np.cumsum([np.count_nonzero(plane) for plane in kinds])]
        self.neighbours = np.empty((len(self.kinds), 6), np.int32)  # a cell's own number, where it has none
        self.wall_faces = np.zeros(len(self.kinds), np.uint8)
        self.wall_area = np.zeros(len(self.kinds), np.float32)
        slabs = range(0, len(kinds), SLAB)

        def link(start: int, stop: int) -> None:
            for z in slabs[start:stop]:
                self._link(kinds, z)

        in_parallel(link, len(slabs), threads, pieces=4)

    def _link(self, kinds: np.ndarray, start: int) -> None:
        """The image's faces are mirrors, which let nothing through and relax nothing."""
        stop = min(start + SLAB, len(kinds))
        low, high = max(start - MARGIN, 0), min(stop + MARGIN, len(kinds))
        around = (MARGIN - start + low, MARGIN - high + stop), (MARGIN, MARGIN), (MARGIN, MARGIN)
        blurred = np.pad(self.is_fluid[low:high], around, "symmetric").astype(np.uint16)
        for _ in range(BLUR_PASSES):
            blurred = blurred[1:] + blurred[:-1]
            blurred = blurred[:, 1:] + blurred[:, :-1]
            blurred = blurred[:, :, 1:] + blurred[:, :, :-1]
        low, high = max(start - 1, 0), min(stop + 1, len(kinds))
        numbers = np.empty((high - low, *kinds.shape[1:]), np.int32)
        _number(kinds[low:high], int(self.starts[low]), numbers)
        _link(
            start - low, stop - low, kinds[low:high], numbers, blurred, self.neighbours, self.wall_faces, self.wall_area
        )

    def wall_rates(self, relaxivity: float, diffusivity: float) -> np.ndarray:
        """Return each cell's rate of loss to its walls. Both arguments are in voxels and seconds.

        The magnetization must first diffuse half a voxel, from the cell's centre.
        """
        onto_walls = np.float32(relaxivity) * self.wall_area
        through_cell = np.float32(2 * diffusivity) * np.maximum(self.wall_faces, 1)
        return np.asarray(onto_walls / (1 + onto_walls / through_cell), np.float32)


@kernel
def _number(kinds: np.ndarray, first: int, numbers: np.ndarray) -> None:
    for z in range(kinds.shape[0]):
        for y in range(kinds.shape[1]):
            for x in range(kinds.shape[2]):
                numbers[z, y, x] = first
                first += kinds[z, y, x] > 0


@inline
def _true_area(blurred: np.ndarray, z: int, y: int, x: int, dz: int, dy: int, dx: int) -> float:
    """Return the area of smooth wall that the face towards that neighbour stands for.

    A staircase has |nx| + |ny| + |nz| faces for each unit of a wall whose normal is n.
    """
    a, b, c = z + dz, y + dy, x + dx
    normal = abs(float(blurred[a, b, c]) - float(blurred[z, y, x]))
    total, squared = normal, normal * normal
    for axis in range(3):
        ez, ey, ex = int(axis == 0), int(axis == 1), int(axis == 2)
        if not (ez * dz or ey * dy or ex * dx):
            high = float(blurred[z + ez, y + ey, x + ex]) + float(blurred[a + ez, b + ey, c + ex])
            low = float(blurred[z - ez, y - ey, x - ex]) + float(blurred[a - ez, b - ey, c - ex])
            total += abs(high - low) / 4
            squared += (high - low) ** 2 / 16
    return float(squared**0.5 / total) if total else 1.0


@kernel
def _link(
    start: int,
    stop: int,
    kinds: np.ndarray,
    numbers: np.ndarray,
    blurred: np.ndarray,
    neighbours: np.ndarray,
    wall_faces: np.ndarray,
    wall_area: np.ndarray,
) -> None:
    nz, ny, nx = kinds.shape
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                if not kinds[z, y, x]:
                    continue
                cell = numbers[z, y, x]
                for face in range(6):
                    step = 2 * (face % 2) - 1
                    dz, dy, dx = step * (face // 2 == 0), step * (face // 2 == 1), step * (face // 2 == 2)
                    neighbours[cell, face] = cell
                    if not (0 <= z + dz < nz and 0 <= y + dy < ny and 0 <= x + dx < nx):
                        continue
                    if kinds[z + dz, y + dy, x + dx]:
                        neighbours[cell, face] = numbers[z + dz, y + dy, x + dx]
                    elif kinds[z, y, x] == 1:
                        wall_faces[cell] += 1
                        wall_area[cell] += _true_area(blurred, z - start + 1, y + 1, x + 1, dz, dy, dx)
