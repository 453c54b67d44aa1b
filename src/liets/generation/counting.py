"""Count each voxel's solid neighbours in tiled bits, with adders made of bitwise operations.

Every value here is a SIMD vector of 16 tiles, or 512 voxels. A count is held as bit planes: for example, five vectors
whose bits are worth 1, 2, 4, 8 and 16. The next voxel along y is in the next byte, so a load at an offset of one byte
reads it. The next voxel along x is the next bit, and may lie in the next column of tiles. tiles.py gives the layout.
"""

from typing import Any

import numpy as np

from liets.jit.kernels import inline
from liets.jit.memory import aligned_zeros
from liets.jit.simd import load16, load16_offset, store

CHUNK = 256  # tiles counted at a time, so that their bit planes stay in the first-level cache
STRIDE = (
    2 * CHUNK + 16
)  # words in a bit plane: one chunk that is being counted, and one whose budgets are being charged
SUMS = CHUNK + 32  # words in a bit plane of partial sums, with a spare vector at each end
FIRST = 4 * SUMS  # the scratch array holds four planes of partial sums, and the finished planes start here
COUNT_PLANES = 5  # enough bits for a count of up to 27

# A growth term is (image, dz, dy, dx), and usually names one neighbour. These values of dz ask for a count instead.
ALL_AROUND = 2  # one count of the whole 3 x 3 x 3 box
MIRRORED = 3  # a count for each set of axes that a neighbour's offset crosses
BEDDED = 4  # like MIRRORED, but with fewer planes, because the two axes other than the bedding axis (dy) are alike

# The bit planes of a MIRRORED or BEDDED count. Each has the axes crossed, with the bedding axis first, and the number
# of neighbours that one bit stands for.
MIRRORED_PLANES = (
    *[((1, 0, 0), value) for value in (1, 1)],
    *[((0, 1, 0), value) for value in (1, 1)],
    *[((0, 0, 1), value) for value in (1, 1)],
    *[((0, 1, 1), value) for value in (1, 1, 2)],
    *[((1, 0, 1), value) for value in (1, 1, 2)],
    *[((1, 1, 0), value) for value in (1, 1, 2)],
    *[((1, 1, 1), value) for value in (1, 1, 2, 4)],
)
BEDDED_PLANES = (
    *[((1, 0, 0), value) for value in (1, 1)],
    *[((0, 1, 0), value) for value in (1, 1, 2, 4)],
    *[((1, 1, 0), value) for value in (1, 1, 2, 4)],
    *[((1, 1, 1), value) for value in (1, 1, 2, 4)],
)
MIRRORED_COUNT = len(MIRRORED_PLANES)
BEDDED_COUNT = len(BEDDED_PLANES)


@inline
def _full_add(a: Any, b: Any, c: Any) -> tuple[Any, Any]:
    """Add three vectors bit by bit, as a full adder does. Return the sum bits and the carry bits."""
    return a ^ b ^ c, (a & b) | (c & (a | b))


@inline
def _from_left(left: Any, here: Any) -> Any:
    """Return the bit at x - 1 of each voxel of the tiles `here`. `left` holds the adjacent tiles at lower x."""
    return ((here << 1) & 0xFEFEFEFE) | ((left >> 7) & 0x01010101)


@inline
def _from_right(here: Any, right: Any) -> Any:
    """Return the bit at x + 1 of each voxel of the tiles `here`. `right` holds the adjacent tiles at higher x."""
    return ((here >> 1) & 0x7F7F7F7F) | ((right << 7) & 0x80808080)


@inline
def _add_across_z(bits: np.ndarray, planes: tuple[int, int, int], tile: int) -> tuple[Any, Any]:
    """Add the bits of 16 tiles in the three z planes that start at the flat offsets `planes`. Return sum and carry."""
    return _full_add(load16(bits, planes[0] + tile), load16(bits, planes[1] + tile), load16(bits, planes[2] + tile))


