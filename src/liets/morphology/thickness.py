"""Local thickness: the largest inscribed ball that covers each voxel (Hildebrand and Rüegsegger 1997)."""

import math

import numpy as np

from liets.compute.jit import kernel
from liets.compute.threads import in_parallel


def squared_local_radius(squared: np.ndarray, threads: int) -> np.ndarray:
    """The squared radius of that ball, from a squared distance map."""
    if squared.min() == squared.max():
        return squared.copy()
    farthest = _farthest_from_neighbour(int(squared.max()))
    centres = np.concatenate(in_parallel(_ridge, len(squared), threads, squared, farthest))
    result = np.zeros_like(squared)
    half_widths = np.sqrt(np.arange(65536)).astype(np.int64)
    in_parallel(_paint_balls, len(squared), threads, squared, centres, half_widths, result)
    return result


@kernel
def _farthest_from_neighbour(largest: int) -> np.ndarray:
    """Entry [n, s]: how far (squared) the ball of squared radius s reaches from a neighbour across n axes."""
    table = np.zeros((4, largest + 1), np.int64)
    for a in range(int(math.sqrt(largest)) + 1):
        for b in range(a + 1):
            for c in range(b + 1):
                first = a * a + b * b + c * c + 1
                if first <= largest:
                    table[1, first] = max(table[1, first], first + 2 * a)
                    table[2, first] = max(table[2, first], first + 2 * (a + b) + 1)
                    table[3, first] = max(table[3, first], first + 2 * (a + b + c) + 2)
    for axes in range(1, 4):
        for radius in range(1, largest + 1):
            table[axes, radius] = max(table[axes, radius], table[axes, radius - 1])
    table[0] = largest
    return table


@kernel
def _ridge(start: int, stop: int, squared: np.ndarray, farthest: np.ndarray) -> np.ndarray:
    """Flat indices of the voxels whose ball lies in no neighbour's."""
    nz, ny, nx = squared.shape
    found = []
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                own = squared[z, y, x]
                covered = own == 0
                for k in range(max(z - 1, 0), min(z + 2, nz)):
                    if covered:
                        break
                    for j in range(max(y - 1, 0), min(y + 2, ny)):
                        for i in range(max(x - 1, 0), min(x + 2, nx)):
                            covered |= squared[k, j, i] > farthest[abs(k - z) + abs(j - y) + abs(i - x), own]
                if not covered:
                    found.append((z * ny + y) * nx + x)
    return np.array(found, np.int64)


@kernel
def _paint_balls(
    start: int, stop: int, squared: np.ndarray, centres: np.ndarray, half_widths: np.ndarray, out: np.ndarray
) -> None:
    _, ny, nx = squared.shape
    flat = out.reshape(-1)
    for centre in centres:
        z, y, x = centre // (ny * nx), centre // nx % ny, centre % nx
        own = squared[z, y, x]
        reach = half_widths[own - 1]
        for k in range(max(z - reach, start), min(z + reach + 1, stop)):
            disc = own - 1 - (k - z) ** 2
            for j in range(max(y - half_widths[disc], 0), min(y + half_widths[disc] + 1, ny)):
                half, row = half_widths[disc - (j - y) ** 2], (k * ny + j) * nx
                for voxel in range(np.uint64(row + max(x - half, 0)), np.uint64(row + min(x + half + 1, nx))):
                    flat[voxel] = max(flat[voxel], own)
