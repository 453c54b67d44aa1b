"""Find the maximal balls of a pore space: the inscribed balls that no larger ball contains or lies too close to.

Each block of 2³ voxels offers its largest inscribed ball as a candidate. The candidates are taken from the largest to
the smallest, and each one that is kept removes the smaller ones that it makes redundant. The rules and their constants
follow pnextract (Dong and Blunt 2009, Phys. Rev. E 80, 036307; Raeini, Bijeljic and Blunt 2017, Phys. Rev. E 96,
013312). Lengths are in voxels.
"""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.jit.threads import listed
from liets.morphology.balls import STEPS
from liets.morphology.regions import region_volumes

CROWDING = 0.15  # a ball removes smaller ones centred within this fraction of its radius, plus the noise scale
RIM = 0.55  # voxels beyond its radius within which a ball still counts as containing the centre of another


class Balls(NamedTuple):
    """The maximal balls of a pore space, sorted from the largest to the smallest. Lengths are in voxels."""

    centres: np.ndarray  # a row of z, y and x for each ball
    radii: np.ndarray
    slack: float  # the difference between two radii that the roughness of the walls alone may cause


class _Blocks(NamedTuple):
    """The largest squared distance in each block of 2³ voxels, and which of the block's voxels (0 to 7) has it."""

    largest: np.ndarray
    corners: np.ndarray


def maximal_balls(squared: np.ndarray, radii: np.ndarray, threads: int) -> Balls:
    """Find the maximal balls of a pore space.

    The balls are chosen from the squared distance map `squared`. They take their sub-voxel radii from `radii`, the
    result of `ball_radii`.
    """
    counts = region_volumes(squared, threads)[1:]
    mean_radius = float(np.sqrt(np.arange(1, len(counts) + 1)) @ counts / counts.sum()) - 0.5
    noise = min(1.25, mean_radius / 4) + 0.5
    shape = tuple(-(-size // 2) for size in squared.shape)
    blocks = _Blocks(np.zeros(shape, np.uint16), np.zeros(shape, np.uint8))
    candidates = listed(_list_blocks, shape[0], threads, (blocks.largest.size,), squared, (noise + 0.5) ** 2, blocks)
    # Inverting the bits of an unsigned number reverses the order, so the largest balls come first.
    candidates = candidates[np.argsort(~blocks.largest.reshape(-1)[candidates], kind="stable")]
    centres = np.empty((len(candidates), 3), np.int32)
    kept = _thin_out(candidates, blocks, noise, centres)
    centres = centres[:kept]
    refined = radii[tuple(centres.T)] / STEPS
    order = np.argsort(-refined, kind="stable")
    return Balls(centres[order], refined[order], noise + 1)


@inline
def radius_of(squared: int) -> float:
    """Convert a squared distance to the nearest solid voxel into a radius, with the wall half a voxel nearer."""
    return math.sqrt(squared) - 0.5


@kernel
def _list_blocks(start: int, stop: int, squared: np.ndarray, least: float, blocks: _Blocks, out: np.ndarray) -> int:
    """Fill the planes `start` to `stop` of `blocks`, ignoring voxels whose squared distance is below `least`.

    List in `out` the flat indices of the blocks that have a candidate ball, and return their number.
    """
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
    """Return the z, y and x of the voxel with the largest distance in the block (k, j, i)."""
    corner = blocks.corners[k, j, i]
    return 2 * k + corner // 4, 2 * j + corner // 2 % 2, 2 * i + corner % 2


@inline
def _blocks_within(centre: int, reach: float, count: int) -> range:
    """Return the range of the 2-voxel blocks, along one axis, within `reach` voxels of `centre`."""
    return range(max(int(centre - reach), 0) // 2, min(int(centre + reach) // 2 + 1, count))


@kernel
def _thin_out(candidates: np.ndarray, blocks: _Blocks, noise: float, centres: np.ndarray) -> int:
    """Choose the maximal balls among `candidates`, which are flat indices of blocks, sorted largest ball first.

    Each ball that is kept clears from `blocks` the balls that it contains or that lie too close, to within `noise`
    voxels. Write the kept balls' z, y and x to `centres`, and return their number.
    """
    largest = blocks.largest
    nz, ny, nx = largest.shape
    kept = 0
    for block in candidates:
        if not peek(largest, block):
            continue
        z, y, x = _centre(blocks, block // (ny * nx), block // nx % ny, block % nx)
        centres[kept, 0] = z
        centres[kept, 1] = y
        centres[kept, 2] = x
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
