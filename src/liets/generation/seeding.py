"""Random sequential placement of seeds, with the paper's diamond spacing.

Each seed marks its diamond in a grid of bits. Random voxels are tried while they often succeed; then the
voxels still allowed are listed and tried in random order. So placement ends exactly when it jams.
"""

import math
from typing import NamedTuple

import numpy as np

from liets.generation.recipe import Recipe
from liets.generation.tiles import set_bits
from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, load8, store

LIST_BELOW_ACCEPTANCE = 1 / 400


class _Room(NamedTuple):
    """Where seeds may still go, and scratch for marking a diamond."""

    free: np.ndarray
    nx: int
    radius: int
    periodic: bool
    kept: np.ndarray
    nearest: np.ndarray


def diamond_radius(spacing: float, dimensions: int) -> int:
    """Return the L1 radius of the diamond as large as a sphere (or disc) of radius `spacing`."""
    return round(spacing * (math.pi ** (1 / 3) if dimensions == 3 else math.sqrt(math.pi / 2)))


def place_seeds(
    shape: tuple[int, int, int],
    wanted: int,
    radius: int,
    periodic: bool,
    rng: np.random.Generator,
    allowed: np.ndarray | None = None,
) -> np.ndarray:
    """Place up to `wanted` rows of (z, y, x), more than `radius` apart in L1 distance, in `allowed` voxels."""
    nz, ny, nx = shape
    words = -(-nx // 64)
    # Indexed (z, x // 64, y): a diamond's rows are then next to each other in memory.
    rows = np.ones((1, 1, nx), bool) if allowed is None else allowed
    packed = np.zeros((*rows.shape[:2], 8 * words), np.uint8)
    packed[..., : -(-nx // 8)] = np.packbits(rows, axis=2, bitorder="little")
    free = np.empty((nz, words, ny), np.uint64)
    free[:] = packed.view(np.uint64).transpose(0, 2, 1)

    seeds = np.empty((wanted, 3), np.int32)
    radius = min(radius, nx + ny + nz)
    # kept[word, 8 + h] is what a row of half-width h leaves free in that word. The mirror image follows,
    # and 8 spare entries at each end keep everything, so a run of rows is whole vectors.
    kept, nearest = np.empty((words, 2 * radius + 17), np.uint64), np.empty(words, np.int64)
    room = _Room(free, nx, radius, periodic, kept, nearest)
    placed, batch = 0, int(np.clip(4 * wanted, 2**14, 2**20))
    while placed < wanted:
        before = placed
        placed = _try_voxels(rng.integers(64 * free.size, size=batch), room, seeds, placed)
        if placed < wanted and placed - before < LIST_BELOW_ACCEPTANCE * batch:
            remaining = set_bits(free.view(np.uint32))
            rng.shuffle(remaining)
            placed = _try_voxels(remaining, room, seeds, placed)
            break
    return seeds[:placed]


@inline
def _span(centre: int, reach: int, size: int, periodic: bool) -> tuple[int, int]:
    """Return the range of offsets within `reach` of `centre` that are worth a visit."""
    if periodic:
        return -min(reach, size // 2), min(reach, size // 2) + 1
    return max(-reach, -centre), min(reach, size - 1 - centre) + 1


@inline
def _wrap(index: int, size: int) -> int:
    return index + size if index < 0 else index - size if index >= size else index


@kernel
def _try_voxels(bits: np.ndarray, room: _Room, seeds: np.ndarray, placed: int) -> int:
    free, nx, radius, periodic, kept, nearest = room
    nz, words, ny = free.shape
    flat, one, length = flattened(free), np.uint64(1), kept.shape[1]
    for bit in bits:
        if placed == len(seeds):
            break
        if not (flat[bit >> 6] >> np.uint64(bit & 63)) & one:
            continue
        z, y, x = (bit >> 6) // (words * ny), (bit >> 6) % ny, (bit >> 6) // ny % words * 64 + (bit & 63)
        seeds[placed, 0], seeds[placed, 1], seeds[placed, 2] = z, y, x
        placed += 1

        for word in range(words):
            nearest[word] = radius + 1
        for dx in range(*_span(x, radius, nx, periodic)):
            column = _wrap(x + dx, nx)
            if nearest[column >> 6] > radius:
                for half in range(length):
                    kept[column >> 6, half] = ~np.uint64(0)
            nearest[column >> 6] = min(nearest[column >> 6], abs(dx))
            kept[column >> 6, 8 + abs(dx)] &= ~(one << np.uint64(column & 63))
        for word in range(words):
            if nearest[word] > radius:
                continue
            for half in range(nearest[word], radius + 1):
                kept[word, 8 + half] &= kept[word, 7 + half]
                kept[word, length - 9 - half] = kept[word, 8 + half]
            for dz in range(*_span(z, radius - nearest[word], nz, periodic)):
                start, reach = (_wrap(z + dz, nz) * words + word) * ny, radius - abs(dz)
                rows = reach - nearest[word]
                if rows + 8 <= y < ny - rows - 8:
                    for dy in range(0, rows + 1, 8):
                        up, down = start + y + dy, start + y - dy - 8
                        store(flat, up, load8(flat, up) & load8(kept, (word + 1) * length - 9 - reach + dy))
                        store(flat, down, load8(flat, down) & load8(kept, word * length + reach - dy))
                else:
                    for dy in range(*_span(y, rows, ny, periodic)):
                        row = np.uint64(start + _wrap(y + dy, ny))
                        flat[row] &= kept[np.uint64(word), np.uint64(8 + reach - abs(dy))]
    return placed


def seed_phase(recipe: Recipe, seed: int, label: int = 1, allowed: np.ndarray | None = None) -> np.ndarray:
    """Place the seeds of phase `label`, as rows of (z, y, x). Fewer may fit than were wanted."""
    wanted, spacing = recipe.seeds_wanted(label), recipe.phases[label - 1].spacing
    rng = np.random.default_rng([seed, label, 0])
    radius = diamond_radius(spacing, recipe.ndim)
    return place_seeds(recipe.array_shape, wanted, radius, recipe.boundary == "periodic", rng, allowed)


def first_phase(recipe: Recipe, seed: int, threads: int = 1) -> dict[str, np.ndarray]:
    """Return what the grains grow from, as arrays that can be stored: the `positions` of points, or the fields of
    `Grains`.
    """
    if not recipe.packing:
        return {"positions": seed_phase(recipe, seed)}
    from liets.generation.grains import pack_grains

    return pack_grains(recipe, seed, threads)._asdict()
