"""Kernels on tiled bits that look at each voxel's neighbours: a growth step and a majority filter.

Neighbours are counted with adders made of bitwise operations, 512 voxels at a time. A count is five
"planes" of bits, worth 1, 2, 4, 8 and 16. The next voxel in y is the next byte, so it is an offset load.
"""

from typing import Any

import numpy as np

from liets.compute.jit import inline, kernel
from liets.compute.memory import aligned_zeros
from liets.compute.simd import (
    append_nonzero,
    count_bits,
    flattened,
    load16,
    load16_offset,
    load32,
    peek,
    prefetch,
    store,
    subtract_where,
    zero_lanes,
)

CHUNK = 256  # tiles at a time, so that their planes stay in the first-level cache
STRIDE = 2 * CHUNK + 16  # a plane holds two chunks: one being built, one being paid for
SUMS = CHUNK + 32  # a plane of partial sums, with a vector to spare at each end
FIRST = 4 * SUMS  # scratch holds four planes of partial sums, then the planes proper
COUNT_PLANES = 5
ALL_AROUND = 2  # as a term's dz: count the whole 3 x 3 x 3 box
MIRRORED = 3  # as a term's dz: count apart the neighbours that cross each set of axes
BEDDED = 4  # the same, where the two axes other than the term's dy are alike, which takes fewer planes
# Their planes: the axes crossed, with that odd one first, and what a bit is worth.
MIRRORED_PLANES = (
    *[(axes, 1) for axes in ((1, 0, 0), (0, 1, 0), (0, 0, 1)) for _ in range(2)],
    *[(axes, worth) for axes in ((0, 1, 1), (1, 0, 1), (1, 1, 0)) for worth in (1, 1, 2)],
    *[((1, 1, 1), worth) for worth in (1, 1, 2, 4)],
)
BEDDED_PLANES = (
    *[((1, 0, 0), 1)] * 2,
    *[(axes, worth) for axes in ((0, 1, 0), (1, 1, 0), (1, 1, 1)) for worth in (1, 1, 2, 4)],
)
MIRRORED_COUNT, BEDDED_COUNT = len(MIRRORED_PLANES), len(BEDDED_PLANES)
LANE_NUMBERS = np.arange(16, dtype=np.uint32)


@inline
def _add(a: Any, b: Any, c: Any) -> tuple[Any, Any]:
    return a ^ b ^ c, (a & b) | (c & (a | b))


@inline
def _from_left(left: Any, here: Any) -> Any:
    return ((here << 1) & 0xFEFEFEFE) | ((left >> 7) & 0x01010101)


@inline
def _from_right(here: Any, right: Any) -> Any:
    return ((here >> 1) & 0x7F7F7F7F) | ((right << 7) & 0x80808080)


@inline
def _add_across_z(bits: np.ndarray, planes: tuple[int, int, int], tile: int) -> tuple[Any, Any]:
    return _add(load16(bits, planes[0] + tile), load16(bits, planes[1] + tile), load16(bits, planes[2] + tile))


@inline
def _add_across_y(sums: np.ndarray, at: int) -> tuple[Any, Any]:
    return _add(load16_offset(sums, at, -1), load16(sums, at), load16_offset(sums, at, 1))


@inline
def _sum_slab(bits: np.ndarray, planes: tuple[int, int, int], tile: int, pitch: int, work: np.ndarray) -> None:
    """Count each voxel's 3 x 3 neighbours in z and x, into the partial sums."""
    left1, left2 = _add_across_z(bits, planes, tile - pitch)
    here1, here2 = _add_across_z(bits, planes, tile)
    right1, right2 = _add_across_z(bits, planes, tile + pitch)
    ones, carry2 = _add(_from_left(left1, here1), here1, _from_right(here1, right1))
    twos, fours = _add(_from_left(left2, here2), here2, _from_right(here2, right2))
    carry4 = twos & carry2
    store(work, 16 + tile, ones)
    store(work, 16 + tile + SUMS, twos ^ carry2)
    store(work, 16 + tile + 2 * SUMS, fours ^ carry4)
    store(work, 16 + tile + 3 * SUMS, fours & carry4)


@inline
def _sum_box(work: np.ndarray, tile: int) -> tuple[Any, Any, Any, Any, Any]:
    """The count of each voxel's whole box, from the partial sums."""
    ones, carry2 = _add_across_y(work, 16 + tile)
    twos, carry4 = _add_across_y(work, 16 + tile + SUMS)
    fours, carry8 = _add_across_y(work, 16 + tile + 2 * SUMS)
    eights, carry16 = _add_across_y(work, 16 + tile + 3 * SUMS)
    fours, ripple = _add(fours, carry4, twos & carry2)
    eights, ripple = _add(eights, carry8, ripple)
    return ones, twos ^ carry2, fours, eights, carry16 | ripple


