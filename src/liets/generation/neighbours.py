"""The CPU kernels of the tuned growth engine: one growth step on tiled bits, and the filling of ghost voxels.

A step works through each z plane in chunks of tiles. It counts the solid neighbours of a chunk's voxels (counting.py),
and queues the tiles that hold the growth front: the free pore voxels beside solid. One chunk later, when those tiles'
budgets have arrived from memory, it charges them (budgets.py) and turns solid the voxels whose budgets reach zero.
"""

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
    neighbour_bits,
    scratch,
    store_box,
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
    """The indices and strides that kernels need to find a tile and its neighbours. `tiles.Tiling` defines them."""

    z_neighbours: np.ndarray  # for each z plane, the planes at z - 1, z and z + 1
    ghosts: np.ndarray  # the (target, source) coordinates of the ghost columns and rows
    columns: int
    pitch: int
    margin: int


class Growing(NamedTuple):
    """The arrays that the tuned engine's kernels use to grow one solid phase."""

    images: np.ndarray  # tiled bits: two buffers for the growing phase, then the earlier phases
    budgets: np.ndarray  # uint16, indexed (z, tile, voxel in tile)
    rates: np.ndarray  # for each bit plane of neighbours, what a set bit takes from a budget, repeated in 32 lanes
    terms: np.ndarray  # rows of (image, dz, dy, dx), which say where to look for solid neighbours
    free: np.ndarray  # tiled bits of where the phase may grow: every z plane, or one plane that stands for all
    reopens: bool  # whether a voxel outside `free` may be free in a later step, and so must keep its budget


class Scratch(NamedTuple):
    """The working arrays of one thread, during a growth step."""

    work: np.ndarray  # the bit planes of the neighbour counts, after a first plane that marks the growth front
    queue: np.ndarray  # the tiles of one z plane that hold voxels of the growth front


@inline
def _prefetch_queued(
    budgets: np.ndarray, budgets_at: int, queue: np.ndarray, fetched: int, listed: int, count: int
) -> int:
    """Prefetch the budgets of the next `count` tiles in `queue` into the processor's cache.

    The z plane's budgets start at the flat index `budgets_at`. Of the `listed` tiles in the queue, `fetched` have been
    prefetched already. Return the new number of prefetched tiles.
    """
    for index in range(count):
        prefetch(budgets, budgets_at + 32 * np.int64(peek(queue, fetched + index)))
    return min(fetched + count, listed)


@inline
def _prefetch_tiles(images: np.ndarray, above: int, target: int) -> None:
    """Prefetch the two parts of the images that a step has not yet touched, a few chunks ahead.

    They are the plane above the current one, from the flat index `above`, and the plane that is written, from `target`.
    """
    prefetch(images, above + 4 * CHUNK)
    prefetch(images, target + 2 * CHUNK)


@inline
def _charge_queued(
    growing: Growing, buffers: Scratch, at: tuple[int, int], due: tuple[int, int], ahead: int, slots: int
) -> int:
    """Charge the growth budgets of the queued tiles in the range `due`. Return how many voxels turn solid.

    `at` holds the flat indices at which the z plane starts, in the budgets and in the image that is written. Budgets
    are prefetched `ahead` places further on in the queue. `slots` is the bit mask that maps a tile to its place in the
    scratch bit planes.
    """
    budgets_at, target_at = at
    start, stop = due
    work, queue = buffers
    budgets = growing.budgets
    rates = growing.rates
    flat = flattened(growing.images)
    planes = len(rates)
    gained = 0
    for index in range(start, stop):
        prefetch(budgets, budgets_at + 32 * np.int64(peek(queue, index + ahead)))
        tile = np.int64(peek(queue, index))
        slot = FIRST + (tile & slots)
        budget = load32(budgets, budgets_at + 32 * tile)
        if planes == BEDDED_COUNT:  # with a constant count, the compiler unrolls the loop
            budget = _charge(budget, work, slot, rates, BEDDED_COUNT)
        elif planes == MIRRORED_COUNT:
            budget = _charge(budget, work, slot, rates, MIRRORED_COUNT)
        else:
            budget = _charge(budget, work, slot, rates, planes)
        if growing.reopens:
            before = load32(budgets, budgets_at + 32 * tile)
            charges = subtract_where(before, 0xFFFFFFFF, budget)
            budget = subtract_where(before, peek(work, slot), charges)
        gained += _settle(budgets, budgets_at + 32 * tile, budget, peek(work, slot), flat, target_at + tile)
    return gained


