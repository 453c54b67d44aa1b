"""The exact Euclidean distance transform, for distances up to 256 voxels.

Rocks have short distances. So each axis simply tries every offset that could still win, for 32 voxels at a
time, which is several times as fast as the general algorithm of the `edt` package.
"""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import any_above, load32, min_plus, store
from liets.jit.threads import in_parallel

FARTHEST = 256
UNBOUNDED = 65535


def squared_distance(mask: np.ndarray, threads: int, in_planes: bool = False) -> np.ndarray:
    """Return the squared distance to the nearest voxel outside the 3D `mask`, as uint16: it levels off at 65535.

    With `in_planes`, each plane of z is an image of its own.
    """
    mask = np.ascontiguousarray(mask).view(np.uint8)
    result = np.empty(mask.shape, np.uint16)
    if in_planes:
        np.multiply(mask, np.uint16(FARTHEST), out=result)
    else:
        columns = mask.reshape(len(mask), -1), result.reshape(len(mask), -1)
        in_parallel(_along_z, mask[0].size, threads, *columns, np.full(mask[0].size, FARTHEST, np.uint16))
    pitch = -(-mask.shape[2] // 32) * 32

    def planes(start: int, stop: int) -> None:
        row = np.full(pitch + 2 * FARTHEST, UNBOUNDED, np.uint16)
        _within_planes(
            start, stop, result, np.zeros((mask.shape[1], pitch), np.uint16), row, np.empty(pitch, np.uint16)
        )

    in_parallel(planes, len(mask), threads)
    return result


@kernel
def _along_z(start: int, stop: int, mask: np.ndarray, out: np.ndarray, runs: np.ndarray) -> None:
    """Find the plain distance, up and then down."""
    own = runs[start:stop]
    for z in range(len(mask)):
        inside, found = mask[z, start:stop], out[z, start:stop]
        for column in range(len(own)):
            own[column] = min(np.uint16(own[column] + 1), np.uint16(FARTHEST * (inside[column] != 0)))
            found[column] = own[column]
    for z in range(len(mask) - 1, -1, -1):
        found = out[z, start:stop]
        for column in range(len(own)):
            own[column] = min(np.uint16(own[column] + 1), found[column])
            found[column] = own[column]


@inline
def _nearest(source: np.ndarray, at: int, stride: int, before: int, after: int, out: np.ndarray, to: int) -> None:
    """Find the least of source + offset², over offsets from -before to after."""
    best, offset = load32(source, at), 1
    while offset <= min(max(before, after), FARTHEST - 1) and any_above(best, offset * offset):
        best = min_plus(best, load32(source, at - stride * min(offset, before)), offset * offset)
        best = min_plus(best, load32(source, at + stride * min(offset, after)), offset * offset)
        offset += 1
    store(out, to, best)


@kernel
def _within_planes(
    start: int, stop: int, image: np.ndarray, plane: np.ndarray, row: np.ndarray, result: np.ndarray
) -> None:
    _, ny, nx = image.shape
    pitch = len(result)
    for z in range(start, stop):
        for y in range(ny):
            for x in range(nx):
                plane[y, x] = min(np.uint32(image[z, y, x]) * np.uint32(image[z, y, x]), UNBOUNDED)
        for y in range(ny):
            for x in range(0, pitch, 32):
                _nearest(plane, y * pitch + x, pitch, y, ny - 1 - y, row, FARTHEST + x)
            for x in range(nx, pitch):
                row[FARTHEST + x] = UNBOUNDED
            for x in range(0, pitch, 32):
                _nearest(row, FARTHEST + x, 1, min(x + 31, nx - 1), nx - 1 - x, result, x)
            for x in range(nx):
                image[z, y, x] = result[x]
