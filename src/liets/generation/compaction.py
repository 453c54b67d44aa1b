"""Compacted grains: each grain of a pack becomes its convex cell among its neighbours, with rounded edges.

Each pair of neighbours shares a contact plane. The plane passes through the point where the two ellipsoids would touch,
and is tilted at random. A fraction `compaction` of the pairs meets on that plane. The faces of the other pairs are set
back from it by random gaps, which are scaled together so that the grains fill the recipe's `packing`.

With the edge radius ρ, and faces with normals n_f at distances d_f from the centre, a point x is in the grain if

    Σ_f max(0, n_f · x - (d_f - ρ))² ≤ ρ².

That shape is convex, so a grain crosses each row of voxels in a single run.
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
from liets.jit.simd import load16, lowest_bit, maximum, peek, zero_lanes
from liets.jit.threads import in_parallel

NEIGHBOURS = {3: 18, 2: 8}  # nearest grains that bound a grain's cell, by the number of dimensions
TILT = 0.22  # the standard deviation of the noise on each component of a contact plane's normal
REACH = 1.6  # how far a compacted grain may extend from its centre, in longest semi-axes of the loose grain
ROUNDING = (0.85, 0.12)  # the radius of a grain's edges, in shortest semi-axes, at an angularity of 0 and of 1
SAMPLED_PLANES = 24  # about how many z planes are drawn to estimate the grains' volume fraction
LANES = 16  # the voxels of a row that are tested at once
LOOSEST = 1.5  # the widest mean gap behind an open face, in grain radii


class _Cells(NamedTuple):
    """The convex cells of compacted grains, in voxels. Grain i has faces ``starts[i]`` to ``starts[i + 1]``."""

    centres: np.ndarray
    reaches: np.ndarray  # the radius of each grain's bounding sphere
    roundings: np.ndarray  # the radius of each grain's edges
    starts: np.ndarray
    normals: np.ndarray  # each face's outward normal (z, y, x)
    distances: np.ndarray  # from the grain's centre to each face


class Compacted:
    """A grain pack after compaction, with the gaps between its grains scaled so that they fill the recipe's `packing`.

    `opening` is that scale: the mean distance, in grain radii, by which an open face stands back from its contact
    plane.
    """

    def __init__(self, grains: Grains, recipe: Recipe, tiling: Tiling, seed: int) -> None:
        rng = np.random.default_rng([seed, 1, 2])
        self.tiling = tiling
        self.box = grains.box
        axes = np.sqrt((grains.frames**2).sum(axis=1))[:, 3 - recipe.ndim :]
        radii = portable(axes.prod(axis=1) ** (1 / recipe.ndim))
        pairs = _neighbours(grains.centres % self.box, self.box, NEIGHBOURS[recipe.ndim])
        tilts = TILT * rng.normal(size=(len(pairs), 3)) * [recipe.ndim == 3, 1, 1]
        normals, distances = _planes(grains, radii, pairs, tilts)
        gaps = portable(rng.exponential(size=pairs.shape))
        is_open = rng.random((len(pairs), 1)) >= recipe.compaction
        gaps = gaps * is_open  # the other pairs are pressed into contact
        # Each pair gives one face to each of its grains. Sort the faces by grain.
        order = np.argsort(pairs.ravel(), kind="stable")
        self.gaps = (gaps * radii[pairs]).ravel()[order]
        self.radii = radii[pairs].ravel()[order]
        self.cells = _Cells(
            grains.centres,
            REACH * axes.max(axis=1),
            axes.min(axis=1) * (ROUNDING[0] + (ROUNDING[1] - ROUNDING[0]) * recipe.angularity),
            np.r_[0, np.bincount(pairs.ravel(), minlength=len(radii)).cumsum()],
            np.stack([normals, -normals], axis=1).reshape(-1, 3)[order],
            distances.ravel()[order],
        )
        self.opening = self._find_opening(recipe.packing)

    def draw(self, scale: float) -> np.ndarray:
        """Voxelize the compacted grains, with their sizes multiplied by `scale`, and return the tiled bits."""
        return self._draw_sampled(self.opening, scale, 1)

    def _find_opening(self, share: float) -> float:
        """Find the scale of the gaps at which the grains fill the volume fraction `share`.

        The search is by the secant method, and draws only a sample of the z planes.
        """
        nz, ny, nx = self.tiling.shape
        stride = max(1, nz // SAMPLED_PLANES)

        def excess(opening: float) -> float:
            return count_set(self._draw_sampled(opening, 1.0, stride)) / (len(range(0, nz, stride)) * ny * nx) - share

        opening = 0.0
        error = excess(0.0)
        previous = opening
        previous_error = error
        for step in range(6):
            if abs(error) < 0.002 or (step and error == previous_error):
                break
            change = error * (opening - previous) / (previous_error - error) if step else error * 0.6
            previous = opening
            previous_error = error
            opening = min(max(opening + change, -0.5), 2 * LOOSEST)
            error = excess(opening)
        return opening

    def _draw_sampled(self, opening: float, scale: float, stride: int) -> np.ndarray:
        """Voxelize the compacted grains on every `stride`-th z plane, and return the tiled bits.

        `opening` scales the gaps between the grains, and `scale` their sizes. Below an opening of 0, every face presses
        into its neighbour. Above `LOOSEST`, the faces that were in contact open too.
        """
        of_every_face = min(opening, 0) + max(opening - LOOSEST, 0) / 2
        setback = np.clip(opening, 0, LOOSEST) * self.gaps + of_every_face * self.radii
        # No face passes the grain's own centre.
        distances = scale * np.maximum(self.cells.distances - setback, 0.25 * self.radii)
        cells = self.cells._replace(distances=distances, reaches=scale * self.cells.reaches)
        bits = self.tiling.empty()
        canvas = Canvas.of(bits, self.tiling, self.box)
        most_faces = int(np.diff(cells.starts).max())
        longest_row = 2 * math.ceil(cells.reaches.max()) + 4 + LANES

        def draw_planes(start: int, stop: int) -> None:
            scratch = np.empty((5, most_faces + 4), np.float32)
            _draw(start, stop, stride, cells, canvas, scratch, np.zeros((2, longest_row), np.float32))

        in_parallel(draw_planes, self.tiling.shape[0], self.tiling.threads)
        return bits


def _neighbours(centres: np.ndarray, box: np.ndarray, count: int) -> np.ndarray:
    """Return the index pairs of grains where one is among the other's `count` nearest, in a periodic `box`."""
    ranks = list(range(2, min(count + 1, len(centres)) + 1))  # the nearest, of rank 1, is the grain itself
    if not ranks:
        return np.zeros((0, 2), np.int64)
    others = KDTree(centres % box, boxsize=box).query(centres, ranks)[1]
    pairs = np.sort(np.column_stack([np.arange(len(centres)).repeat(len(ranks)), others.ravel()]), axis=1)
    # One integer for each pair makes the repeats quick to remove.
    codes = np.unique(pairs[:, 0] * len(centres) + pairs[:, 1])
    return np.column_stack(np.divmod(codes, len(centres)))