@inline
def _charge(budget: Any, work: np.ndarray, slot: int, rates: np.ndarray, planes: int) -> Any:
    """Subtract each bit plane's rate from the 32 budgets of one tile, where the plane's bit is set. Return the budgets.

    The tile's words in the `planes` bit planes follow the index `slot` of `work`. A budget stops at zero.
    """
    for plane in range(planes):
        budget = subtract_where(budget, peek(work, slot + (1 + plane) * STRIDE), load32(rates, 32 * plane))
    return budget


@inline
def _settle(budgets: np.ndarray, budget_at: int, budget: Any, front: int, flat: np.ndarray, tile: int) -> int:
    """Store one tile's charged `budget`, and turn solid those voxels of the growth `front` whose budget is zero.

    The new voxels are set in ``flat[tile]``. Return their number.
    """
    store(budgets, budget_at, budget)
    grown = zero_lanes(budget) & front
    flat[np.uint64(tile)] |= grown
    return count_bits(grown)


def grow_step(start: int, stop: int, growing: Growing, current: int, layout: Layout) -> int:
    """Take one growth step in z planes `start` to `stop`, and return the number of voxels that turn solid.

    The step reads ``growing.images[current]``, and writes ``growing.images[1 - current]``.
    """
    queue = np.zeros(growing.budgets.shape[1] + 4 * CHUNK, np.uint32)
    buffers = Scratch(scratch(1 + len(growing.rates)), queue)
    largest_budget = np.iinfo(growing.budgets.dtype).max
    is_counted = growing.terms[:, :2].tolist() == [[0, ALL_AROUND]] and growing.rates[:, 0].sum() <= largest_budget
    step = _grow_counted if is_counted and not growing.reopens else _grow_step
    return int(step(start, stop, growing, current, layout, buffers))


