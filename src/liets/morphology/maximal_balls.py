"""The maximal balls of a pore space: those that no larger one crowds or holds.

The rules and their constants follow pnextract (Dong and Blunt 2009, Phys. Rev. E 80, 036307; Raeini, Bijeljic and Blunt
2017, Phys. Rev. E 96, 013312). Lengths are in voxels.
"""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.jit.threads import listed
from liets.morphology.balls import STEPS
from liets.morphology.regions import region_volumes

CROWDING = 0.15  # of a ball's radius. With the noise scale added, no smaller ball stays that near
RIM = 0.55  # beyond its radius, in which a ball still holds the centre of another


class Balls(NamedTuple):
    """Balls, from the largest to the smallest."""

    centres: np.ndarray  # z, y and x
    radii: np.ndarray
    slack: float  # by which the roughness of the walls may make two radii differ


class _Blocks(NamedTuple):
    """The largest squared distance in each block of 2³ voxels, and which corner has it."""

    largest: np.ndarray
    corners: np.ndarray


def maximal_balls(squared: np.ndarray, radii: np.ndarray, threads: int) -> Balls:
    """Choose the balls from a squared distance map, and give them its finer `ball_radii`."""
    counts = region_volumes(squared, threads)[1:]
    mean_radius = float(np.sqrt(np.arange(1, len(counts) + 1)) @ counts / counts.sum()) - 0.5
    noise = min(1.25, mean_radius / 4) + 0.5
    shape = tuple(-(-size // 2) for size in squared.shape)
    blocks = _Blocks(np.zeros(shape, np.uint16), np.zeros(shape, np.uint8))
    candidates = listed(_list_blocks, shape[0], threads, (blocks.largest.size,), squared, (noise + 0.5) ** 2, blocks)
    candidates = candidates[np.argsort(~blocks.largest.reshape(-1)[candidates], kind="stable")]
    centres = np.empty((len(candidates), 3), np.int32)
    centres = centres[: _thin_out(candidates, blocks, noise, centres)]
    refined = radii[tuple(centres.T)] / STEPS
    order = np.argsort(-refined, kind="stable")
    return Balls(centres[order], refined[order], noise + 1)


@inline
def radius_of(squared: int) -> float:
    """Return the distance to a wall that lies half a voxel before the nearest solid centre."""
    return math.sqrt(squared) - 0.5


@kernel
def _list_blocks(start: int, stop: int, squared: np.ndarray, least: float, blocks: _Blocks, out: np.ndarray) -> int:
    """Fill those planes of blocks, and list the blocks with a squared distance of at least `least`."""
    largest, corners = blocks
    nz, ny, nx = squared.shape
    found = 0
    for plane in range(start, stop):
        for z in range(2 * plane, min(2 * plane + 2, nz)):
            for y in range(ny):
                for x in range(nx):
                    own = peek(squared, (z * ny + y) * nx + x)
                    if own >= least and own > largest[plane, y // 2, x // 2]:
                        largest[plane, y // 2, x // 2] = own
                        corners[plane, y // 2, x // 2] = 4 * (z % 2) + 2 * (y % 2) + x % 2
        for block in range(plane * largest[0].size, (plane + 1) * largest[0].size):
            if peek(largest, block):
                out[found] = block
                found += 1
    return found


@inline
def _centre(blocks: _Blocks, k: int, j: int, i: int) -> tuple[int, int, int]:
    corner = blocks.corners[k, j, i]
    return 2 * k + corner // 4, 2 * j + corner // 2 % 2, 2 * i + corner % 2


@inline
def _blocks_within(centre: int, reach: float, count: int) -> range:
    return range(max(int(centre - reach), 0) // 2, min(int(centre + reach) // 2 + 1, count))


@kernel
def _thin_out(candidates: np.ndarray, blocks: _Blocks, noise: float, centres: np.ndarray) -> int:
    """Keep the balls in that order, and let each remove those that it crowds or holds. Return how many are kept."""
    largest = blocks.largest
    nz, ny, nx = largest.shape
    kept = 0
    for block in candidates:
        if not peek(largest, block):
            continue
        z, y, x = _centre(blocks, block // (ny * nx), block // nx % ny, block % nx)
        centres[kept, 0], centres[kept, 1], centres[kept, 2] = z, y, x
        kept += 1
        radius = radius_of(peek(largest, block))
        reach = radius + RIM
        for k in _blocks_within(z, reach, nz):
            for j in _blocks_within(y, reach, ny):
                for i in _blocks_within(x, reach, nx):
                    other = peek(largest, (k * ny + j) * nx + i)
                    if other:
                        at = _centre(blocks, k, j, i)
                        distance = math.sqrt((at[0] - z) ** 2 + (at[1] - y) ** 2 + (at[2] - x) ** 2)
                        is_crowded = distance < CROWDING * radius + noise
                        is_held = distance + radius_of(other) < reach + noise + 1
                        if distance <= reach and (is_crowded or is_held):
                            largest[k, j, i] = 0
    return kept