@inline
def _look(bits: np.ndarray, at: int, dy: int, dx: int, pitch: int) -> Any:
    """The bit of each voxel's neighbour at (dy, dx)."""
    if dx < 0:
        return _from_left(load16_offset(bits, at - pitch, dy), load16_offset(bits, at, dy))
    if dx > 0:
        return _from_right(load16_offset(bits, at, dy), load16_offset(bits, at + pitch, dy))
    return load16_offset(bits, at, dy)


@inline
def _row(bits: np.ndarray, at: int, dy: int, pitch: int) -> tuple[Any, Any, Any]:
    here = load16_offset(bits, at, dy)
    return (
        _from_left(load16_offset(bits, at - pitch, dy), here),
        here,
        _from_right(here, load16_offset(bits, at + pitch, dy)),
    )


@inline
def _store_two(work: np.ndarray, out: int, two: tuple[Any, ...]) -> Any:
    store(work, out, two[0])
    store(work, out + STRIDE, two[1])
    return two[0] | two[1]


@inline
def _store_four(work: np.ndarray, out: int, four: tuple[Any, ...]) -> Any:
    ones, twos = _add(four[0], four[1], four[2])
    store(work, out + 2 * STRIDE, twos)
    return _store_two(work, out, (ones, four[3])) | twos


@inline
def _store_eight(work: np.ndarray, out: int, four: tuple[Any, ...], more: tuple[Any, ...]) -> Any:
    first, second = _add(four[0], four[1], four[2]), _add(more[0], more[1], more[2])
    ones, carry = _add(first[0], second[0], four[3])
    return _store_two(work, out, (ones, more[3])) | _store_two(work, out + 2 * STRIDE, _add(first[1], second[1], carry))


@inline
def _sum_mirrored(
    bits: np.ndarray,
    box: tuple[int, int, int],
    tile: int,
    pitch: int,
    bedded: bool,
    odd: int,
    work: np.ndarray,
    out: int,
) -> Any:
    """Store the `MIRRORED_PLANES` or the `BEDDED_PLANES`, and return the voxels that are in any."""
    below, level, above = box[0] + tile, box[1] + tile, box[2] + tile
    a, b, c = _row(bits, below, -1, pitch), _row(bits, below, 0, pitch), _row(bits, below, 1, pitch)
    d, e, f = _row(bits, level, -1, pitch), _row(bits, level, 0, pitch), _row(bits, level, 1, pitch)
    g, h, i = _row(bits, above, -1, pitch), _row(bits, above, 0, pitch), _row(bits, above, 1, pitch)
    z, y, x = (b[1], h[1]), (d[1], f[1]), (e[0], e[2])
    yx, zx, zy = (d[0], d[2], f[0], f[2]), (b[0], b[2], h[0], h[2]), (a[1], c[1], g[1], i[1])
    if odd == 1:
        z, y, yx, zx = y, z, zx, yx
    elif odd == 2:
        z, x, yx, zy = x, z, zy, yx
    touched, corners = _store_two(work, out, z), out + ((BEDDED_COUNT if bedded else MIRRORED_COUNT) - 4) * STRIDE
    touched = touched | _store_eight(work, corners, (a[0], a[2], c[0], c[2]), (g[0], g[2], i[0], i[2]))
    if bedded:
        return touched | _store_eight(work, out + 2 * STRIDE, y + x, yx) | _store_eight(work, out + 6 * STRIDE, zx, zy)
    touched = touched | _store_two(work, out + 2 * STRIDE, y) | _store_two(work, out + 4 * STRIDE, x)
    touched = touched | _store_four(work, out + 6 * STRIDE, yx) | _store_four(work, out + 9 * STRIDE, zx)
    return touched | _store_four(work, out + 12 * STRIDE, zy)


def _scratch(planes: int) -> np.ndarray:
    return aligned_zeros((FIRST + planes * STRIDE,), np.uint32)


@inline
def _fetch(budgets: np.ndarray, lines: int, queue: np.ndarray, fetched: int, listed: int, count: int) -> int:
    """Ask memory for the next budgets in the queue, so that they arrive while other work goes on."""
    for index in range(count):
        prefetch(budgets, lines + 32 * np.int64(peek(queue, fetched + index)))
    return min(fetched + count, listed)


