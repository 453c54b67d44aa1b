"""A marker watershed for whole-number heights.

Flooding voxel by voxel, highest first, misses the cache at every step. But a voxel on a slope just joins its
highest neighbour. So passes in memory order gather the voxels into hills, one for each summit or plateau voxel,
and only the graph of hills is flooded. Up to ties, the regions are the same.
"""

import numpy as np

from liets.compute.jit import inline, kernel
from liets.compute.simd import peek
from liets.compute.threads import in_parallel

RECENT = 2**16  # pairs of hills remembered while looking for passes


def flood(heights: np.ndarray, markers: np.ndarray, regions: np.ndarray, threads: int) -> np.ndarray:
    """Spread `regions` from the summits at flat indices `markers`, highest first, over heights above 0."""
    _, ny, nx = heights.shape
    ways = np.empty(heights.shape, np.uint8)
    in_parallel(_point_uphill, len(heights), threads, heights, ways)
    hills = np.zeros(heights.shape, np.int32)
    steps = np.array([0, -ny * nx, -nx, -1, 1, nx, ny * nx])
    count = _number_hills(heights.reshape(-1), ways.reshape(-1), steps, hills.reshape(-1))
    del ways
    passes = np.concatenate(in_parallel(_find_passes, len(heights), threads, heights, hills)).reshape(-1, 3)
    region_of = np.zeros(count + 1, np.int32)
    starts = hills.reshape(-1)[markers]
    region_of[starts] = regions
    _flood_hills(passes, starts, region_of)
    in_parallel(_rename, hills.size, threads, hills.reshape(-1), region_of)
    return hills


@inline
def _higher(height: int, way: int, highest: int, chosen: int) -> tuple[int, int]:
    return max(height, highest), np.uint8(way) if height > highest else chosen


@kernel
def _point_uphill(start: int, stop: int, heights: np.ndarray, ways: np.ndarray) -> None:
    """Which of its six neighbours is the highest, from 1, or 0 if none is higher than the voxel."""
    nz, ny, nx = heights.shape
    row = np.zeros(nx + 2, heights.dtype)
    for z in range(start, stop):
        for y in range(ny):
            below, above = heights[max(z - 1, 0), y], heights[min(z + 1, nz - 1), y]
            front, back, out = heights[z, max(y - 1, 0)], heights[z, min(y + 1, ny - 1)], ways[z, y]
            for x in range(nx):
                row[x + 1] = heights[z, y, x]
            for x in range(nx):
                highest, way = _higher(below[x], 1, row[x + 1], np.uint8(0))
                highest, way = _higher(front[x], 2, highest, way)
                highest, way = _higher(row[x], 3, highest, way)
                highest, way = _higher(row[x + 2], 4, highest, way)
                highest, way = _higher(back[x], 5, highest, way)
                highest, way = _higher(above[x], 6, highest, way)
                out[x] = way if row[x + 1] else np.uint8(0)


@kernel
def _number_hills(heights: np.ndarray, ways: np.ndarray, steps: np.ndarray, hills: np.ndarray) -> int:
    count = 0
    for start in range(len(ways)):
        if hills[start] or not heights[start]:
            continue
        top = np.int64(start)
        while peek(ways, top) and not peek(hills, top):
            top += peek(steps, peek(ways, top))
        if not peek(hills, top):
            count += 1
            hills[np.uint64(top)] = count
        voxel, hill = np.int64(start), peek(hills, top)
        while voxel != top:
            hills[np.uint64(voxel)] = hill
            voxel += peek(steps, peek(ways, voxel))
    return count


