"""Steepest ascent on a squared distance map: each voxel's uphill neighbour, and the tops (local maxima)."""

import itertools
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek
from liets.jit.threads import in_parallel, listed, zeros

# The offsets (z, y, x) to a voxel's neighbours. Entry 0 is the voxel itself. The neighbours across its faces come next,
# then those across its edges, and last those across its corners.
DIRECTIONS = np.array(sorted(itertools.product((-1, 0, 1), repeat=3), key=np.count_nonzero))
FACES = 6
EDGES = 12


class Slopes(NamedTuple):
    """A squared distance map, with the direction of steepest ascent at each voxel and the list of its local maxima."""

    squared: np.ndarray
    directions: np.ndarray  # the index in DIRECTIONS of each voxel's uphill neighbour, or 0 if it has none
    tops: np.ndarray  # the sorted flat indices of the voxels that have no uphill neighbour

    @classmethod
    def of(cls, squared: np.ndarray, threads: int) -> "Slopes":
        """Find the directions of steepest ascent, and the local maxima, of a squared distance map.

        A voxel climbs to the highest neighbour across its faces. If none of those is higher, it climbs across an edge
        or a corner.
        """
        _, ny, nx = squared.shape
        directions = np.empty(squared.shape, np.uint8)
        steps = DIRECTIONS @ [(ny + 2) * (nx + 2), nx + 2, 1]

        def planes(start: int, stop: int, out: np.ndarray) -> int:
            scratch = np.zeros((3, ny + 2, nx + 2), np.uint16), np.empty(nx, np.uint16)
            return int(_find_directions(start, stop, squared, steps, scratch, directions, out))

        return cls(squared, directions, listed(planes, len(squared), threads, (squared.size // 16,)))

    def basins(self, tops: np.ndarray, threads: int) -> np.ndarray:
        """Label each voxel with the number, from 1, of the first of `tops` that its path of steepest ascent meets.

        `tops` holds flat indices, and must include all of `self.tops`. Voxels outside the phase get 0.
        """
        labels = zeros(self.directions.shape, np.int32, threads)
        labels.reshape(-1)[tops] = np.arange(1, len(tops) + 1)
        _, ny, nx = self.directions.shape
        in_parallel(_climb, len(labels), threads, self.directions, DIRECTIONS @ [ny * nx, nx, 1], labels, pieces=4)
        return labels


@inline
def _copy_planes(squared: np.ndarray, z: int, padded: np.ndarray) -> None:
    """Copy the planes z - 1, z and z + 1 of `squared` into `padded`, with zeros for everything outside the image."""
    nz, ny, nx = squared.shape
    for k in range(3):
        inside = np.uint16(0 <= z + k - 1 < nz)
        for y in range(ny):
            source = squared[min(max(z + k - 1, 0), nz - 1), y]
            target = padded[k, y + 1, 1:]
            for x in range(nx):
                target[x] = source[x] * inside


@inline
def _diagonal_direction(padded: np.ndarray, voxel: int, steps: np.ndarray) -> int:
    """Return the index in `DIRECTIONS` of a voxel's highest uphill neighbour across an edge or a corner, or 0.

    A corner neighbour needs a squared distance of at least 3, so that a path through voxel faces leads to it.
    """
    highest = peek(padded, voxel)
    best = 0
    for direction in range(1 + FACES, len(steps)):
        height = peek(padded, voxel + steps[direction])
        if height > highest and (height >= 3 or direction <= FACES + EDGES):
            highest = height
            best = direction
    return best


@kernel
def _find_directions(
    start: int,
    stop: int,
    squared: np.ndarray,
    steps: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray],
    directions: np.ndarray,
    tops: np.ndarray,
) -> int:
    """Fill the planes `start` to `stop` of `directions` with each voxel's direction of steepest ascent.

    List the flat indices of the local maxima in `tops`, and return their number. `steps` has each direction's flat
    offset in the three padded planes of `scratch`.
    """
    _, ny, nx = squared.shape
    padded, highest = scratch
    flat = flattened(padded)
    found = 0
    for z in range(start, stop):
        _copy_planes(squared, z, padded)
        for y in range(ny):
            first = (ny + 2 + y + 1) * (nx + 2) + 1
            own = squared[z, y]
            row = directions[z, y]
            for x in range(nx):
                highest[x] = own[x]
                row[x] = 0
            for direction in range(1, 1 + FACES):
                beside = flat[first + steps[direction] :]
                for x in range(nx):
                    is_higher = (beside[x] > highest[x]) & (own[x] > 0)
                    row[x] = max(row[x], np.uint8(direction * is_higher))
                    highest[x] = max(highest[x], beside[x])
            for x in range(nx):
                if (row[x] == 0) & (own[x] > 0):
                    row[x] = _diagonal_direction(flat, first + x, steps)
                    if not row[x]:
                        if found < len(tops):
                            tops[found] = (z * ny + y) * nx + x
                        found += 1
    return found


@kernel
def _climb(start: int, stop: int, directions: np.ndarray, steps: np.ndarray, labels: np.ndarray) -> None:
    """Give each voxel in the planes `start` to `stop` the first label on its path of steepest ascent.

    The voxels along the path are labelled too. Two threads may write to one voxel, but they write the same label.
    """
    flat = flattened(labels)
    plane = labels.shape[1] * labels.shape[2]
    for first in range(start * plane, stop * plane):
        if peek(directions, first) == 0 or peek(flat, first):
            continue
        known = first + peek(steps, peek(directions, first))
        while not peek(flat, known):
            known += peek(steps, peek(directions, known))
        voxel = first
        label = peek(flat, known)
        while voxel != known:
            flat[np.uint64(voxel)] = label
            voxel += peek(steps, peek(directions, voxel))
