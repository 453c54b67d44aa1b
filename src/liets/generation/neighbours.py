"""Kernels on tiled bits that look at each voxel's neighbours: a growth step and a majority filter.

Neighbours are counted with adders made of bitwise operations, 512 voxels at a time. A count is five
"planes" of bits, worth 1, 2, 4, 8 and 16. The next voxel in y is the next byte, so it is an offset load.
"""

from typing import Any

import numpy as np

from liets.compute.jit import inline, kernel
from liets.compute.simd import (
    append_nonzero,
    count_bits,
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


@kernel
def _scratch(planes: int) -> np.ndarray:
    raw = np.zeros(FIRST + planes * STRIDE + 16, np.uint32)
    return raw[-np.int64(raw.ctypes.data) % 64 // 4 :]


@inline
def _fetch(budgets: np.ndarray, lines: int, queue: np.ndarray, fetched: int, listed: int, count: int) -> int:
    """Ask memory for the next budgets in the queue, so that they arrive while other work goes on."""
    for index in range(count):
        prefetch(budgets, lines + 32 * np.int64(peek(queue, fetched + index)))
    return min(fetched + count, listed)


@kernel
def _pay(
    budgets: np.ndarray, lines: int, flat: np.ndarray, there: int, queue: np.ndarray, start: int, stop: int,
    ahead: int, work: np.ndarray, rates: np.ndarray,
) -> int:  # fmt: skip
    """Charge the tiles `queue[start:stop]`, set the voxels of their fronts that reach zero, and count them."""
    planes, gained = len(rates), 0
    if planes == COUNT_PLANES:  # the usual case, with its rates in registers
        ones, twos, fours = load32(rates, 0), load32(rates, 32), load32(rates, 64)
        eights, sixteens = load32(rates, 96), load32(rates, 128)
        for index in range(start, stop):
            prefetch(budgets, lines + 32 * np.int64(peek(queue, index + ahead)))
            tile = np.int64(peek(queue, index))
            slot = FIRST + (tile & (2 * CHUNK - 1))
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
        slot = FIRST + (tile & (2 * CHUNK - 1))
        budget = load32(budgets, lines + 32 * tile)
        for plane in range(planes):
            budget = subtract_where(budget, peek(work, slot + (1 + plane) * STRIDE), load32(rates, 32 * plane))
        gained += _settle(budgets, lines + 32 * tile, budget, peek(work, slot), flat, there + tile)
    return gained


@inline
def _settle(budgets: np.ndarray, line: int, budget: Any, front: int, flat: np.ndarray, tile: int) -> int:
    store(budgets, line, budget)
    grown = zero_lanes(budget) & front
    flat[np.uint64(tile)] |= grown
    return count_bits(grown)


@kernel
def grow_step(
    start: int, stop: int, images: np.ndarray, current: int, free: np.ndarray, budgets: np.ndarray,
    z_neighbours: np.ndarray, terms: np.ndarray, rates: np.ndarray, ghosts: np.ndarray,
    columns: int, pitch: int, margin: int,
) -> int:  # fmt: skip
    """Grow planes `start` to `stop` from `images[current]` into `images[1 - current]`; count new voxels.

    A row of `terms` is (image, dz, dy, dx): where to look for solid. It makes one plane, or five if dz is
    ALL_AROUND. A voxel pays `rates[p]` if its bit is set in plane p. Tiles at the front join a queue, and
    pay one chunk later, when their budgets have come from memory.
    """
    _, depth, width = images.shape
    body, planes = budgets.shape[1], len(rates)
    flat, lanes = images.reshape(-1), load16(np.arange(16).astype(np.uint32), 0)
    work, queue = _scratch(1 + planes), np.zeros(body + 4 * CHUNK, np.uint32)
    gained = 0
    for z in range(start, stop):
        here, there = (current * depth + z) * width + margin, ((1 - current) * depth + z) * width + margin
        free_at, lines = (z if len(free) > 1 else 0) * width + margin, z * body * 32
        listed = fetched = paid = 0
        for chunk in range(0, body + CHUNK, CHUNK):
            size, front, due = min(CHUNK, body - chunk), FIRST + (chunk & CHUNK), listed
            out = front + STRIDE
            for term in range(len(terms) if size > 0 else 0):
                image, dz, dy, dx = terms[term, 0], terms[term, 1], terms[term, 2], terms[term, 3]
                base = (current if image == 0 else image) * depth * width + margin + chunk
                if dz == ALL_AROUND:
                    box = (base + z_neighbours[z, 0] * width, base + z * width, base + z_neighbours[z, 2] * width)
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

            gained += _pay(budgets, lines, flat, there, queue, paid, due, fetched - paid, work, rates)
            fetched, paid = min(fetched + due - paid, listed), due
        _fill_plane(flat, there, ghosts, columns, pitch)
    return gained


@kernel
def filter_box(
    start: int, stop: int, bits: np.ndarray, out: np.ndarray, keep: np.ndarray, z_neighbours: np.ndarray,
    majority: bool, pitch: int, margin: int,
) -> int:  # fmt: skip
    """Set `out` where `keep` is set and most (or else any) of the 3 x 3 x 3 box is; count those voxels."""
    width, work = bits.shape[1], _scratch(0)
    pairs, total = out.reshape(-1).view(np.uint64), 0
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
                store(out, at + tile, (sixteens | fewer) & load16(keep, keep_at + tile))
            for pair in range(at // 2, (at + size) // 2):
                total += count_bits(pairs[np.uint64(pair)])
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
        _fill_plane(bits.reshape(-1), z * bits.shape[1] + margin, ghosts, columns, pitch)
