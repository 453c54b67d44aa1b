"""Kernels on tiled bits that look at each voxel's neighbours: a growth step and a majority filter."""

from typing import Any, NamedTuple

import numpy as np

from liets.generation.counting import (
    ALL_AROUND,
    BEDDED,
    BEDDED_COUNT,
    CHUNK,
    COUNT_PLANES,
    FIRST,
    MIRRORED,
    MIRRORED_COUNT,
    STRIDE,
    look,
    scratch,
    store_box,
    sum_box,
    sum_mirrored,
    sum_slab,
)
from liets.jit.kernels import inline, kernel
from liets.jit.simd import (
    append_nonzero,
    count_bits,
    flattened,
    load16,
    load32,
    peek,
    prefetch,
    store,
    subtract_counted,
    subtract_where,
    zero_lanes,
)


class Layout(NamedTuple):
    """What kernels need of a `Tiling`, and of what lies beyond its faces."""

    z_neighbours: np.ndarray
    ghosts: np.ndarray
    columns: int
    pitch: int
    margin: int


class Growing(NamedTuple):
    """The arrays of one phase's growth."""

    images: np.ndarray
    budgets: np.ndarray
    rates: np.ndarray
    terms: np.ndarray
    free: np.ndarray


class Scratch(NamedTuple):
    """The working arrays of one thread."""

    work: np.ndarray
    queue: np.ndarray


@inline
def _fetch(budgets: np.ndarray, lines: int, queue: np.ndarray, fetched: int, listed: int, count: int) -> int:
    """Ask memory for the next budgets in the queue, so that they arrive while other work goes on."""
    for index in range(count):
        prefetch(budgets, lines + 32 * np.int64(peek(queue, fetched + index)))
    return min(fetched + count, listed)


@inline
def _pay(growing: Growing, own: Scratch, at: tuple[int, int], due: tuple[int, int], ahead: int, slots: int) -> int:
    """Charge the `due` part of the queue, set the voxels of their fronts that reach zero, and count them.

    `at` is where the plane starts, in the budgets and in the image that is written.
    """
    (lines, there), (start, stop), (work, queue) = at, due, own
    budgets, rates, flat = growing.budgets, growing.rates, flattened(growing.images)
    planes, gained = len(rates), 0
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


def grow_step(start: int, stop: int, growing: Growing, current: int, layout: Layout) -> int:
    """Call `_grow_step`, with scratch of its own."""
    queue = np.zeros(growing.budgets.shape[1] + 4 * CHUNK, np.uint32)
    own, most = Scratch(scratch(1 + len(growing.rates)), queue), np.iinfo(growing.budgets.dtype).max
    is_counted = growing.terms[:, :2].tolist() == [[0, ALL_AROUND]] and growing.rates[:, 0].sum() <= most
    return int((_grow_counted if is_counted else _grow_step)(start, stop, growing, current, layout, own))


@kernel
def _grow_counted(start: int, stop: int, growing: Growing, current: int, layout: Layout, own: Scratch) -> int:
    """The usual case of `_grow_step`, which compiles in a quarter of its time.

    The planes are one count of the phase's own neighbours, whose charge cannot overflow.
    """
    images, budgets, rates, _, free = growing
    (z_neighbours, ghosts, columns, pitch, margin), (work, queue) = layout, own
    _, depth, width = images.shape
    body, flat, gained = budgets.shape[1], flattened(images), 0
    amounts = load32(rates, 0), load32(rates, 32), load32(rates, 64), load32(rates, 96), load32(rates, 128)
    for z in range(start, stop):
        here, there = (current * depth + z) * width + margin, ((1 - current) * depth + z) * width + margin
        free_at, lines = (z if len(free) > 1 else 0) * width + margin, z * body * 32
        listed = fetched = paid = 0
        for chunk in range(0, body + CHUNK, CHUNK):
            size, front, due = min(CHUNK, body - chunk), FIRST + (chunk & CHUNK), listed
            base = current * depth * width + margin + chunk
            box = (base + z_neighbours[z, 0] * width, base + z * width, base + z_neighbours[z, 2] * width)
            for tile in range(-16, size + 16 if size > 0 else -16, 16):
                sum_slab(images, box, tile, pitch, work)
                fetched = _fetch(budgets, lines, queue, fetched, listed, 2)
            for tile in range(chunk, chunk + size, 16):
                solid, slot = load16(images, here + tile), front + tile - chunk
                exposed = store_box(work, tile - chunk, slot + STRIDE) & (solid ^ 0xFFFFFFFF)
                exposed = exposed & load16(free, free_at + tile)
                store(images, there + tile, solid)
                store(work, slot, exposed)
                fetched = _fetch(budgets, lines, queue, fetched, due, 2)
                listed += append_nonzero(queue, listed, tile, exposed)

            ahead = fetched - paid
            for index in range(paid, due):
                prefetch(budgets, lines + 32 * np.int64(peek(queue, index + ahead)))
                payer = np.int64(peek(queue, index))
                at, line = FIRST + (payer & (2 * CHUNK - 1)), lines + 32 * payer
                ones, twos, fours = peek(work, at + STRIDE), peek(work, at + 2 * STRIDE), peek(work, at + 3 * STRIDE)
                counts = ones, twos, fours, peek(work, at + 4 * STRIDE), peek(work, at + 5 * STRIDE)
                budget = subtract_counted(load32(budgets, line), counts, amounts)
                gained += _settle(budgets, line, budget, peek(work, at), flat, there + payer)
            fetched, paid = min(fetched + due - paid, listed), due
        _fill_plane(flat, there, ghosts, columns, pitch)
    return gained


