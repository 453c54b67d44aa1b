"""Tiled bits: the layout in which growth stores a binary image, with one bit per voxel.

A tile is a uint32 that holds 8 (x) by 4 (y) voxels of one z plane, with one byte for each row. The 32 growth budgets of
a tile fill one cache line, and far fewer such patches touch a grain's surface than rows of 32 voxels would.

An image is an array indexed by (z, tile). Within a z plane the tiles run along y in columns, and the columns follow
each other along x. A border of ghost voxels holds what lies beyond the x and y faces, and each end of the plane has a
margin of empty tiles, so kernels can read neighbours without bounds checks. One extra, empty plane at the end stands
for what lies beyond an open z face.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from liets.generation.neighbours import Layout, fill_ghosts
from liets.jit.kernels import kernel
from liets.jit.memory import aligned_zeros
from liets.jit.simd import flattened, load8, lowest_bit, peek, prefetch, store
from liets.jit.threads import by_planes, in_parallel

# What lies beyond a face of the image: the opposite face, a copy of the face itself, or nothing.
Beyond = Literal["wrap", "repeat", "empty"]
LANES = 16  # tiles in one SIMD vector
_BYTE_TO_VOXELS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step


@dataclass(frozen=True)
class Tiling:
    """The layout of an ``(nz, ny, nx)`` binary image as tiled bits: one bit per voxel, in uint32 tiles of 8 x 4.

    The methods convert images to and from that layout, on `threads` threads.
    """

    shape: tuple[int, int, int]
    periodic: bool
    threads: int = 1

    @property
    def pitch(self) -> int:
        """The number of tiles in a column along y, which is also the index step to the next tile along x."""
        return -(-(self.shape[1] + 2) // 4)

    @property
    def columns(self) -> int:
        """The number of columns of tiles in a z plane, including the ghost voxels at both x faces."""
        return -(-(self.shape[2] + 2) // 8)

    @property
    def body(self) -> int:
        """The number of tiles in a z plane without its margins, rounded up to whole SIMD vectors."""
        return _round_up(self.columns * self.pitch, LANES)

    @property
    def margin(self) -> int:
        """The number of empty tiles that pad each end of a z plane."""
        return _round_up(self.pitch + LANES, LANES)

    def layout(self, beyond: Beyond) -> Layout:
        """Return the indices and strides that kernels need to find tiles, given what lies `beyond` the faces."""
        return Layout(self.z_neighbours(beyond), self.ghost_sources(beyond), self.columns, self.pitch, self.margin)

    def empty(self, *leading: int) -> np.ndarray:
        """Allocate the tiled bits of an image with no voxel set, or a stack of them with the `leading` dimensions."""
        return aligned_zeros((*leading, self.shape[0] + 1, self.body + 2 * self.margin), np.uint32)

    def inside(self) -> np.ndarray:
        """Return one z plane of tiled bits with every voxel set but the ghosts and padding. It broadcasts over z."""
        return Tiling((1, *self.shape[1:]), self.periodic).pack(np.ones((1, *self.shape[1:]), bool))[:1]

    def pack(self, voxels: Iterable[np.ndarray]) -> np.ndarray:
        """Convert a boolean image ``(nz, ny, nx)``, or its z planes one by one, into tiled bits."""
        bits = self.empty()
        padded = np.zeros((4 * self.pitch, 8 * self.columns), bool)
        for plane, source in zip(bits, voxels, strict=False):
            padded[1 : 1 + self.shape[1], 1 : 1 + self.shape[2]] = source
            tiles = np.packbits(padded, axis=1, bitorder="little").T.flatten().view(np.uint32)
            plane[self.margin : self.margin + tiles.size] = tiles
        return bits

    def from_points(self, points: np.ndarray) -> np.ndarray:
        """Return tiled bits in which only the voxels at `points`, given as rows of (z, y, x), are set."""
        z, y, x = (points.astype(np.int64) + np.array([0, 1, 1])).T  # past the ghost row and column
        bits = self.empty()
        tile = z * bits.shape[1] + self.margin + x // 8 * self.pitch + y // 4
        switch_on(bits, 32 * tile + y % 4 * 8 + x % 8)
        return bits

    def paint(self, bits: np.ndarray, labels: np.ndarray, label: int) -> None:
        """Write `label` into the uint8 image `labels` where the tiled `bits` are set. Those voxels must be 0."""
        table = _BYTE_TO_VOXELS * np.uint8(label)
        in_parallel(_paint, self.shape[0], self.threads, bits, labels, table, self.pitch, self.margin)

    def unpack(self, bits: np.ndarray) -> np.ndarray:
        """Convert tiled bits into a boolean image ``(nz, ny, nx)``."""
        voxels = np.zeros(self.shape, np.uint8)
        self.paint(bits, voxels, 1)
        return voxels.view(bool)

    def count(self, bits: np.ndarray) -> int:
        """Count the set voxels of tiled `bits` whose ghost voxels are empty."""
        return sum(by_planes(count_set, self.threads, bits))

    def count_by_plane(self, bits: np.ndarray, axis: int) -> np.ndarray:
        """Count the set voxels of tiled `bits` in each plane across the array axis `axis`, where 0 is z."""
        tiles = (bits[:-1] & self.inside())[:, self.margin : self.margin + self.columns * self.pitch]
        tiles = tiles.reshape(-1, self.columns, self.pitch)
        if axis == 0:
            return np.bitwise_count(tiles).sum(axis=(1, 2), dtype=np.int64)
        # Each mask selects one of a tile's four rows along y, or one of its eight columns along x.
        masks = [0xFF << 8 * row for row in range(4)] if axis == 1 else [0x01010101 << column for column in range(8)]
        counts = []
        for mask in masks:
            by_tile = np.bitwise_count(tiles & np.uint32(mask)).sum(axis=0, dtype=np.uint32)
            counts.append(by_tile.sum(axis=axis - 1, dtype=np.int64))
        return np.column_stack(counts).ravel()[1 : 1 + self.shape[axis]]  # past the ghost plane

    def planes(self, is_chosen: np.ndarray, axis: int) -> np.ndarray:
        """Return a mask that broadcasts over tiled bits, and keeps the chosen planes across the array axis `axis`."""
        if axis == 0:
            return np.append(is_chosen, False)[:, None] * np.uint32(0xFFFFFFFF)
        line = is_chosen[None, :, None] if axis == 1 else is_chosen[None, None, :]
        one_plane = Tiling((1, *self.shape[1:]), self.periodic)
        return one_plane.pack(np.broadcast_to(line, one_plane.shape))[:1]

    def z_neighbours(self, beyond: Beyond) -> np.ndarray:
        """Return an ``(nz, 3)`` array of the indices of the planes at z - 1, z and z + 1, for each plane z.

        `beyond` says what lies past the first and last planes.
        """
        nz = self.shape[0]
        planes = np.arange(nz)[:, None] + np.array([-1, 0, 1])
        if beyond == "wrap":
            return planes % nz
        if beyond == "repeat":
            return planes.clip(0, nz - 1)
        return planes % (nz + 1)  # both -1 and nz become the empty last plane

    def ghost_sources(self, beyond: Beyond) -> np.ndarray:
        """Return which column or row of the image each ghost column and row copies, as rows of (target, source).

        The first two rows are x coordinates and the last two y coordinates, counted from the first ghost voxel. There
        are no rows if `beyond` is 'empty'.
        """
        pairs: list[tuple[int, int]] = []
        for size in self.shape[2], self.shape[1]:
            pairs += [(0, size), (size + 1, 1)] if beyond == "wrap" else [(0, 1), (size + 1, size)]
        return np.array([] if beyond == "empty" else pairs, np.int64).reshape(-1, 2)

    def fill_ghosts(self, bits: np.ndarray, beyond: Beyond) -> None:
        """Fill the ghost voxels around the x and y faces of the tiled `bits`, in place. 'empty' leaves them alone."""
        args = bits, self.ghost_sources(beyond), self.columns, self.pitch, self.margin
        in_parallel(fill_ghosts, self.shape[0], self.threads, *args)


@kernel
def _paint(
    start: int, stop: int, bits: np.ndarray, labels: np.ndarray, table: np.ndarray, pitch: int, margin: int
) -> None:
    """Write a label into z planes `start` to `stop` of the uint8 image `labels`, wherever the tiled `bits` are set.

    `table` maps each byte of bits to its eight voxels, each 0 or the label.
    """
    _, ny, nx = labels.shape
    for z in range(start, stop):
        for y in range(ny):
            row = margin + (y + 1) // 4
            shift = (y + 1) % 4 * 8
            out = (z * ny + y) * nx
            for x in range(0, nx, 8):
                tile = row + (x >> 3) * pitch
                low = bits[z, np.uint64(tile)] >> shift
                high = bits[z, np.uint64(tile + pitch)] >> shift
                # The ghost column shifts the voxels by one bit, so eight voxels span two tiles.
                byte = ((low & 0xFF) >> 1) | ((high & 1) << 7)
                if x + 8 <= nx:
                    store(labels, out + x, load8(labels, out + x) | load8(table, 8 * byte))
                else:
                    for rest in range(nx - x):
                        labels[z, y, x + rest] |= table[byte, rest]


def count_set(bits: np.ndarray) -> int:
    """Count the set bits of an array. For tiled bits with empty ghost voxels, that is the number of set voxels."""
    return int(np.bitwise_count(bits).sum())


def set_bits(words: np.ndarray) -> np.ndarray:
    """Return the position of each set bit of a uint32 array, as 32 times the word's flat index plus the bit's index."""
    positions = np.empty(count_set(words), np.int64)
    _list_bits(words.reshape(-1), positions)
    return positions


@kernel
def _list_bits(flat: np.ndarray, positions: np.ndarray) -> None:
    """Write the position of each set bit of the uint32 array `flat` into `positions`, in ascending order."""
    total = 0
    for index in range(flat.size):
        word = np.int64(flat[index])
        while word:
            positions[total] = 32 * index + lowest_bit(word)
            total += 1
            word &= word - 1


@kernel
def switch_on(words: np.ndarray, positions: np.ndarray) -> None:
    """Set bits of the uint32 array `words`, in place. A position is 32 times a word's flat index plus a bit's."""
    flat = flattened(words)
    for index, position in enumerate(positions):
        prefetch(flat, peek(positions, min(index + 32, len(positions) - 1)) >> 5)
        flat[position >> 5] |= 1 << (position & 31)