@kernel
def _find_passes(start: int, stop: int, heights: np.ndarray, hills: np.ndarray) -> np.ndarray:
    """Triples of two hills that touch and a height at which they do. The highest such height is among them."""
    nz, ny, nx = hills.shape
    flat, level = hills.reshape(-1), heights.reshape(-1)
    recent, touching = np.zeros((RECENT, 4), np.int32), np.empty(nx + 1, np.int64)
    found, used = np.empty(3 * (RECENT + nx), np.int32), 0
    for z in range(start, stop):
        for y in range(ny):
            row = (z * ny + y) * nx
            for step, length in (1, nx - 1), (nx, nx * (y < ny - 1)), (ny * nx, nx * (z < nz - 1)):
                if used + 3 * (RECENT + nx) > len(found):
                    found = np.concatenate((found, np.empty_like(found)))
                used = _scan_row(flat, level, row, length, step, touching, recent, found, used)
    for slot in range(RECENT):
        if recent[slot, 0]:
            found[used], found[used + 1], found[used + 2] = recent[slot, 0], recent[slot, 1], recent[slot, 2]
            used += 3
    return found[:used]


@inline
def _scan_row(
    hills: np.ndarray, heights: np.ndarray, row: int, length: int, step: int, touching: np.ndarray,
    recent: np.ndarray, found: np.ndarray, used: int,
) -> int:  # fmt: skip
    count = 0
    for at in range(row, row + length):  # listed first, because a branch here could not be predicted
        one, two = peek(hills, at), peek(hills, at + step)
        touching[np.uint64(count)] = at
        count += (one != two) & (one > 0) & (two > 0)
    for index in range(count):
        at = peek(touching, index)
        one, two = min(peek(hills, at), peek(hills, at + step)), max(peek(hills, at), peek(hills, at + step))
        slot = np.uint64((one * 40503 + two) & (RECENT - 1))
        if recent[slot, 0] != one or recent[slot, 1] != two:
            found[used], found[used + 1], found[used + 2] = recent[slot, 0], recent[slot, 1], recent[slot, 2]
            used += 3 * (recent[slot, 0] > 0)
            recent[slot, 0], recent[slot, 1], recent[slot, 2] = one, two, 0
        recent[slot, 2] = max(recent[slot, 2], min(peek(heights, at), peek(heights, at + step)))
    return used


@kernel
def _flood_hills(passes: np.ndarray, starts: np.ndarray, region_of: np.ndarray) -> None:
    """Cross the highest pass first, and among equals the one found first, so that plateaus are shared fairly."""
    ends = np.zeros(len(region_of) + 1, np.int64)
    for index in range(len(passes)):
        ends[passes[index, 0] + 1] += 1
        ends[passes[index, 1] + 1] += 1
    ends = np.cumsum(ends)
    links = np.empty((2 * len(passes), 2), np.int32)  # by hill: the other hill, and the height
    for index in range(len(passes)):
        one, two, height = passes[index, 0], passes[index, 1], passes[index, 2]
        links[ends[one], 0], links[ends[one], 1], links[ends[two], 0], links[ends[two], 1] = (
            two,
            height,
            one,
            height,
        )
        ends[one] += 1
        ends[two] += 1

    # One first-in, first-out list for each height. An entry is a hill, its region and the next entry.
    top = 65536
    entries = np.empty((len(passes) + len(starts) + top + 1, 3), np.int32)
    entries[: top + 1, 2] = 0
    tails, offered, used = np.arange(top + 1), np.zeros(len(region_of), np.int32), top + 1
    for hill in starts:
        entries[used, 0], entries[used, 1], entries[used, 2], entries[tails[top], 2] = (
            hill,
            region_of[hill],
            0,
            used,
        )
        tails[top], offered[hill], used = used, top, used + 1
    for level in range(top, 0, -1):
        entry = level
        while entries[entry, 2]:
            entry = entries[entry, 2]
            hill, region = entries[entry, 0], entries[entry, 1]
            if offered[hill] != level:  # a higher pass has reached it since
                continue
            region_of[hill] = region
            for link in range(ends[hill - 1], ends[hill]):
                other, height = links[link, 0], min(links[link, 1], level)
                if height > offered[other]:
                    entries[used, 0], entries[used, 1], entries[used, 2] = other, region, 0
                    entries[tails[height], 2] = used
                    tails[height], offered[other], used = used, height, used + 1


@kernel
def _rename(start: int, stop: int, hills: np.ndarray, region_of: np.ndarray) -> None:
    for at in range(start, stop):
        hills[np.uint64(at)] = peek(region_of, peek(hills, at))
