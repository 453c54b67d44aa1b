"""Steepest ascent on a squared distance map: each voxel's way up, and the tops that have none."""

import itertools
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek
from liets.jit.threads import in_parallel, listed, zeros

# Across the faces first, then the edges, then the corners. Way 0 leads nowhere.
WAYS = np.array(sorted(itertools.product((-1, 0, 1), repeat=3), key=np.count_nonzero))
FACES = 6
EDGES = 12


class Slopes(NamedTuple):
    """The ways up a squared distance map."""

    squared: np.ndarray
    ways: np.ndarray  # indices into WAYS
    tops: np.ndarray  # flat indices, in order

    @classmethod
    def of(cls, squared: np.ndarray, threads: int) -> "Slopes":
        """A voxel climbs to the highest across its faces or, if none is higher, across its edges and corners."""
        _, ny, nx = squared.shape
        ways = np.empty(squared.shape, np.uint8)
        steps = WAYS @ [(ny + 2) * (nx + 2), nx + 2, 1]

        def planes(start: int, stop: int, out: np.ndarray) -> int:
            scratch = np.zeros((3, ny + 2, nx + 2), np.uint16), np.empty(nx, np.uint16)
            return int(_find_ways(start, stop, squared, steps, scratch, ways, out))

        return cls(squared, ways, listed(planes, len(squared), threads, (squared.size // 16,)))

    def basins(self, tops: np.ndarray, threads: int) -> np.ndarray:
        """Label each voxel by the first of `tops` on its way up, counted from 1. They must include its own tops."""
        labels = zeros(self.ways.shape, np.int32, threads)
        labels.reshape(-1)[tops] = np.arange(1, len(tops) + 1)
        _, ny, nx = self.ways.shape
        in_parallel(_climb, len(labels), threads, self.ways, WAYS @ [ny * nx, nx, 1], labels, pieces=4)
        return labels


@inline
def _copy_planes(squared: np.ndarray, z: int, padded: np.ndarray) -> None:
    """Copy the planes around z, with a margin of zeros."""
    nz, ny, nx = squared.shape
    for k in range(3):
        inside = np.uint16(0 <= z + k - 1 < nz)
        for y in range(ny):
            source, target = squared[min(max(z + k - 1, 0), nz - 1), y], padded[k, y + 1, 1:]
            for x in range(nx):
                target[x] = source[x] * inside


@inline
def _diagonal_way(padded: np.ndarray, voxel: int, steps: np.ndarray) -> int:
    """Find a higher voxel across an edge or a corner. It must be far enough from the wall for a path to lead there."""
    highest, best = peek(padded, voxel), 0
    for way in range(1 + FACES, len(steps)):
        height = peek(padded, voxel + steps[way])
        if height > highest and (height >= 3 or way <= FACES + EDGES):
            highest, best = height, way
    return best


@kernel
def _find_ways(
    start: int,
    stop: int,
    squared: np.ndarray,
    steps: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray],
    ways: np.ndarray,
    tops: np.ndarray,
) -> int:
    _, ny, nx = squared.shape
    padded, highest = scratch
    flat = flattened(padded)
    found = 0
    for z in range(start, stop):
        _copy_planes(squared, z, padded)
        for y in range(ny):
            first = (ny + 2 + y + 1) * (nx + 2) + 1
            own, row = squared[z, y], ways[z, y]
            for x in range(nx):
                highest[x] = own[x]
                row[x] = 0
            for way in range(1, 1 + FACES):
                beside = flat[first + steps[way] :]
                for x in range(nx):
                    is_higher = (beside[x] > highest[x]) & (own[x] > 0)
                    row[x] = max(row[x], np.uint8(way * is_higher))
                    highest[x] = max(highest[x], beside[x])
            for x in range(nx):
                if (row[x] == 0) & (own[x] > 0):
                    row[x] = _diagonal_way(flat, first + x, steps)
                    if not row[x]:
                        if found < len(tops):
                            tops[found] = (z * ny + y) * nx + x
                        found += 1
    return found


@kernel
def _climb(start: int, stop: int, ways: np.ndarray, steps: np.ndarray, labels: np.ndarray) -> None:
    """Threads may write to one voxel, but then they write the same label."""
    flat, plane = flattened(labels), labels.shape[1] * labels.shape[2]
    for first in range(start * plane, stop * plane):
        if peek(ways, first) == 0 or peek(flat, first):
            continue
        known = first + peek(steps, peek(ways, first))
        while not peek(flat, known):
            known += peek(steps, peek(ways, known))
        voxel, label = first, peek(flat, known)
        while voxel != known:
            flat[np.uint64(voxel)] = label
            voxel += peek(steps, peek(ways, voxel))
