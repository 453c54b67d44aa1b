"""Local thickness: the largest inscribed ball that covers each voxel (Hildebrand and Rüegsegger 1997)."""

import math

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.simd import flattened, peek
from liets.jit.threads import by_planes, in_parallel, listed
from liets.morphology.balls import STEPS, WALL
from liets.morphology.queues import place_of


def squared_local_radius(squared: np.ndarray, threads: int) -> np.ndarray:
    """Return the squared radius of that ball, from a squared distance map."""
    return squared.copy() if squared.min() == squared.max() else cover(squared, squared.copy(), threads)


def cover(squared: np.ndarray, values: np.ndarray, threads: int, radii: np.ndarray | None = None) -> np.ndarray:
    """Return for each voxel the highest of the `values` at the centres of the inscribed balls that cover it.

    It overwrites `values`. With the finer `radii`, a ball that belongs between voxel centres grows by as much, up to
    half a voxel.
    """
    farthest = np.zeros((4, int(squared.max()) + 1), np.int64)
    _farthest_from_neighbour(farthest)
    np.maximum.accumulate(farthest, axis=1, out=farthest)
    farthest[0] = farthest.shape[1] - 1
    centres = listed(_ridge, len(squared), threads, (squared.size // 4,), squared, values, farthest)
    sizes, heights = squared.reshape(-1)[centres], values.reshape(-1)[centres]
    if radii is not None:
        distances = np.sqrt(sizes, dtype=np.float32)
        grown = (radii.reshape(-1)[centres] / np.float32(STEPS) + WALL).clip(distances, distances + 0.5)
        sizes = np.maximum(sizes, (grown**2).clip(max=65535).astype(np.uint16))
    result, half_widths = values, np.sqrt(np.arange(65536)).astype(np.int64)
    by_planes(lambda part: part.fill(0), threads, result)
    in_parallel(_paint_balls, len(squared), threads, (heights, centres, sizes), half_widths, result)
    if radii is not None:
        by_planes(_clear_solid, threads, result, squared)
    return result


def _clear_solid(values: np.ndarray, squared: np.ndarray) -> None:
    for plane, depths in zip(values, squared, strict=True):
        plane *= depths > 0


@kernel
def _farthest_from_neighbour(table: np.ndarray) -> None:
    """Fill entry [n, s] with how far (squared) the ball of squared radius s reaches from a neighbour across n axes."""
    largest = table.shape[1] - 1
    for a in range(int(math.sqrt(largest)) + 1):
        for b in range(a + 1):
            for c in range(b + 1):
                first = a * a + b * b + c * c + 1
                if first <= largest:
                    table[1, first] = max(table[1, first], first + 2 * a)
                    table[2, first] = max(table[2, first], first + 2 * (a + b) + 1)
                    table[3, first] = max(table[3, first], first + 2 * (a + b + c) + 2)


@kernel
def _ridge(
    start: int, stop: int, squared: np.ndarray, values: np.ndarray, farthest: np.ndarray, out: np.ndarray
) -> int:
    """List the flat indices of the voxels whose ball lies in that of no neighbour with as high a value."""
    nz, ny, nx = squared.shape
    found = 0
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                value = values[z, y, x]
                if value == 0:
                    continue
                own, covered = squared[z, y, x], False
                for k in range(max(z - 1, 0), min(z + 2, nz)):
                    if covered:
                        break
                    for j in range(max(y - 1, 0), min(y + 2, ny)):
                        for i in range(max(x - 1, 0), min(x + 2, nx)):
                            other, axes = (k * ny + j) * nx + i, abs(k - z) + abs(j - y) + abs(i - x)
                            inside = peek(squared, other) > peek(farthest, axes * farthest.shape[1] + own)
                            covered |= inside & (peek(values, other) >= value)
                if not covered and found < len(out):
                    out[found] = (z * ny + y) * nx + x
                found += not covered
    return found


@kernel
def _paint_balls(
    start: int, stop: int, balls: tuple[np.ndarray, ...], half_widths: np.ndarray, out: np.ndarray
) -> None:
    heights, centres, sizes = balls
    _, ny, nx = out.shape
    flat = flattened(out)
    for index in range(len(centres)):
        (z, y, x), own, value = place_of(centres[index], ny, nx), sizes[index], heights[index]
        reach = half_widths[own - 1]
        for k in range(max(z - reach, start), min(z + reach + 1, stop)):
            disc = own - 1 - (k - z) * (k - z)
            for j in range(max(y - half_widths[disc], 0), min(y + half_widths[disc] + 1, ny)):
                half, row = half_widths[disc - (j - y) * (j - y)], (k * ny + j) * nx
                for voxel in range(np.uint64(row + max(x - half, 0)), np.uint64(row + min(x + half + 1, nx))):
                    flat[voxel] = max(flat[voxel], value)