@kernel
def _grow_step(start: int, stop: int, growing: Growing, current: int, layout: Layout, own: Scratch) -> int:
    """Grow planes `start` to `stop` from `images[current]` into `images[1 - current]`; count new voxels.

    A row of `terms` is (image, dz, dy, dx): where to look for solid. It makes one plane, or several if dz is
    ALL_AROUND or above. A voxel pays `rates[p]` if its bit is set in plane p. Tiles at the front join a queue,
    and pay one chunk later, when their budgets have come from memory.
    """
    images, budgets, rates, terms, free = growing
    (z_neighbours, ghosts, columns, pitch, margin), (work, queue) = layout, own
    _, depth, width = images.shape
    body, stretch = budgets.shape[1], CHUNK if len(rates) <= 2 * COUNT_PLANES else CHUNK // 2
    flat = flattened(images)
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
                        touched = sum_mirrored(images, box, tile, pitch, dz == BEDDED, dy, work, out + tile)
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                        fetched = _fetch(budgets, lines, queue, fetched, listed, 4)
                    out += (BEDDED_COUNT if dz == BEDDED else MIRRORED_COUNT) * STRIDE
                elif dz == ALL_AROUND:
                    for tile in range(-16, size + 16, 16):
                        sum_slab(images, box, tile, pitch, work)
                        fetched = _fetch(budgets, lines, queue, fetched, listed, 2)
                    for tile in range(0, size, 16):
                        touched = store_box(work, tile, out + tile)
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                        fetched = _fetch(budgets, lines, queue, fetched, listed, 1)
                    out += COUNT_PLANES * STRIDE
                else:
                    at = base + z_neighbours[z, 1 + dz] * width
                    for tile in range(0, size, 16):
                        touched = look(images, at + tile, dy, dx, pitch)
                        store(work, out + tile, touched)
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                    fetched = _fetch(budgets, lines, queue, fetched, listed, 4)
                    out += STRIDE

            for tile in range(chunk, chunk + size, 16):
                solid, slot = load16(images, here + tile), front + tile - chunk
                exposed = load16(work, slot) & (solid ^ 0xFFFFFFFF) & load16(free, free_at + tile)
                store(images, there + tile, solid)
                store(work, slot, exposed)
                listed += append_nonzero(queue, listed, tile, exposed)
                fetched = _fetch(budgets, lines, queue, fetched, listed, 1)

            gained += _pay(growing, own, (lines, there), (paid, due), fetched - paid, 2 * stretch - 1)
            fetched, paid = min(fetched + due - paid, listed), due
        _fill_plane(flat, there, ghosts, columns, pitch)
    return gained


def filter_box(start: int, stop: int, *args: Any) -> int:
    """Call `_filter_box`, with scratch of its own."""
    return int(_filter_box(start, stop, scratch(0), *args))


@kernel
def _filter_box(
    start: int, stop: int, work: np.ndarray, images: tuple[np.ndarray, ...], layout: Layout, majority: bool
) -> int:
    """Set `out` where `keep` is set and most (or else any) of the 3 x 3 x 3 box is; count those voxels."""
    (bits, out, keep), (z_neighbours, _, _, pitch, margin) = images, layout
    width, total = bits.shape[1], 0
    for z in range(start, stop):
        for chunk in range(margin, width - margin, CHUNK):
            size, at = min(CHUNK, width - margin - chunk), z * width + chunk
            box = z_neighbours[z, 0] * width + chunk, at, z_neighbours[z, 2] * width + chunk
            for tile in range(-16, size + 16, 16):
                sum_slab(bits, box, tile, pitch, work)
            keep_at = (z if len(keep) > 1 else 0) * width + chunk
            for tile in range(0, size, 16):
                ones, twos, fours, eights, sixteens = sum_box(work, tile)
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