@inline
def _pay(
    budgets: np.ndarray, lines: int, flat: np.ndarray, there: int, queue: np.ndarray, start: int, stop: int,
    ahead: int, work: np.ndarray, rates: np.ndarray, slots: int,
) -> int:  # fmt: skip
    """Charge the tiles `queue[start:stop]`, set the voxels of their fronts that reach zero, and count them."""
    planes, gained = len(rates), 0
    if planes == COUNT_PLANES:  # the usual case, with its rates in registers
        ones, twos, fours = load32(rates, 0), load32(rates, 32), load32(rates, 64)
        eights, sixteens = load32(rates, 96), load32(rates, 128)
        for index in range(start, stop):
            prefetch(budgets, lines + 32 * np.int64(peek(queue, index + ahead)))
            tile = np.int64(peek(queue, index))
            slot = FIRST + (tile & slots)
            budget = subtract_where(load32(budgets, lines + 32 * tile), peek(work, slot + STRIDE), ones)
            budget = subtract_where(budget, peek(work, slot + 2 * STRIDE), twos)
            budget = subtract_where(budget, peek(work, slot + 3 * STRIDE), fours)
            budget = subtract_where(budget, peek(work, slot + 4 * STRIDE), eights)
            budget = subtract_where(budget, peek(work, slot + 5 * STRIDE), sixteens)
            gained += _settle(budgets, lines + 32 * tile, budget, peek(work, slot), flat, there + tile)
        return gained
    for index in range(start, stop):
        prefetch(budgets, lines + 32 * np.int64(peek(queue, index + ahead)))
        tile = np.int64(peek(queue, index))
        slot = FIRST + (tile & slots)
        budget = load32(budgets, lines + 32 * tile)
        if planes == BEDDED_COUNT:  # a known count is unrolled
            budget = _charge(budget, work, slot, rates, BEDDED_COUNT)
        elif planes == MIRRORED_COUNT:
            budget = _charge(budget, work, slot, rates, MIRRORED_COUNT)
        else:
            budget = _charge(budget, work, slot, rates, planes)
        gained += _settle(budgets, lines + 32 * tile, budget, peek(work, slot), flat, there + tile)
    return gained


@inline
def _charge(budget: Any, work: np.ndarray, slot: int, rates: np.ndarray, planes: int) -> Any:
    for plane in range(planes):
        budget = subtract_where(budget, peek(work, slot + (1 + plane) * STRIDE), load32(rates, 32 * plane))
    return budget


@inline
def _settle(budgets: np.ndarray, line: int, budget: Any, front: int, flat: np.ndarray, tile: int) -> int:
    store(budgets, line, budget)
    grown = zero_lanes(budget) & front
    flat[np.uint64(tile)] |= grown
    return count_bits(grown)


def grow_step(start: int, stop: int, rates: np.ndarray, budgets: np.ndarray, *args: Any) -> int:
    """`_grow_step`, with scratch of its own."""
    queue = np.zeros(budgets.shape[1] + 4 * CHUNK, np.uint32)
    return int(_grow_step(start, stop, _scratch(1 + len(rates)), queue, rates, budgets, *args))


@kernel
def _grow_step(
    start: int, stop: int, work: np.ndarray, queue: np.ndarray, rates: np.ndarray, budgets: np.ndarray,
    images: np.ndarray, current: int, free: np.ndarray, z_neighbours: np.ndarray, terms: np.ndarray,
    ghosts: np.ndarray, columns: int, pitch: int, margin: int,
) -> int:  # fmt: skip
    """Grow planes `start` to `stop` from `images[current]` into `images[1 - current]`; count new voxels.

    A row of `terms` is (image, dz, dy, dx): where to look for solid. It makes one plane, or several if dz is
    ALL_AROUND or above. A voxel pays `rates[p]` if its bit is set in plane p. Tiles at the front join a queue,
    and pay one chunk later, when their budgets have come from memory.
    """
    _, depth, width = images.shape
    body, stretch = budgets.shape[1], CHUNK if len(rates) <= 2 * COUNT_PLANES else CHUNK // 2
    flat, lanes = flattened(images), load16(LANE_NUMBERS, 0)
    gained = 0
    for z in range(start, stop):
        here, there = (current * depth + z) * width + margin, ((1 - current) * depth + z) * width + margin
        free_at, lines = (z if len(free) > 1 else 0) * width + margin, z * body * 32
        listed = fetched = paid = 0
        for chunk in range(0, body + stretch, stretch):
            size, front, due = min(stretch, body - chunk), FIRST + (chunk & stretch), listed
            out = front + STRIDE
            for term in range(len(terms) if size > 0 else 0):
                image, dz, dy, dx = terms[term, 0], terms[term, 1], terms[term, 2], terms[term, 3]
                base = (current if image == 0 else image) * depth * width + margin + chunk
                box = (base + z_neighbours[z, 0] * width, base + z * width, base + z_neighbours[z, 2] * width)
                if dz >= MIRRORED:
                    for tile in range(0, size, 16):
                        touched = _sum_mirrored(images, box, tile, pitch, dz == BEDDED, dy, work, out + tile)
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                        fetched = _fetch(budgets, lines, queue, fetched, listed, 4)
                    out += (BEDDED_COUNT if dz == BEDDED else MIRRORED_COUNT) * STRIDE
                elif dz == ALL_AROUND:
                    for tile in range(-16, size + 16, 16):
                        _sum_slab(images, box, tile, pitch, work)
                        fetched = _fetch(budgets, lines, queue, fetched, listed, 2)
                    for tile in range(0, size, 16):
                        ones, twos, fours, eights, sixteens = _sum_box(work, tile)
                        store(work, out + tile, ones)
                        store(work, out + tile + STRIDE, twos)
                        store(work, out + tile + 2 * STRIDE, fours)
                        store(work, out + tile + 3 * STRIDE, eights)
                        store(work, out + tile + 4 * STRIDE, sixteens)
                        touched = ones | twos | fours | eights | sixteens
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                        fetched = _fetch(budgets, lines, queue, fetched, listed, 1)
                    out += COUNT_PLANES * STRIDE
                else:
                    at = base + z_neighbours[z, 1 + dz] * width
                    for tile in range(0, size, 16):
                        touched = _look(images, at + tile, dy, dx, pitch)
                        store(work, out + tile, touched)
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                    fetched = _fetch(budgets, lines, queue, fetched, listed, 4)
                    out += STRIDE

            for tile in range(chunk, chunk + size, 16):
                solid, slot = load16(images, here + tile), front + tile - chunk
                exposed = load16(work, slot) & (solid ^ 0xFFFFFFFF) & load16(free, free_at + tile)
                store(images, there + tile, solid)
                store(work, slot, exposed)
                listed += append_nonzero(queue, listed, lanes + tile, exposed)
                fetched = _fetch(budgets, lines, queue, fetched, listed, 1)

            gained += _pay(budgets, lines, flat, there, queue, paid, due, fetched - paid, work, rates, 2 * stretch - 1)
            fetched, paid = min(fetched + due - paid, listed), due
        _fill_plane(flat, there, ghosts, columns, pitch)
    return gained


