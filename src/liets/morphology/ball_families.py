"""Group maximal balls into pores. Each ball takes a larger one as its parent, and one without is a pore's centre.

The rules and their constants follow pnextract, as those of `maximal_balls` do.
"""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.threads import listed
from liets.morphology.maximal_balls import Balls, radius_of
from liets.morphology.union_find import root_of

REACH = 0.6  # of a ball's radius. With twice the slack and two voxels added, it links no ball that is farther
NECK = 0.7  # of the smaller radius. Where the way between two balls is narrower, they are not linked
MERGING_DISTANCE = math.sqrt(0.6)
MERGING_RATIO = 1.1
BOX = 8  # voxels


class _Boxes(NamedTuple):
    """The balls in box b are `members[starts[b]:starts[b + 1]]`."""

    shape: tuple[int, ...]
    starts: np.ndarray
    members: np.ndarray


def ancestors_of(balls: Balls, squared: np.ndarray, threads: int) -> np.ndarray:
    """Return for each ball the index of the one at the centre of its pore."""
    count = len(balls.radii)
    shape = tuple(-(-size // BOX) for size in squared.shape)
    box_of = np.ravel_multi_index(tuple((balls.centres // BOX).T), shape)
    members = np.argsort(box_of, kind="stable")
    boxes = _Boxes(shape, np.searchsorted(box_of[members], np.arange(math.prod(shape) + 1)), members)
    links = listed(_list_links, count, threads, (32 * count, 2), balls, squared, boxes, dtype=np.int32)
    parents = np.arange(count)
    largest_linked = np.arange(count)
    _adopt(links, balls, np.full(count, -1.0), largest_linked, parents)
    _absorb_bumps(links, balls, largest_linked, np.full(count, count), parents)
    _merge_close_pores(links, balls, parents)
    return parents


@inline
def _distance(centres: np.ndarray, one: int, two: int) -> float:
    squared = 0
    for axis in range(3):
        squared += (centres[one, axis] - centres[two, axis]) ** 2
    return math.sqrt(squared)


@inline
def _has_no_neck(centres: np.ndarray, small: int, large: int, squared: np.ndarray) -> bool:
    """Tell whether the straight way between two balls stays wide, at each voxel on it."""
    z, y, x = centres[small, 0], centres[small, 1], centres[small, 2]
    dz, dy, dx = centres[large, 0] - z, centres[large, 1] - y, centres[large, 2] - x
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
    return max(int(centre - reach), 0) // BOX, min(int(centre + reach) // BOX + 1, count)


@kernel
def _list_links(start: int, stop: int, balls: Balls, squared: np.ndarray, boxes: _Boxes, out: np.ndarray) -> int:
    """List the smaller and the larger ball of each pair that overlaps without a neck, by the order of the larger."""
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
                    if (
                        small > large
                        and _distance(centres, small, large) <= min(reach, radii[small] + radii[large] + slack + 1)
                        and _has_no_neck(centres, small, large, squared)
                    ):
                        if found < len(out):
                            out[found, 0], out[found, 1] = small, large
                        found += 1
    return found


@kernel
def _adopt(
    links: np.ndarray, balls: Balls, steepest: np.ndarray, largest_linked: np.ndarray, parents: np.ndarray
) -> None:
    """Give each ball the parent to which the radius rises most steeply."""
    for link in range(len(links)):
        small, large = links[link, 0], links[link, 1]
        largest_linked[small] = min(largest_linked[small], large)
        rise = (balls.radii[large] - balls.radii[small]) / _distance(balls.centres, small, large)
        if rise > steepest[small]:
            steepest[small] = rise
            parents[small] = large


@kernel
def _absorb_bumps(
    links: np.ndarray, balls: Balls, largest_linked: np.ndarray, widest_way: np.ndarray, parents: np.ndarray
) -> None:
    """A ball is no pore's centre if one that is hardly smaller links it to a larger one. It takes the widest way."""
    for link in range(len(links)):
        small, large = links[link, 0], links[link, 1]
        is_hardly_smaller = balls.radii[small] >= balls.radii[large] - balls.slack
        if parents[large] == large and is_hardly_smaller and largest_linked[small] < large:
            widest_way[large] = min(widest_way[large], small)
    for ball in range(len(parents)):
        if widest_way[ball] < len(parents):
            parents[ball] = largest_linked[widest_way[ball]]


@kernel
def _merge_close_pores(links: np.ndarray, balls: Balls, parents: np.ndarray) -> None:
    """Merge two pores whose centres are close, with a wide link between them. Then point each ball at its centre."""
    centres, radii, slack = balls
    for link in range(len(links)):
        small, large = links[link, 0], links[link, 1]
        one, two = root_of(parents, small), root_of(parents, large)
        is_close = _distance(centres, one, two) < MERGING_DISTANCE * ((radii[one] + radii[two]) / 2 + 2 * slack)
        if is_close and radii[max(one, two)] < MERGING_RATIO * radii[small] + slack:
            parents[max(one, two)] = min(one, two)
    for ball in range(len(parents)):
        parents[ball] = root_of(parents, ball)
