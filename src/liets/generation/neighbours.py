"""Kernels on tiled bits that look at each voxel's neighbours: a growth step and a majority filter.

Neighbours are counted with adders made of bitwise operations, 512 voxels at a time. A count is five
"planes" of bits, worth 1, 2, 4, 8 and 16.
"""

from typing import Any

import numpy as np

from liets.compute.jit import inline, kernel
from liets.compute.simd import (
    append_nonzero,
    count_bits,
    load16,
    load32,
    prefetch,
    store,
    subtract_where,
    zero_lanes,
)

CHUNK = 512  # tiles at a time, so that their planes stay in the first-level cache
STRIDE = CHUNK + 48
COUNT_PLANES = 5
ALL_AROUND = 2  # as a term's dz: count the whole 3 x 3 x 3 box


@inline
def _add(a: Any, b: Any, c: Any) -> tuple[Any, Any]:
    return a ^ b ^ c, (a & b) | (c & (a | b))


@inline
def _add_across_y(before: Any, here: Any, after: Any) -> tuple[Any, Any]:
    return _add((here << 8) | (before >> 24), here, (here >> 8) | (after << 24))


@inline
def _add_across_x(sums: np.ndarray, at: int) -> tuple[Any, Any]:
    here = load16(sums, at)
    left = ((here << 1) & 0xFEFEFEFE) | ((load16(sums, at - 1) >> 7) & 0x01010101)
    right = ((here >> 1) & 0x7F7F7F7F) | ((load16(sums, at + 1) << 7) & 0x80808080)
    return _add(left, here, right)


@inline
def _add_across_z(bits: np.ndarray, below: int, at: int, above: int, tile: int) -> tuple[Any, Any]:
    return _add(load16(bits, below + tile), load16(bits, at + tile), load16(bits, above + tile))


@kernel
def _count_box(
    bits: np.ndarray, below: int, at: int, above: int, size: int, pitch: int, work: np.ndarray, out: int
) -> None:
    """Count each voxel's 3 x 3 x 3 box into five planes from `work[out]`. The first four are scratch."""
    for tile in range(-16, size + 16, 16):
        before1, before2 = _add_across_z(bits, below, at, above, tile - pitch)
        here1, here2 = _add_across_z(bits, below, at, above, tile)
        after1, after2 = _add_across_z(bits, below, at, above, tile + pitch)
        ones, carry2 = _add_across_y(before1, here1, after1)
        twos, fours = _add_across_y(before2, here2, after2)
        carry4 = twos & carry2
        store(work, 16 + tile, ones)
        store(work, 16 + tile + STRIDE, twos ^ carry2)
        store(work, 16 + tile + 2 * STRIDE, fours ^ carry4)
        store(work, 16 + tile + 3 * STRIDE, fours & carry4)
    for tile in range(0, size, 16):
        ones, carry2 = _add_across_x(work, 16 + tile)
        twos, carry4 = _add_across_x(work, 16 + tile + STRIDE)
        fours, carry8 = _add_across_x(work, 16 + tile + 2 * STRIDE)
        eights, carry16 = _add_across_x(work, 16 + tile + 3 * STRIDE)
        fours, ripple = _add(fours, carry4, twos & carry2)
        eights, ripple = _add(eights, carry8, ripple)
        store(work, out + tile, ones)
        store(work, out + tile + STRIDE, twos ^ carry2)
        store(work, out + tile + 2 * STRIDE, fours)
        store(work, out + tile + 3 * STRIDE, eights)
        store(work, out + tile + 4 * STRIDE, carry16 | ripple)


@inline
def _look_across_y(bits: np.ndarray, at: int, dy: int, pitch: int) -> Any:
    if dy == 0:
        return load16(bits, at)
    if dy < 0:
        return (load16(bits, at) << 8) | (load16(bits, at - pitch) >> 24)
    return (load16(bits, at) >> 8) | (load16(bits, at + pitch) << 24)


@kernel
def _look(bits: np.ndarray, at: int, dy: int, dx: int, size: int, pitch: int, work: np.ndarray, out: int) -> None:
    """Copy the bit of each voxel's neighbour at (dy, dx) into the plane at `work[out]`."""
    for tile in range(0, size, 16):
        seen = _look_across_y(bits, at + tile, dy, pitch)
        if dx < 0:
            left = _look_across_y(bits, at + tile - 1, dy, pitch)
            seen = ((seen << 1) & 0xFEFEFEFE) | ((left >> 7) & 0x01010101)
        elif dx > 0:
            right = _look_across_y(bits, at + tile + 1, dy, pitch)
            seen = ((seen >> 1) & 0x7F7F7F7F) | ((right << 7) & 0x80808080)
        store(work, out + tile, seen)