def filter_box(start: int, stop: int, *args: Any) -> int:
    """`_filter_box`, with scratch of its own."""
    return int(_filter_box(start, stop, _scratch(0), *args))


@kernel
def _filter_box(
    start: int, stop: int, work: np.ndarray, bits: np.ndarray, out: np.ndarray, keep: np.ndarray,
    z_neighbours: np.ndarray, majority: bool, pitch: int, margin: int,
) -> int:  # fmt: skip
    """Set `out` where `keep` is set and most (or else any) of the 3 x 3 x 3 box is; count those voxels."""
    width, total = bits.shape[1], 0
    for z in range(start, stop):
        for chunk in range(margin, width - margin, CHUNK):
            size, at = min(CHUNK, width - margin - chunk), z * width + chunk
            box = z_neighbours[z, 0] * width + chunk, at, z_neighbours[z, 2] * width + chunk
            for tile in range(-16, size + 16, 16):
                _sum_slab(bits, box, tile, pitch, work)
            keep_at = (z if len(keep) > 1 else 0) * width + chunk
            for tile in range(0, size, 16):
                ones, twos, fours, eights, sixteens = _sum_box(work, tile)
                fewer = eights & fours & twos if majority else eights | fours | twos | ones
                kept = (sixteens | fewer) & load16(keep, keep_at + tile)
                store(out, at + tile, kept)
                total += count_bits(kept)
    return total


@inline
def _copy_bits(flat: np.ndarray, target: int, source: int, to: int, start: int, mask: int) -> None:
    moved = ((flat[np.uint64(source)] >> start) & mask) << to
    flat[np.uint64(target)] = (flat[np.uint64(target)] & ~(mask << to)) | moved


@inline
def _fill_plane(flat: np.ndarray, at: int, ghosts: np.ndarray, columns: int, pitch: int) -> None:
    for pair in range(len(ghosts)):
        to, source = ghosts[pair, 0], ghosts[pair, 1]
        if pair < 2:
            to_column, source_column = to // 8 * pitch, source // 8 * pitch
            for tile in range(at, at + pitch):
                _copy_bits(flat, tile + to_column, tile + source_column, to % 8, source % 8, 0x01010101)
        else:
            for column in range(at, at + columns * pitch, pitch):
                _copy_bits(flat, column + to // 4, column + source // 4, to % 4 * 8, source % 4 * 8, 0xFF)


@kernel
def fill_ghosts(
    start: int, stop: int, bits: np.ndarray, ghosts: np.ndarray, columns: int, pitch: int, margin: int
) -> None:
    """Copy two columns, then two rows, of each plane: `ghosts` holds their (target, source) coordinates."""
    for z in range(start, stop):
        _fill_plane(flattened(bits), z * bits.shape[1] + margin, ghosts, columns, pitch)