@kernel
def _grow_counted(start: int, stop: int, growing: Growing, current: int, layout: Layout, buffers: Scratch) -> int:
    """Take one isotropic growth step in z planes `start` to `stop`, and return the number of voxels that turn solid.

    This is the usual case of the general kernel `_grow_step`, and compiles in a quarter of the time. The phase grows
    only from itself, at one rate in every direction, and the charge for all its neighbours fits in a uint16.
    """
    images, budgets, rates, _, free, _ = growing
    z_neighbours, ghosts, columns, pitch, margin = layout
    work, queue = buffers
    _, depth, width = images.shape
    body = budgets.shape[1]
    flat = flattened(images)
    gained = 0
    amounts = load32(rates, 0), load32(rates, 32), load32(rates, 64), load32(rates, 96), load32(rates, 128)
    for z in range(start, stop):
        source_at = (current * depth + z) * width + margin
        target_at = ((1 - current) * depth + z) * width + margin
        free_at = (z if len(free) > 1 else 0) * width + margin
        budgets_at = z * body * 32
        listed = fetched = charged = 0  # how many tiles have been queued, prefetched and charged
        for chunk in range(0, body + CHUNK, CHUNK):
            size = min(CHUNK, body - chunk)
            front = FIRST + (chunk & CHUNK)
            due = listed
            base = current * depth * width + margin + chunk
            box = (base + z_neighbours[z, 0] * width, base + z * width, base + z_neighbours[z, 2] * width)
            for tile in range(-16, size + 16 if size > 0 else -16, 16):
                sum_slab(images, box, tile, pitch, work)
                _prefetch_tiles(images, box[2] + tile, target_at + chunk + tile)
            for tile in range(chunk, chunk + size, 16):
                solid = load16(images, source_at + tile)
                slot = front + tile - chunk
                exposed = store_box(work, tile - chunk, slot + STRIDE) & (solid ^ 0xFFFFFFFF)
                exposed = exposed & load16(free, free_at + tile)
                store(images, target_at + tile, solid)
                store(work, slot, exposed)
                fetched = _prefetch_queued(budgets, budgets_at, queue, fetched, due, 3)
                listed += append_nonzero(queue, listed, tile, exposed)

            # Charge the tiles that the previous chunk queued, whose budgets have arrived from memory by now.
            ahead = fetched - charged
            for index in range(charged, due):
                prefetch(budgets, budgets_at + 32 * np.int64(peek(queue, index + ahead)))
                queued = np.int64(peek(queue, index))
                at = FIRST + (queued & (2 * CHUNK - 1))
                budget_at = budgets_at + 32 * queued
                ones = peek(work, at + STRIDE)
                twos = peek(work, at + 2 * STRIDE)
                fours = peek(work, at + 3 * STRIDE)
                counts = ones, twos, fours, peek(work, at + 4 * STRIDE), peek(work, at + 5 * STRIDE)
                budget = subtract_counted(load32(budgets, budget_at), counts, amounts)
                gained += _settle(budgets, budget_at, budget, peek(work, at), flat, target_at + queued)
            fetched = min(fetched + due - charged, listed)
            charged = due
        _fill_plane(flat, target_at, ghosts, columns, pitch)
    return gained


@kernel
def _grow_step(start: int, stop: int, growing: Growing, current: int, layout: Layout, buffers: Scratch) -> int:
    """Take one growth step in z planes `start` to `stop`, for any growth rule. Return how many voxels turn solid.

    The step reads ``images[current]``, and writes ``images[1 - current]``. Each row (image, dz, dy, dx) of ``terms``
    says where to look for solid. It gives one bit plane, or several if dz is `ALL_AROUND`, `MIRRORED` or `BEDDED`. A
    voxel's budget loses ``rates[p]`` if its bit is set in plane p. The tiles at the growth front are queued, and are
    charged one chunk later, when their budgets have arrived from memory.
    """
    images, budgets, rates, terms, free, _ = growing
    z_neighbours, ghosts, columns, pitch, margin = layout
    work, queue = buffers
    _, depth, width = images.shape
    body = budgets.shape[1]
    chunk_size = CHUNK if len(rates) <= 2 * COUNT_PLANES else CHUNK // 2
    flat = flattened(images)
    gained = 0
    for z in range(start, stop):
        source_at = (current * depth + z) * width + margin
        target_at = ((1 - current) * depth + z) * width + margin
        free_at = (z if len(free) > 1 else 0) * width + margin
        budgets_at = z * body * 32
        listed = fetched = charged = 0  # how many tiles have been queued, prefetched and charged
        for chunk in range(0, body + chunk_size, chunk_size):
            size = min(chunk_size, body - chunk)
            front = FIRST + (chunk & chunk_size)
            due = listed
            out = front + STRIDE
            for term in range(len(terms) if size > 0 else 0):
                image = terms[term, 0]
                dz = terms[term, 1]
                dy = terms[term, 2]
                dx = terms[term, 3]
                base = (current if image == 0 else image) * depth * width + margin + chunk
                box = (base + z_neighbours[z, 0] * width, base + z * width, base + z_neighbours[z, 2] * width)
                if dz >= MIRRORED:
                    for tile in range(0, size, 16):
                        touched = sum_mirrored(images, box, tile, pitch, dz == BEDDED, dy, work, out + tile)
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                        fetched = _prefetch_queued(budgets, budgets_at, queue, fetched, listed, 4)
                    out += (BEDDED_COUNT if dz == BEDDED else MIRRORED_COUNT) * STRIDE
                elif dz == ALL_AROUND:
                    for tile in range(-16, size + 16, 16):
                        sum_slab(images, box, tile, pitch, work)
                        fetched = _prefetch_queued(budgets, budgets_at, queue, fetched, listed, 2)
                    for tile in range(0, size, 16):
                        touched = store_box(work, tile, out + tile)
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                        fetched = _prefetch_queued(budgets, budgets_at, queue, fetched, listed, 1)
                    out += COUNT_PLANES * STRIDE
                else:
                    at = base + z_neighbours[z, 1 + dz] * width
                    for tile in range(0, size, 16):
                        touched = neighbour_bits(images, at + tile, dy, dx, pitch)
                        store(work, out + tile, touched)
                        store(work, front + tile, touched | load16(work, front + tile) if term else touched)
                    fetched = _prefetch_queued(budgets, budgets_at, queue, fetched, listed, 4)
                    out += STRIDE

            # Copy the chunk to the other buffer, and queue the tiles that have free pore voxels beside solid.
            for tile in range(chunk, chunk + size, 16):
                solid = load16(images, source_at + tile)
                slot = front + tile - chunk
                exposed = load16(work, slot) & (solid ^ 0xFFFFFFFF) & load16(free, free_at + tile)
                store(images, target_at + tile, solid)
                store(work, slot, exposed)
                listed += append_nonzero(queue, listed, tile, exposed)
                fetched = _prefetch_queued(budgets, budgets_at, queue, fetched, listed, 1)

            gained += _charge_queued(
                growing, buffers, (budgets_at, target_at), (charged, due), fetched - charged, 2 * chunk_size - 1
            )
            fetched = min(fetched + due - charged, listed)
            charged = due
        _fill_plane(flat, target_at, ghosts, columns, pitch)
    return gained


