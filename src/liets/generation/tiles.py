"""One bit per voxel, in tiles of 8 (x) by 4 (y) voxels.

A tile is a uint32, and its 32 growth budgets fill one cache line. Far fewer such patches touch a grain's surface
than rows of 32 would. A plane is a flat run of columns of tiles, with a border of ghost voxels, which hold what
lies beyond the faces, and an empty margin at each end, so kernels read neighbours without any test. A last,
empty plane stands beyond the open faces in z.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from liets.generation.neighbours import Layout, fill_ghosts
from liets.jit.kernels import kernel
from liets.jit.memory import aligned_zeros
from liets.jit.simd import count_bits, flattened, load8, peek, prefetch, store
from liets.jit.threads import in_parallel

Beyond = Literal["wrap", "repeat", "empty"]
LANES = 16  # tiles in one vector
_BYTE_TO_VOXELS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step


@dataclass(frozen=True)
class Tiling:
    """Where each voxel of an ``(nz, ny, nx)`` image is kept."""

    shape: tuple[int, int, int]
    periodic: bool
    threads: int = 1

    @property
    def pitch(self) -> int:
        """The number of tiles in a column, which runs along y."""
        return -(-(self.shape[1] + 2) // 4)

    @property
    def columns(self) -> int:
        """The number of columns of tiles in a plane."""
        return -(-(self.shape[2] + 2) // 8)

    @property
    def body(self) -> int:
        """The number of tiles in a plane, without its margins."""
        return _round_up(self.columns * self.pitch, LANES)

    @property
    def margin(self) -> int:
        """The number of empty tiles at each end of a plane."""
        return _round_up(self.pitch + LANES, LANES)

    def layout(self, beyond: Beyond) -> Layout:
        """Return the numbers that kernels need to find a tile."""
        return Layout(self.z_neighbours(beyond), self.ghost_sources(beyond), self.columns, self.pitch, self.margin)

    def empty(self, *leading: int) -> np.ndarray:
        """Return the bits of an image with nothing in it, or of a stack of them."""
        return aligned_zeros((*leading, self.shape[0] + 1, self.body + 2 * self.margin), np.uint32)

    def inside(self) -> np.ndarray:
        """Return one plane with every real voxel set, which broadcasts over z."""
        return Tiling((1, *self.shape[1:]), self.periodic).pack(np.ones((1, *self.shape[1:]), bool))[:1]

    def pack(self, voxels: np.ndarray) -> np.ndarray:
        """Return the bits of a boolean image."""
        bits = self.empty()
        padded = np.zeros((4 * self.pitch, 8 * self.columns), bool)
        for plane, source in zip(bits, voxels, strict=False):
            padded[1 : 1 + self.shape[1], 1 : 1 + self.shape[2]] = source
            tiles = np.packbits(padded, axis=1, bitorder="little").T.flatten().view(np.uint32)
            plane[self.margin : self.margin + tiles.size] = tiles
        return bits

    def from_points(self, points: np.ndarray) -> np.ndarray:
        """Return the bits of rows of (z, y, x)."""
        z, y, x = (points.astype(np.int64) + np.array([0, 1, 1])).T
        bits = self.empty()
        tile = z * bits.shape[1] + self.margin + x // 8 * self.pitch + y // 4
        switch_on(bits, 32 * tile + y % 4 * 8 + x % 8)
        return bits

    def paint(self, bits: np.ndarray, labels: np.ndarray, label: int) -> None:
        """Add `label` to the uint8 image `labels` where a bit is set."""
        table = _BYTE_TO_VOXELS * np.uint8(label)
        in_parallel(_paint, self.shape[0], self.threads, bits, labels, table, self.pitch, self.margin)

    def unpack(self, bits: np.ndarray) -> np.ndarray:
        """Return the boolean image of `bits`."""
        voxels = np.zeros(self.shape, np.uint8)
        self.paint(bits, voxels, 1)
        return voxels.view(bool)

    def z_neighbours(self, beyond: Beyond) -> np.ndarray:
        """Return for each plane the planes at z - 1, z and z + 1."""
        nz = self.shape[0]
        planes = np.arange(nz)[:, None] + np.array([-1, 0, 1])
        if beyond == "wrap":
            return planes % nz
        return planes.clip(0, nz - 1) if beyond == "repeat" else planes % (nz + 1)

    def ghost_sources(self, beyond: Beyond) -> np.ndarray:
        """Return the padded (target, source) coordinates of the two ghost columns, then of the two ghost rows."""
        pairs: list[tuple[int, int]] = []
        for size in self.shape[2], self.shape[1]:
            pairs += [(0, size), (size + 1, 1)] if beyond == "wrap" else [(0, 1), (size + 1, size)]
        return np.array([] if beyond == "empty" else pairs, np.int64).reshape(-1, 2)

    def fill_ghosts(self, bits: np.ndarray, beyond: Beyond) -> None:
        """Set the ghost voxels of `bits`, which for 'empty' are left as they are."""
        args = bits, self.ghost_sources(beyond), self.columns, self.pitch, self.margin
        in_parallel(fill_ghosts, self.shape[0], self.threads, *args)


@kernel
def _paint(
    start: int, stop: int, bits: np.ndarray, labels: np.ndarray, table: np.ndarray, pitch: int, margin: int
) -> None:
    _, ny, nx = labels.shape
    for z in range(start, stop):
        for y in range(ny):
            row, shift, out = margin + (y + 1) // 4, (y + 1) % 4 * 8, (z * ny + y) * nx
            for x in range(0, nx, 8):
                tile = row + (x >> 3) * pitch
                low, high = bits[z, np.uint64(tile)] >> shift, bits[z, np.uint64(tile + pitch)] >> shift
                byte = ((low & 0xFF) >> 1) | ((high & 1) << 7)
                if x + 8 <= nx:
                    store(labels, out + x, load8(labels, out + x) | load8(table, 8 * byte))
                else:
                    for rest in range(nx - x):
                        labels[z, y, x + rest] |= table[byte, rest]


def count_set(bits: np.ndarray) -> int:
    """Return the voxels of an image whose ghosts are empty."""
    return int(np.bitwise_count(bits).sum())


def set_bits(words: np.ndarray) -> np.ndarray:
    """Return the flat positions of the set bits of a uint32 array."""
    positions = np.empty(count_set(words), np.int64)
    _list_bits(words.reshape(-1), positions)
    return positions


@kernel
def _list_bits(flat: np.ndarray, positions: np.ndarray) -> None:
    total = 0
    for index in range(flat.size):
        word = np.int64(flat[index])
        while word:
            positions[total] = 32 * index + count_bits((word & -word) - 1)
            total += 1
            word &= word - 1


@kernel
def switch_on(words: np.ndarray, positions: np.ndarray) -> None:
    """Set the bits at flat `positions` of a uint32 array."""
    flat = flattened(words)
    for index, position in enumerate(positions):
        prefetch(flat, peek(positions, min(index + 32, len(positions) - 1)) >> 5)
        flat[position >> 5] |= 1 << (position & 31)
