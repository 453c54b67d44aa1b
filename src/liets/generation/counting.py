"""Count the solid neighbours of tiled bits, with adders made of bitwise operations, 512 voxels at a time.

A count is a few "planes" of bits, such as five worth 1, 2, 4, 8 and 16. The next voxel in y is the next byte, so it
is an offset load.
"""

from typing import Any

import numpy as np

from liets.jit.kernels import inline
from liets.jit.memory import aligned_zeros
from liets.jit.simd import load16, load16_offset, store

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
def sum_slab(bits: np.ndarray, planes: tuple[int, int, int], tile: int, pitch: int, work: np.ndarray) -> None:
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
def sum_box(work: np.ndarray, tile: int) -> tuple[Any, Any, Any, Any, Any]:
    """Return the count of each voxel's whole box, from the partial sums."""
    ones, carry2 = _add_across_y(work, 16 + tile)
    twos, carry4 = _add_across_y(work, 16 + tile + SUMS)
    fours, carry8 = _add_across_y(work, 16 + tile + 2 * SUMS)
    eights, carry16 = _add_across_y(work, 16 + tile + 3 * SUMS)
    fours, ripple = _add(fours, carry4, twos & carry2)
    eights, ripple = _add(eights, carry8, ripple)
    return ones, twos ^ carry2, fours, eights, carry16 | ripple


@inline
def store_box(work: np.ndarray, tile: int, out: int) -> Any:
    """Store the planes of `sum_box`, and return the voxels that are in any."""
    ones, twos, fours, eights, sixteens = sum_box(work, tile)
    store(work, out, ones)
    store(work, out + STRIDE, twos)
    store(work, out + 2 * STRIDE, fours)
    store(work, out + 3 * STRIDE, eights)
    store(work, out + 4 * STRIDE, sixteens)
    return ones | twos | fours | eights | sixteens


@inline
def look(bits: np.ndarray, at: int, dy: int, dx: int, pitch: int) -> Any:
    """Return the bit of each voxel's neighbour at (dy, dx)."""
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
def sum_mirrored(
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


def scratch(planes: int) -> np.ndarray:
    """Make room for the partial sums, and this many planes."""
    return aligned_zeros((FIRST + planes * STRIDE,), np.uint32)