@inline
def _copy_bits(flat: np.ndarray, target: int, source: int, to: int, start: int, mask: int) -> None:
    """Copy the bits under `mask` from bit `start` of the word ``flat[source]`` to bit `to` of ``flat[target]``."""
    moved = ((flat[np.uint64(source)] >> start) & mask) << to
    flat[np.uint64(target)] = (flat[np.uint64(target)] & ~(mask << to)) | moved


@inline
def _fill_plane(flat: np.ndarray, at: int, ghosts: np.ndarray, columns: int, pitch: int) -> None:
    """Fill the ghost voxels of the z plane of tiled bits that starts at ``flat[at]``.

    `ghosts` holds the (target, source) coordinates of two columns and then two rows, or is empty for an open boundary.
    """
    for pair in range(len(ghosts)):
        to = ghosts[pair, 0]
        source = ghosts[pair, 1]
        if pair < 2:  # a ghost column; the other two pairs are ghost rows
            to_column = to // 8 * pitch
            source_column = source // 8 * pitch
            for tile in range(at, at + pitch):
                _copy_bits(flat, tile + to_column, tile + source_column, to % 8, source % 8, 0x01010101)
        else:
            for column in range(at, at + columns * pitch, pitch):
                _copy_bits(flat, column + to // 4, column + source // 4, to % 4 * 8, source % 4 * 8, 0xFF)


@kernel
def fill_ghosts(
    start: int, stop: int, bits: np.ndarray, ghosts: np.ndarray, columns: int, pitch: int, margin: int
) -> None:
    """Fill the ghost voxels around the x and y faces, in z planes `start` to `stop` of the tiled `bits`.

    `ghosts` holds the (target, source) coordinates of the two columns, and then the two rows, to copy.
    """
    for z in range(start, stop):
        _fill_plane(flattened(bits), z * bits.shape[1] + margin, ghosts, columns, pitch)
