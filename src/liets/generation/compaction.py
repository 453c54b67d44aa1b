"""Grains that are pressed together: each is its cell among its neighbours, with rounded edges.

A pair shares a plane, which divides the way between them as their own shapes do and is tilted at random. Some pairs
meet on it. The others stand back from it, by as much as leaves the grains their share of the rock.

A point lies in a grain if it is within the radius of rounding of a smaller cell, where the distance is the root of the
sum of the squares by which it passes each plane. That is convex, so a grain crosses a row of voxels in one run.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from liets.generation.drawing import Canvas, set_run
from liets.generation.grains import Grains, portable
from liets.generation.recipe import Recipe
from liets.generation.tiles import Tiling, count_set
from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.jit.threads import in_parallel

NEIGHBOURS = {3: 18, 2: 8}
TILT = 0.22  # of a plane's normal, along each axis
REACH = 1.6  # of a grain, in radii of the sand's
ROUNDING = (0.85, 0.12)  # in radii, at an angularity of 0 and of 1
SOUNDED_PLANES = 24  # that the grains' share is estimated from
LOOSEST = 1.5  # radii, of the mean gap


class _Cells(NamedTuple):
    """Grain i has the faces from `starts[i]` to `starts[i + 1]`."""

    centres: np.ndarray
    reaches: np.ndarray
    roundings: np.ndarray
    starts: np.ndarray
    normals: np.ndarray
    distances: np.ndarray


class Compacted:
    """The cells of a pack, and the gap at which they fill the recipe's `packing`."""

    def __init__(self, grains: Grains, recipe: Recipe, tiling: Tiling, seed: int) -> None:
        rng, self.tiling, self.box = np.random.default_rng([seed, 1, 2]), tiling, grains.box
        axes = np.sqrt((grains.frames**2).sum(axis=1))[:, 3 - recipe.ndim :]
        radii = portable(axes.prod(axis=1) ** (1 / recipe.ndim))
        pairs = _neighbours(grains.centres % self.box, self.box, NEIGHBOURS[recipe.ndim])
        normals, distances = _planes(
            grains, radii, pairs, TILT * rng.normal(size=(len(pairs), 3)) * [recipe.ndim == 3, 1, 1]
        )
        gaps = portable(rng.exponential(size=pairs.shape)) * (rng.random((len(pairs), 1)) >= recipe.compaction)
        order = np.argsort(pairs.ravel(), kind="stable")
        self.gaps, self.radii = (gaps * radii[pairs]).ravel()[order], radii[pairs].ravel()[order]
        self.cells = _Cells(
            grains.centres,
            REACH * axes.max(axis=1),
            axes.min(axis=1) * (ROUNDING[0] + (ROUNDING[1] - ROUNDING[0]) * recipe.angularity),
            np.r_[0, np.bincount(pairs.ravel(), minlength=len(radii)).cumsum()],
            np.stack([normals, -normals], axis=1).reshape(-1, 3)[order],
            distances.ravel()[order],
        )
        self.opening = self._opening_for(recipe.packing)

    def draw(self, scale: float) -> np.ndarray:
        """Return their bits, once each is enlarged by `scale`."""
        return self._drawn(self.opening, scale, 1)

    def _opening_for(self, share: float) -> float:
        """Find the opening by false position, on some of the planes."""
        nz, ny, nx = self.tiling.shape
        stride = max(1, nz // SOUNDED_PLANES)

        def excess(opening: float) -> float:
            return count_set(self._drawn(opening, 1.0, stride)) / (len(range(0, nz, stride)) * ny * nx) - share

        opening, found = 0.0, excess(0.0)
        before, at_before = opening, found
        for step in range(6):
            if abs(found) < 0.002 or (step and found == at_before):
                break
            change = found * (opening - before) / (at_before - found) if step else found * 0.6
            before, at_before, opening = opening, found, min(max(opening + change, -0.5), 2 * LOOSEST)
            found = excess(opening)
        return opening

    def _drawn(self, opening: float, scale: float, stride: int) -> np.ndarray:
        """Draw the grains.

        Below an opening of 0, every face presses into its neighbour. Past the loosest, the shut faces open too.
        """
        back = np.clip(opening, 0, LOOSEST) * self.gaps + (min(opening, 0) + max(opening - LOOSEST, 0) / 2) * self.radii
        # No face passes the grain's own centre.
        distances = scale * np.maximum(self.cells.distances - back, 0.25 * self.radii)
        cells, bits = self.cells._replace(distances=distances, reaches=scale * self.cells.reaches), self.tiling.empty()
        canvas, room = Canvas.of(bits, self.tiling, self.box), (5, int(np.diff(cells.starts).max()) + 4)
        in_parallel(
            lambda *span: _draw(*span, stride, cells, canvas, np.empty(room, np.float32)),
            self.tiling.shape[0],
            self.tiling.threads,
        )
        return bits


def _neighbours(centres: np.ndarray, box: np.ndarray, count: int) -> np.ndarray:
    """Return the pairs of which either is among the other's nearest."""
    ranks = list(range(2, min(count + 1, len(centres)) + 1))
    if not ranks:
        return np.zeros((0, 2), np.int64)
    others = KDTree(centres % box, boxsize=box).query(centres, ranks)[1]
    pairs = np.sort(np.column_stack([np.arange(len(centres)).repeat(len(ranks)), others.ravel()]), axis=1)
    return np.column_stack(np.divmod(np.unique(pairs[:, 0] * len(centres) + pairs[:, 1]), len(centres)))


def _planes(grains: Grains, radii: np.ndarray, pairs: np.ndarray, tilts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return for each pair the normal from the first to the second, and the plane's distance from each."""
    shapes = np.einsum("gik,gjk->gij", grains.frames, grains.frames) / radii[:, None, None]
    apart = np.diff(grains.centres[pairs], axis=1)[:, 0]
    apart -= grains.box * np.rint(apart / grains.box)
    # Where the two ellipsoids would touch, if both swelled alike.
    across = np.linalg.solve(shapes[pairs].sum(axis=1), apart[..., None])[..., 0]
    contact = np.einsum("pij,pj->pi", shapes[pairs[:, 0]], across)
    normals = across / np.linalg.norm(across, axis=1, keepdims=True).clip(1e-12) + tilts
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return portable(normals), portable(
        np.column_stack([(normals * contact).sum(axis=1), (normals * (apart - contact)).sum(axis=1)])
    )


@inline
def _is_inside(scratch: np.ndarray, faces: int, dx: float, rounding: float) -> bool:
    """Row 0 of `scratch` has each face's slope along x, and row 1 how far this row's middle lies past it."""
    squares = np.float32(0)
    for face in range(faces):
        past = max(peek(scratch, scratch.shape[1] + face) + peek(scratch, face) * np.float32(dx), np.float32(0))
        squares += past * past
    return bool(squares <= rounding * rounding)


@kernel
def _draw(start: int, stop: int, stride: int, cells: _Cells, canvas: Canvas, scratch: np.ndarray) -> None:
    box = canvas.box
    for grain in range(len(cells.centres)):
        cz, cy, cx = cells.centres[grain, 0], cells.centres[grain, 1], cells.centres[grain, 2]
        reach, rounding, first_face = cells.reaches[grain], cells.roundings[grain], cells.starts[grain]
        for face in range(first_face, cells.starts[grain + 1]):
            rounding = min(rounding, cells.distances[face])
        height = reach * (box[0] > 1)
        for z in range(math.ceil(cz - height), math.floor(cz + height) + 1):
            if not start <= z % box[0] < stop or z % box[0] % stride:
                continue
            dz, faces = z - cz, 0
            across = math.sqrt(max(reach * reach - dz * dz, 0.0))
            for face in range(first_face, cells.starts[grain + 1]):  # those that can matter in this plane
                ny, nx = cells.normals[face, 1], cells.normals[face, 2]
                past = cells.normals[face, 0] * dz - cells.distances[face] + rounding
                if past + across * math.sqrt(ny * ny + nx * nx) > 0:
                    scratch[0, faces], scratch[2, faces], scratch[3, faces] = nx, ny, past
                    scratch[4, faces] = 1 / nx if abs(nx) > 1e-6 else 1e6
                    faces += 1
            for y in range(math.ceil(cy - across), math.floor(cy + across) + 1):
                if y % box[1] >= canvas.ny:
                    continue
                high = np.float32(math.sqrt(max(across * across - (y - cy) ** 2, 0.0)))
                low = -high
                for face in range(faces):
                    past = scratch[3, face] + scratch[2, face] * np.float32(y - cy)
                    scratch[1, face], end = past, (np.float32(rounding) - past) * scratch[4, face]
                    low, high = (low, min(high, end)) if scratch[4, face] > 0 else (max(low, end), high)
                if low > high:
                    continue
                first, last = math.ceil(cx + low), math.floor(cx + high)
                while first <= last and not _is_inside(scratch, faces, first - cx, rounding):
                    first += 1
                while first < last and not _is_inside(scratch, faces, last - cx, rounding):
                    last -= 1
                set_run(canvas, z, y, first, last)