@inline
def _add_across_y(sums: np.ndarray, at: int) -> tuple[Any, Any]:
    """Add each voxel's bits at y - 1, y and y + 1, for 16 tiles from `at`. Return the sum and carry bits."""
    return _full_add(load16_offset(sums, at, -1), load16(sums, at), load16_offset(sums, at, 1))


@inline
def sum_slab(bits: np.ndarray, planes: tuple[int, int, int], tile: int, pitch: int, work: np.ndarray) -> None:
    """Count the solid voxels in each voxel's 3 x 3 neighbourhood in z and x, for the 16 tiles from `tile`.

    `planes` holds the flat offsets in `bits` of the planes at z - 1, z and z + 1. The counts go into the scratch array
    `work` as four bit planes of partial sums, which `sum_box` completes.
    """
    left1, left2 = _add_across_z(bits, planes, tile - pitch)
    here1, here2 = _add_across_z(bits, planes, tile)
    right1, right2 = _add_across_z(bits, planes, tile + pitch)
    ones, carry2 = _full_add(_from_left(left1, here1), here1, _from_right(here1, right1))
    twos, fours = _full_add(_from_left(left2, here2), here2, _from_right(here2, right2))
    carry4 = twos & carry2
    store(work, 16 + tile, ones)
    store(work, 16 + tile + SUMS, twos ^ carry2)
    store(work, 16 + tile + 2 * SUMS, fours ^ carry4)
    store(work, 16 + tile + 3 * SUMS, fours & carry4)


@inline
def sum_box(work: np.ndarray, tile: int) -> tuple[Any, Any, Any, Any, Any]:
    """Count the solid voxels in each voxel's 3 x 3 x 3 box, by adding the partial sums in `work` across y.

    Return the counts for the 16 tiles from `tile`, as bit planes worth 1, 2, 4, 8 and 16.
    """
    ones, carry2 = _add_across_y(work, 16 + tile)
    twos, carry4 = _add_across_y(work, 16 + tile + SUMS)
    fours, carry8 = _add_across_y(work, 16 + tile + 2 * SUMS)
    eights, carry16 = _add_across_y(work, 16 + tile + 3 * SUMS)
    fours, ripple = _full_add(fours, carry4, twos & carry2)
    eights, ripple = _full_add(eights, carry8, ripple)
    return ones, twos ^ carry2, fours, eights, carry16 | ripple


@inline
def store_box(work: np.ndarray, tile: int, out: int) -> Any:
    """Count the solid voxels in each 3 x 3 x 3 box of 16 tiles, and store the five bit planes in `work` from `out`.

    Return a mask of the voxels whose count is not zero.
    """
    ones, twos, fours, eights, sixteens = sum_box(work, tile)
    store(work, out, ones)
    store(work, out + STRIDE, twos)
    store(work, out + 2 * STRIDE, fours)
    store(work, out + 3 * STRIDE, eights)
    store(work, out + 4 * STRIDE, sixteens)
    return ones | twos | fours | eights | sixteens


@inline
def neighbour_bits(bits: np.ndarray, at: int, dy: int, dx: int, pitch: int) -> Any:
    """Return the bit of each voxel's neighbour at the offset (dy, dx), for the 16 tiles from flat index `at`."""
    if dx < 0:
        return _from_left(load16_offset(bits, at - pitch, dy), load16_offset(bits, at, dy))
    if dx > 0:
        return _from_right(load16_offset(bits, at, dy), load16_offset(bits, at + pitch, dy))
    return load16_offset(bits, at, dy)


@inline
def _row(bits: np.ndarray, at: int, dy: int, pitch: int) -> tuple[Any, Any, Any]:
    """Return, for each voxel of the 16 tiles from `at`, the bits of its neighbours at (dy, -1), (dy, 0) and (dy, 1)."""
    here = load16_offset(bits, at, dy)
    return (
        _from_left(load16_offset(bits, at - pitch, dy), here),
        here,
        _from_right(here, load16_offset(bits, at + pitch, dy)),
    )


