"""Voxelize packed grains into tiled bits. A grain is convex, so it crosses each row of voxels in a single run."""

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
    """The geometry of packed grains as the voxelizing kernel reads it. `Grains` describes the other fields."""

    centres: np.ndarray
    inverses: np.ndarray  # for each grain, the matrix that maps it onto the unit ball
    extents: np.ndarray  # half the size of each grain's bounding box, along z, y and x
    outlines: np.ndarray
    faces: np.ndarray


class Canvas(NamedTuple):
    """An image in tiled bits onto which kernels draw grains, with the sizes that locate a voxel in it."""

    octets: np.ndarray  # the tiled bits viewed as bytes, each of which holds 8 voxels along x
    box: np.ndarray  # the period of the pack along z, y and x, which may be larger than the image
    ny: int
    nx: int
    pitch: int
    margin: int

    @classmethod
    def of(cls, bits: np.ndarray, tiling: Tiling, box: np.ndarray) -> "Canvas":
        """Wrap the tiled `bits` as a canvas for drawing a grain pack whose period along z, y and x is `box`."""
        return cls(bits.view(np.uint8), box.astype(np.int64), *tiling.shape[1:], tiling.pitch, tiling.margin)


def draw_within(drawn: Callable[[float], np.ndarray], tiling: Tiling, most: int, smoothed: bool) -> np.ndarray:
    """Voxelize packed grains, and shrink them if necessary until they fill at most `most` voxels. Return tiled bits.

    ``drawn(scale)`` voxelizes the grains with their sizes multiplied by `scale`. If the rock will be `smoothed`, the
    limit also holds after the median filter. Raise `CannotGrow` if the grains would have to shrink by half.
    """
    scale = 1.0
    ndim = 3 if tiling.shape[0] > 1 else 2
    while scale > 0.5:
        bits = drawn(scale)
        count = count_set(bits)
        if smoothed and count > 0.8 * most:
            count = max(count, median(tiling, bits.copy(), tiling.inside(), tiling.empty()))
        if count <= most:
            return bits
        scale *= math.floor(1000 * (most / count) ** (1 / ndim) - 1) / 1000
    raise CannotGrow(
        "The packed grains are too small to be drawn at this voxel size. Raise `grain_diameter_um`, or lower"
        " `voxel_size_um`."
    )


def draw(grains: Grains, tiling: Tiling, scale: float = 1.0) -> np.ndarray:
    """Voxelize `grains`, with their sizes multiplied by `scale`, and return the tiled bits.

    A voxel is set if its centre lies inside a grain. A grain too thin to cover a voxel of its central row gets the
    voxel that holds its centre.
    """
    bits = tiling.empty()
    frames = grains.frames * scale
    extents = np.sqrt((frames * frames).sum(axis=2))
    if tiling.shape[0] == 1:
        extents[:, 0] = 0
    # The semi-axes are orthogonal, so a frame's inverse is its transpose divided by their squared lengths.
    inverses = np.ascontiguousarray((frames / (frames * frames).sum(axis=1, keepdims=True)).transpose(0, 2, 1))
    shapes = _Shapes(grains.centres, inverses, extents, grains.outlines, grains.faces)
    canvas = Canvas.of(bits, tiling, grains.box)

    def draw_planes(start: int, stop: int) -> None:
        _draw(start, stop, shapes, canvas, np.empty(grains.faces.shape[1:]))

    in_parallel(draw_planes, tiling.shape[0], tiling.threads)
    return bits


@inline
def _set_bits(octets: np.ndarray, z: int, row: int, pitch: int, first: int, last: int) -> None:
    """Set the voxels x = `first` to `last`, inclusive, of the image row whose first byte is ``octets[z, row]``."""
    # The ghost column shifts each voxel by one bit.
    for column in range((first + 1) >> 3, ((last + 1) >> 3) + 1 if first <= last else 0):
        low = max(first + 1 - 8 * column, 0)
        high = min(last + 1 - 8 * column, 7)
        octets[z, row + 4 * pitch * column] |= (255 << low) & (255 >> (7 - high))


@inline
def set_run(canvas: Canvas, z: int, y: int, first: int, last: int) -> None:
    """Set the voxels x = `first` to `last`, inclusive, of the canvas's row (z, y), wrapped into the periodic box."""
    octets, box, _, nx, pitch, margin = canvas
    padded = y % box[1] + 1
    row = 4 * (margin + (padded >> 2)) + (padded & 3)
    for wrap in range(first // box[2], last // box[2] + 1 if first <= last else first // box[2]):
        offset = wrap * box[2]
        _set_bits(octets, z % box[0], row, pitch, max(first - offset, 0), min(last - offset, nx - 1))


@kernel
def _draw(start: int, stop: int, shapes: _Shapes, canvas: Canvas, planes: np.ndarray) -> None:
    """Voxelize all grains onto z planes `start` to `stop` of `canvas`. `planes` is scratch for a grain's faces."""
    centres, inverses, extents, outlines, faces = shapes
    box = canvas.box
    ny = canvas.ny
    for grain in range(len(centres)):
        cz = centres[grain, 0]
        cy = centres[grain, 1]
        cx = centres[grain, 2]
        to_ball = inverses[grain]
        for face in range(len(planes)):  # carry the faces from the unit ball into the image's coordinates
            normal = faces[outlines[grain], face]
            for axis in range(3):
                planes[face, axis] = (
                    normal[0] * to_ball[0, axis] + normal[1] * to_ball[1, axis] + normal[2] * to_ball[2, axis]
                )
            planes[face, 3] = normal[3]
        ax = to_ball[0, 2]
        bx = to_ball[1, 2]
        gx = to_ball[2, 2]
        squared = ax * ax + bx * bx + gx * gx
        mz, my, mx = math.floor(cz + 0.5), math.floor(cy + 0.5), math.floor(cx + 0.5)
        for z in range(min(math.ceil(cz - extents[grain, 0]), mz), max(math.floor(cz + extents[grain, 0]), mz) + 1):
            if not start <= z % box[0] < stop:
                continue
            for y in range(min(math.ceil(cy - extents[grain, 1]), my), max(math.floor(cy + extents[grain, 1]), my) + 1):
                if y % box[1] >= ny:
                    continue
                dz = z - cz
                dy = y - cy
                # The row meets the ellipsoid between the roots of a quadratic in x. The faces then trim that run.
                a = to_ball[0, 0] * dz + to_ball[0, 1] * dy
                b = to_ball[1, 0] * dz + to_ball[1, 1] * dy
                g = to_ball[2, 0] * dz + to_ball[2, 1] * dy
                middle = -(a * ax + b * bx + g * gx) / squared
                discriminant = middle * middle + (1 - a * a - b * b - g * g) / squared
                if discriminant >= 0:
                    low = middle - math.sqrt(discriminant)
                    high = middle + math.sqrt(discriminant)
                else:  # an empty run
                    low = 1.0
                    high = -1.0
                for face in range(len(planes) if discriminant >= 0 else 0):
                    slack = planes[face, 3] - planes[face, 0] * dz - planes[face, 1] * dy
                    slope = planes[face, 2]
                    if slope * high > slack and slope * low > slack:
                        low = 1.0
                        high = -1.0
                        break
                    if slope * high > slack:
                        high = slack / slope
                    elif slope * low > slack:
                        low = slack / slope
                first = math.ceil(cx + low)
                last = math.floor(cx + high)
                if z == mz and y == my and first > last:  # even the smallest grain gets the voxel at its centre
                    first = last = mx
                set_run(canvas, z, y, first, last)