def _planes(grains: Grains, radii: np.ndarray, pairs: np.ndarray, tilts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute the contact plane between each of the `pairs` of grains, with `tilts` added to the unit normals.

    Return each plane's normal, which points from the first grain to the second, and its distances from both centres.
    """
    shapes = np.einsum("gik,gjk->gij", grains.frames, grains.frames) / radii[:, None, None]
    separation = np.diff(grains.centres[pairs], axis=1)[:, 0]
    separation -= grains.box * np.rint(separation / grains.box)
    # Find where the two ellipsoids would touch if both swelled by the same factor.
    across = np.linalg.solve(shapes[pairs].sum(axis=1), separation[..., None])[..., 0]
    contact = np.einsum("pij,pj->pi", shapes[pairs[:, 0]], across)
    normals = across / np.linalg.norm(across, axis=1, keepdims=True).clip(1e-12) + tilts
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    distances = np.column_stack([(normals * contact).sum(axis=1), (normals * (separation - contact)).sum(axis=1)])
    return portable(normals), portable(distances)


@inline
def _first_inside(scratch: np.ndarray, faces: int, offsets: np.ndarray, start: int, stop: int, limit: float) -> int:
    """Return the index of the first of `offsets[start:stop]` at which the current row is inside a grain, or `stop`.

    The `offsets` are along x from the grain's centre. For each of the `faces`, row 0 of `scratch` holds the x component
    of its normal. Row 1 holds how far the point at offset 0 lies outside the face, once the face is moved inwards by
    the edge radius. `limit` is the square of that radius.
    """
    for first in range(start, stop, LANES):
        dx = load16(offsets, first)
        zero = 0.0 * dx
        squares = zero
        for face in range(faces):
            past = maximum(peek(scratch, scratch.shape[1] + face) + peek(scratch, face) * dx, zero)
            squares = squares + past * past
        inside = zero_lanes(maximum(squares - limit, zero))
        if inside:
            return min(first + lowest_bit(inside), stop)
    return stop


@kernel
def _draw(
    start: int, stop: int, stride: int, cells: _Cells, canvas: Canvas, scratch: np.ndarray, offsets: np.ndarray
) -> None:
    """Voxelize compacted grains onto every `stride`-th of the z planes `start` to `stop` of the `canvas`.

    `scratch` has a column for each face of one grain. Its rows hold the normal's x component, the distance outside the
    face in the current row, the normal's y component, the distance outside the face in the current plane, and the
    reciprocal of the x component. `offsets` is scratch for the voxels' distances along x from a grain's centre, from
    left to right and from right to left.
    """
    box = canvas.box
    for grain in range(len(cells.centres)):
        cz, cy, cx = cells.centres[grain, 0], cells.centres[grain, 1], cells.centres[grain, 2]
        reach = cells.reaches[grain]
        rounding = cells.roundings[grain]
        first_face = cells.starts[grain]
        for face in range(first_face, cells.starts[grain + 1]):
            rounding = min(rounding, cells.distances[face])
        # The squares are summed in single precision, so their limit is rounded down to that.
        limit = np.float32(rounding * rounding)
        if limit > rounding * rounding:
            limit *= np.float32(1 - 2**-24)  # which gives the next lower float32
        left = math.floor(cx - reach) - 1
        right = math.ceil(cx + reach) + 1
        for index in range(right - left + 1):
            offsets[0, index] = left + index - cx
            offsets[1, index] = right - index - cx
        height = reach if box[0] > 1 else 0.0
        for z in range(math.ceil(cz - height), math.floor(cz + height) + 1):
            if not start <= z % box[0] < stop or z % box[0] % stride:
                continue
            dz = z - cz
            faces = 0
            across = math.sqrt(max(reach * reach - dz * dz, 0.0))
            # List the faces that can cut the grain in this z plane.
            for face in range(first_face, cells.starts[grain + 1]):
                ny = cells.normals[face, 1]
                nx = cells.normals[face, 2]
                past = cells.normals[face, 0] * dz - cells.distances[face] + rounding
                if past + across * math.sqrt(ny * ny + nx * nx) > 0:
                    scratch[0, faces] = nx
                    scratch[2, faces] = ny
                    scratch[3, faces] = past
                    scratch[4, faces] = 1 / nx if abs(nx) > 1e-6 else 1e6
                    faces += 1
            for y in range(math.ceil(cy - across), math.floor(cy + across) + 1):
                if y % box[1] >= canvas.ny:
                    continue
                high = np.float32(math.sqrt(max(across * across - (y - cy) ** 2, 0.0)))
                low = -high
                for face in range(faces):
                    past = scratch[3, face] + scratch[2, face] * np.float32(y - cy)
                    scratch[1, face] = past
                    end = (np.float32(rounding) - past) * scratch[4, face]
                    if scratch[4, face] > 0:
                        high = min(high, end)
                    else:
                        low = max(low, end)
                if low > high:
                    continue
                # The faces bound the run, and the rounded edges then trim its ends.
                first = math.ceil(cx + low)
                last = math.floor(cx + high)
                first = left + _first_inside(scratch, faces, offsets[0], first - left, last - left + 1, limit)
                if first < last:
                    last = right - _first_inside(scratch, faces, offsets[1], right - last, right - first, limit)
                set_run(canvas, z, y, first, last)
