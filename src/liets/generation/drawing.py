"""Draw packed grains as tiled bits. A grain is convex, so it crosses each row of voxels in one run."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from liets.errors import CannotGrow
from liets.generation.grains import Grains
from liets.generation.smoothing import median
from liets.generation.tiles import Tiling, count_set
from liets.jit.kernels import inline, kernel
from liets.jit.threads import in_parallel


class _Shapes(NamedTuple):
    centres: np.ndarray
    inverses: np.ndarray  # from a grain to the unit ball
    extents: np.ndarray
    outlines: np.ndarray
    faces: np.ndarray


class Canvas(NamedTuple):
    """A canvas is tiled bits to draw on."""

    octets: np.ndarray  # the tiles' bytes
    box: np.ndarray  # of the pack, which may be larger than the image
    ny: int
    nx: int
    pitch: int
    margin: int

    @classmethod
    def of(cls, bits: np.ndarray, tiling: Tiling, box: np.ndarray) -> "Canvas":
        """Make a canvas for a pack with the period `box`."""
        return cls(bits.view(np.uint8), box.astype(np.int64), *tiling.shape[1:], tiling.pitch, tiling.margin)


def draw_within(drawn: Callable[[float], np.ndarray], tiling: Tiling, most: int, smoothed: bool) -> np.ndarray:
    """Return the bits of grains that are `drawn` at a scale.

    They shrink if voxels or smoothing take them past `most`.
    """
    scale, ndim = 1.0, 3 if tiling.shape[0] > 1 else 2
    while scale > 0.5:
        bits = drawn(scale)
        count = count_set(bits)
        if smoothed and count > 0.8 * most:
            count = max(count, median(tiling, bits.copy(), tiling.inside(), tiling.empty()))
        if count <= most:
            return bits
        scale *= math.floor(1000 * (most / count) ** (1 / ndim) - 1) / 1000
    raise CannotGrow("The grains are too small for these voxels. Raise grain_diameter_um, or lower voxel_size_um.")


def draw(grains: Grains, tiling: Tiling, scale: float = 1.0) -> np.ndarray:
    """Return the voxels whose centres lie in a grain, once that is enlarged by `scale`, and those that hold one's
    centre.
    """
    bits, frames = tiling.empty(), grains.frames * scale
    extents = np.sqrt((frames * frames).sum(axis=2))
    if tiling.shape[0] == 1:
        extents[:, 0] = 0
    # The semi-axes are at right angles, so this is the inverse.
    inverses = np.ascontiguousarray((frames / (frames * frames).sum(axis=1, keepdims=True)).transpose(0, 2, 1))
    shapes = _Shapes(grains.centres, inverses, extents, grains.outlines, grains.faces)
    canvas = Canvas.of(bits, tiling, grains.box)
    planes = grains.faces.shape[1:]
    in_parallel(lambda *span: _draw(*span, shapes, canvas, np.empty(planes)), tiling.shape[0], tiling.threads)
    return bits


@inline
def _set_bits(octets: np.ndarray, z: int, row: int, pitch: int, first: int, last: int) -> None:
    """Set the voxels `first` to `last` of a row. The ghost column shifts them by one."""
    for column in range((first + 1) >> 3, ((last + 1) >> 3) + 1 if first <= last else 0):
        low, high = max(first + 1 - 8 * column, 0), min(last + 1 - 8 * column, 7)
        octets[z, row + 4 * pitch * column] |= (255 << low) & (255 >> (7 - high))


@inline
def set_run(canvas: Canvas, z: int, y: int, first: int, last: int) -> None:
    """Set the voxels `first` to `last` of a row of the pack, wrapped into its box."""
    octets, box, _, nx, pitch, margin = canvas
    padded = y % box[1] + 1
    row = 4 * (margin + (padded >> 2)) + (padded & 3)
    for wrap in range(first // box[2], last // box[2] + 1 if first <= last else first // box[2]):
        offset = wrap * box[2]
        _set_bits(octets, z % box[0], row, pitch, max(first - offset, 0), min(last - offset, nx - 1))


@kernel
def _draw(start: int, stop: int, shapes: _Shapes, canvas: Canvas, planes: np.ndarray) -> None:
    (centres, inverses, extents, outlines, faces), box, ny = shapes, canvas.box, canvas.ny
    for grain in range(len(centres)):
        cz, cy, cx, to_ball = centres[grain, 0], centres[grain, 1], centres[grain, 2], inverses[grain]
        for face in range(len(planes)):
            normal = faces[outlines[grain], face]
            for axis in range(3):
                planes[face, axis] = (
                    normal[0] * to_ball[0, axis] + normal[1] * to_ball[1, axis] + normal[2] * to_ball[2, axis]
                )
            planes[face, 3] = normal[3]
        ax, bx, gx = to_ball[0, 2], to_ball[1, 2], to_ball[2, 2]
        squared = ax * ax + bx * bx + gx * gx
        mz, my, mx = math.floor(cz + 0.5), math.floor(cy + 0.5), math.floor(cx + 0.5)
        for z in range(min(math.ceil(cz - extents[grain, 0]), mz), max(math.floor(cz + extents[grain, 0]), mz) + 1):
            if not start <= z % box[0] < stop:
                continue
            for y in range(min(math.ceil(cy - extents[grain, 1]), my), max(math.floor(cy + extents[grain, 1]), my) + 1):
                if y % box[1] >= ny:
                    continue
                dz, dy = z - cz, y - cy
                a, b = to_ball[0, 0] * dz + to_ball[0, 1] * dy, to_ball[1, 0] * dz + to_ball[1, 1] * dy
                g = to_ball[2, 0] * dz + to_ball[2, 1] * dy
                middle = -(a * ax + b * bx + g * gx) / squared
                room = middle * middle + (1 - a * a - b * b - g * g) / squared
                low, high = (middle - math.sqrt(room), middle + math.sqrt(room)) if room >= 0 else (1.0, -1.0)
                for face in range(len(planes) if room >= 0 else 0):
                    slack, slope = planes[face, 3] - planes[face, 0] * dz - planes[face, 1] * dy, planes[face, 2]
                    if slope * high > slack and slope * low > slack:
                        low, high = 1.0, -1.0
                        break
                    if slope * high > slack:
                        high = slack / slope
                    elif slope * low > slack:
                        low = slack / slope
                first, last = math.ceil(cx + low), math.floor(cx + high)
                if z == mz and y == my and first > last:
                    first = last = mx
                set_run(canvas, z, y, first, last)
