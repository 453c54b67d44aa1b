"""Find the maximal balls of a pore space: the inscribed balls that no larger ball contains or lies too close to.

Each block of 2³ voxels offers its largest inscribed ball as a candidate. The candidates are taken from the largest to
the smallest, and each one that is kept removes the smaller ones that it makes redundant. The rules and their constants
follow pnextract (Dong and Blunt 2009, Phys. Rev. E 80, 036307; Raeini, Bijeljic and Blunt 2017, Phys. Rev. E 96,
013312). Lengths are in voxels.

The balls are then grouped into pores. Overlapping balls are linked, and each ball takes a larger linked ball as its
parent. A ball without a parent is the centre of a pore, and its descendants make up that pore. Balls are numbered from
the largest to the smallest, so the lower of two indices is the larger ball.
"""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.jit.threads import listed
from liets.morphology.balls import radii_in_voxels
from liets.morphology.regions import region_volumes
from liets.morphology.union_find import root_of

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


def maximal_balls(squared: np.ndarray, threads: int) -> Balls:
    """Find the maximal balls of a pore space.

    The balls are chosen from the squared distance map `squared`. They have the sub-voxel radii of `ball_radii`.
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
    refined = radii_in_voxels(squared, centres)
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


REACH = 0.6  # a ball links only to balls within this fraction of its radius, plus twice the slack and two voxels
NECK = 0.7  # two balls are not linked if the pore between them narrows below this fraction of the smaller radius
MERGING_DISTANCE = math.sqrt(0.6)  # pores may merge if their centres are within about this fraction of their radius
MERGING_RATIO = 1.1  # and the smaller pore is less than about this much wider than a ball that links them
BOX = 8  # edge, in voxels, of the boxes into which the balls are sorted for the search of neighbours


class _Boxes(NamedTuple):
    """A grid of boxes for finding nearby balls. The balls centred in box b are `members[starts[b]:starts[b + 1]]`."""

    shape: tuple[int, ...]
    starts: np.ndarray
    members: np.ndarray


def ancestors_of(balls: Balls, squared: np.ndarray, threads: int) -> np.ndarray:
    """Group maximal balls into pores, and return for each ball the index of the ball at the centre of its pore.

    `squared` is the squared distance map of the pore space.
    """
    count = len(balls.radii)
    shape = tuple(-(-size // BOX) for size in squared.shape)
    box_of = np.ravel_multi_index(tuple((balls.centres // BOX).T), shape)
    members = np.argsort(box_of, kind="stable")
    boxes = _Boxes(shape, np.searchsorted(box_of[members], np.arange(math.prod(shape) + 1)), members)
    links = listed(_list_links, count, threads, (32 * count, 2), balls, squared, boxes, dtype=np.int32)
    parents = np.arange(count)
    largest_linked = np.arange(count)
    _choose_parents(links, balls, np.full(count, -1.0), largest_linked, parents)
    _absorb_bumps(links, balls, largest_linked, np.full(count, count), parents)
    _merge_close_pores(links, balls, parents)
    return parents


@inline
def _distance(centres: np.ndarray, one: int, two: int) -> float:
    """Return the distance in voxels between the centres of the balls with the indices `one` and `two`."""
    squared = 0
    for axis in range(3):
        squared += (centres[one, axis] - centres[two, axis]) ** 2
    return math.sqrt(squared)


@inline
def _has_no_neck(centres: np.ndarray, small: int, large: int, squared: np.ndarray) -> bool:
    """Tell whether the pore stays wider than `NECK` of the small ball, all along the line between two balls."""
    z, y, x = centres[small, 0], centres[small, 1], centres[small, 2]
    dz = centres[large, 0] - z
    dy = centres[large, 1] - y
    dx = centres[large, 2] - x
    narrowest = max(NECK * radius_of(squared[z, y, x]) - 0.5, 0.0)
    steps = max(abs(dz), abs(dy), abs(dx))
    for step in range(1, steps):
        share = step / steps
        between = squared[int(z + share * dz + 0.5), int(y + share * dy + 0.5), int(x + share * dx + 0.5)]
        if radius_of(between) <= narrowest:
            return False
    return True


@inline
def _boxes_within(centre: int, reach: float, count: int) -> tuple[int, int]:
    """Return the start and stop of the range of boxes, along one axis, within `reach` voxels of `centre`."""
    return max(int(centre - reach), 0) // BOX, min(int(centre + reach) // BOX + 1, count)


@kernel
def _list_links(start: int, stop: int, balls: Balls, squared: np.ndarray, boxes: _Boxes, out: np.ndarray) -> int:
    """List the pairs of balls that overlap with no neck between them, as rows of (smaller ball, larger ball).

    The larger ball runs from `start` to `stop`. Return the number of pairs, even if `out` has no room for them all.
    """
    centres, radii, slack = balls
    nz, ny, nx = boxes.shape
    found = 0
    for large in range(start, stop):
        reach = REACH * radii[large] + 2 * slack + 2
        first, last = _boxes_within(centres[large, 2], reach, nx)
        for k in range(*_boxes_within(centres[large, 0], reach, nz)):
            for j in range(*_boxes_within(centres[large, 1], reach, ny)):
                row = (k * ny + j) * nx
                for small in boxes.members[boxes.starts[row + first] : boxes.starts[row + last]]:
                    is_near = _distance(centres, small, large) <= min(reach, radii[small] + radii[large] + slack + 1)
                    if is_near & (small > large) and _has_no_neck(centres, small, large, squared):
                        if found < len(out):
                            out[found, 0] = small
                            out[found, 1] = large
                        found += 1
    return found


@kernel
def _choose_parents(
    links: np.ndarray, balls: Balls, steepest: np.ndarray, largest_linked: np.ndarray, parents: np.ndarray
) -> None:
    """Set each ball's parent to the linked ball towards which the radius rises most steeply.

    Also record that slope in `steepest`, and the largest linked ball in `largest_linked`.
    """
    for link in range(len(links)):
        small = links[link, 0]
        large = links[link, 1]
        largest_linked[small] = min(largest_linked[small], large)
        rise = (balls.radii[large] - balls.radii[small]) / _distance(balls.centres, small, large)
        if rise > steepest[small]:
            steepest[small] = rise
            parents[small] = large


@kernel
def _absorb_bumps(
    links: np.ndarray, balls: Balls, largest_linked: np.ndarray, widest_bridge: np.ndarray, parents: np.ndarray
) -> None:
    """Give a parent to each pore centre that is only a bump of the rough wall.

    A centre is a bump if a ball of nearly its own radius links it to a larger ball. Its parent becomes the largest ball
    that the widest such bridge is linked to. `widest_bridge` is scratch, filled with the number of balls.
    """
    for link in range(len(links)):
        small = links[link, 0]
        large = links[link, 1]
        is_hardly_smaller = balls.radii[small] >= balls.radii[large] - balls.slack
        if parents[large] == large and is_hardly_smaller and largest_linked[small] < large:
            widest_bridge[large] = min(widest_bridge[large], small)
    for ball in range(len(parents)):
        if widest_bridge[ball] < len(parents):
            parents[ball] = largest_linked[widest_bridge[ball]]


@kernel
def _merge_close_pores(links: np.ndarray, balls: Balls, parents: np.ndarray) -> None:
    """Merge pores whose centres are close and widely linked. Then set each ball's parent to its pore's central ball."""
    centres, radii, slack = balls
    for link in range(len(links)):
        small = links[link, 0]
        large = links[link, 1]
        one = root_of(parents, small)
        two = root_of(parents, large)
        is_close = _distance(centres, one, two) < MERGING_DISTANCE * ((radii[one] + radii[two]) / 2 + 2 * slack)
        if is_close and radii[max(one, two)] < MERGING_RATIO * radii[small] + slack:
            parents[max(one, two)] = min(one, two)
    for ball in range(len(parents)):
        parents[ball] = root_of(parents, ball)