@inline
def _scratch(planes: int) -> np.ndarray:
    raw = np.zeros(planes * STRIDE + 16, np.uint32)
    return raw[-np.int64(raw.ctypes.data) % 64 // 4 :]


@inline
def _list_front(
    work: np.ndarray, first: int, planes: int, size: int, images: np.ndarray, at: int, out: int,
    free: np.ndarray, free_at: int, lanes: np.ndarray, active: np.ndarray, listed: int,
) -> int:  # fmt: skip
    """Carry the solid over to `out`; put the front in plane `planes`; list the tiles that have any."""
    count = 0
    for tile in range(0, size, 16):
        touched = load16(work, first + tile)
        for plane in range(1, planes):
            touched = touched | load16(work, first + plane * STRIDE + tile)
        solid = load16(images, at + tile)
        front = touched & (solid ^ 0xFFFFFFFF) & load16(free, free_at + tile)
        store(images, out + tile, solid)
        store(work, first + planes * STRIDE + tile, front)
        count += append_nonzero(active, listed + count, load16(lanes, 0) + tile, front)
    return count


@kernel
def grow_step(
    start: int, stop: int, images: np.ndarray, current: int, free: np.ndarray, budgets: np.ndarray,
    z_neighbours: np.ndarray, terms: np.ndarray, rates: np.ndarray, pitch: int, margin: int,
) -> int:  # fmt: skip
    """Grow planes `start` to `stop` from `images[current]` into `images[1 - current]`; count new voxels.

    A row of `terms` is (image, dz, dy, dx): where to look for solid. It makes one plane, or five if dz is
    ALL_AROUND. A voxel pays `rates[p]` from its budget if its bit is set in plane p.
    """
    _, depth, width = images.shape
    body, planes = budgets.shape[1], len(rates)
    flat, lanes = images.reshape(-1), np.arange(16).astype(np.uint32)
    work, active = _scratch(4 + planes + 1), np.zeros(2 * STRIDE, np.uint32)
    first, gained = 4 * STRIDE, 0
    for z in range(start, stop):
        for chunk in range(0, body, CHUNK):
            size, offset, out = min(CHUNK, body - chunk), margin + chunk, first
            for term in range(len(terms)):
                image, dz = terms[term, 0], terms[term, 1]
                base = (current if image == 0 else image) * depth * width + offset
                if dz == ALL_AROUND:
                    below, above = base + z_neighbours[z, 0] * width, base + z_neighbours[z, 2] * width
                    _count_box(images, below, base + z * width, above, size, pitch, work, out)
                    out += COUNT_PLANES * STRIDE
                else:
                    at = base + z_neighbours[z, 1 + dz] * width
                    _look(images, at, terms[term, 2], terms[term, 3], size, pitch, work, out)
                    out += STRIDE
            here, there = (current * depth + z) * width + offset, ((1 - current) * depth + z) * width + offset
            free_at = (z if len(free) > 1 else 0) * width + offset
            count = _list_front(work, first, planes, size, images, here, there, free, free_at, lanes, active, 0)
            lines = (z * body + chunk) * 32
            for index in range(min(count, 24)):
                prefetch(budgets, lines + 32 * np.int64(active[index]))
            for index in range(count):
                prefetch(budgets, lines + 32 * np.int64(active[np.uint64(min(index + 24, count - 1))]))
                tile = np.int64(active[np.uint64(index)])
                budget = load32(budgets, lines + 32 * tile)
                if planes == COUNT_PLANES:  # a constant bound, so the usual case is unrolled
                    for plane in range(COUNT_PLANES):
                        budget = subtract_where(budget, work[np.uint64(first + plane * STRIDE + tile)], rates[plane])
                else:
                    for plane in range(planes):
                        budget = subtract_where(budget, work[np.uint64(first + plane * STRIDE + tile)], rates[plane])
                store(budgets, lines + 32 * tile, budget)
                grown = zero_lanes(budget) & work[np.uint64(first + planes * STRIDE + tile)]
                flat[np.uint64(there + tile)] |= grown
                gained += count_bits(grown)
    return gained


@kernel
def filter_box(
    start: int, stop: int, bits: np.ndarray, out: np.ndarray, keep: np.ndarray, z_neighbours: np.ndarray,
    majority: bool, pitch: int, margin: int,
) -> int:  # fmt: skip
    """Set `out` where `keep` is set and most (or else any) of the 3 x 3 x 3 box is; count those voxels."""
    width = bits.shape[1]
    work, counts = _scratch(4 + COUNT_PLANES), 4 * STRIDE
    pairs, total = out.reshape(-1).view(np.uint64), 0
    for z in range(start, stop):
        for chunk in range(margin, width - margin, CHUNK):
            size, at = min(CHUNK, width - margin - chunk), z * width + chunk
            below, above = z_neighbours[z, 0] * width + chunk, z_neighbours[z, 2] * width + chunk
            _count_box(bits, below, at, above, size, pitch, work, counts)
            keep_at = (z if len(keep) > 1 else 0) * width + chunk
            for tile in range(0, size, 16):
                two, four = load16(work, counts + STRIDE + tile), load16(work, counts + 2 * STRIDE + tile)
                eight, sixteen = load16(work, counts + 3 * STRIDE + tile), load16(work, counts + 4 * STRIDE + tile)
                if majority:
                    result = sixteen | (eight & four & two)
                else:
                    result = sixteen | eight | four | two | load16(work, counts + tile)
                store(out, at + tile, result & load16(keep, keep_at + tile))
            for pair in range(at // 2, (at + size) // 2):
                total += count_bits(pairs[np.uint64(pair)])
    return total