@inline
def _store_two(work: np.ndarray, out: int, two: tuple[Any, ...]) -> Any:
    """Store `two` vectors as consecutive bit planes in `work`, from `out`. Return their bitwise OR."""
    store(work, out, two[0])
    store(work, out + STRIDE, two[1])
    return two[0] | two[1]


@inline
def _store_four(work: np.ndarray, out: int, four: tuple[Any, ...]) -> Any:
    """Sum `four` neighbours' bits into bit planes worth 1, 1 and 2, in `work` from `out`. Return the planes' OR."""
    ones, twos = _full_add(four[0], four[1], four[2])
    store(work, out + 2 * STRIDE, twos)
    return _store_two(work, out, (ones, four[3])) | twos


@inline
def _store_eight(work: np.ndarray, out: int, four: tuple[Any, ...], more: tuple[Any, ...]) -> Any:
    """Sum eight neighbours' bits into bit planes worth 1, 1, 2 and 4, in `work` from `out`. Return the planes' OR."""
    first = _full_add(four[0], four[1], four[2])
    second = _full_add(more[0], more[1], more[2])
    ones, carry = _full_add(first[0], second[0], four[3])
    return _store_two(work, out, (ones, more[3])) | _store_two(
        work, out + 2 * STRIDE, _full_add(first[1], second[1], carry)
    )


@inline
def sum_mirrored(
    bits: np.ndarray,
    box: tuple[int, int, int],
    tile: int,
    pitch: int,
    bedded: bool,
    bedding_axis: int,
    work: np.ndarray,
    out: int,
) -> Any:
    """Count each voxel's solid neighbours separately for each set of axes that their offsets cross, in 16 tiles.

    `box` holds the flat offsets in `bits` of the planes at z - 1, z and z + 1. The counts are stored in `work` from
    `out`, as `BEDDED_PLANES` if `bedded` and otherwise as `MIRRORED_PLANES`. `bedding_axis` is 0 for z, 1 for y or 2
    for x. Return a mask of the voxels that have any solid neighbour.
    """
    below = box[0] + tile
    level = box[1] + tile
    above = box[2] + tile
    # The nine rows of the box, each as its voxels at x - 1, x and x + 1.
    a = _row(bits, below, -1, pitch)
    b = _row(bits, below, 0, pitch)
    c = _row(bits, below, 1, pitch)
    d = _row(bits, level, -1, pitch)
    e = _row(bits, level, 0, pitch)
    f = _row(bits, level, 1, pitch)
    g = _row(bits, above, -1, pitch)
    h = _row(bits, above, 0, pitch)
    i = _row(bits, above, 1, pitch)
    # The face and edge neighbours, named by the axes that they cross.
    z = (b[1], h[1])
    y = (d[1], f[1])
    x = (e[0], e[2])
    yx = (d[0], d[2], f[0], f[2])
    zx = (b[0], b[2], h[0], h[2])
    zy = (a[1], c[1], g[1], i[1])
    if bedding_axis == 1:
        z, y, yx, zx = y, z, zx, yx
    elif bedding_axis == 2:
        z, x, yx, zy = x, z, zy, yx
    touched = _store_two(work, out, z)
    corners = out + ((BEDDED_COUNT if bedded else MIRRORED_COUNT) - 4) * STRIDE
    touched = touched | _store_eight(work, corners, (a[0], a[2], c[0], c[2]), (g[0], g[2], i[0], i[2]))
    if bedded:
        return touched | _store_eight(work, out + 2 * STRIDE, y + x, yx) | _store_eight(work, out + 6 * STRIDE, zx, zy)
    touched = touched | _store_two(work, out + 2 * STRIDE, y) | _store_two(work, out + 4 * STRIDE, x)
    touched = touched | _store_four(work, out + 6 * STRIDE, yx) | _store_four(work, out + 9 * STRIDE, zx)
    return touched | _store_four(work, out + 12 * STRIDE, zy)


def scratch(planes: int) -> np.ndarray:
    """Allocate one thread's scratch array for counting neighbours: the partial sums, then `planes` bit planes."""
    return aligned_zeros((FIRST + planes * STRIDE,), np.uint32)
