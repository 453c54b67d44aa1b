"""The exact Euclidean distance transform, for distances up to 256 voxels.

The squared distance is separable: after a pass along z, the passes along y and x each compute
d²(i) = min over k of (d²(i + k) + k²). Distances in rocks are short. So each pass simply tries every offset k that
could still lower the result, for 32 voxels at a time. That is several times as fast as the general algorithm of the
`edt` package.
"""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import any_above, load32, min_plus, store
from liets.jit.threads import in_parallel

FARTHEST = 256  # voxels
OFFSETS_AT_ONCE = 5  # between two tests for the end, whose branch is hard to predict. It divides FARTHEST - 1
UNBOUNDED = 65535  # the largest squared distance that uint16 holds


def squared_distance(mask: np.ndarray, threads: int, in_planes: bool = False) -> np.ndarray:
    """Return each voxel's squared distance, in voxels², to the nearest voxel at which the 3D boolean `mask` is false.

    The result is uint16, and saturates at 65535. The image's faces do not count as walls. With `in_planes`, each z
    slice is treated as a separate 2D image.
    """
    mask = np.ascontiguousarray(mask).view(np.uint8)
    result = np.empty(mask.shape, np.uint16)
    if in_planes:
        np.multiply(mask, np.uint16(FARTHEST), out=result)
    else:
        nz = len(mask)
        running = np.full(mask[0].size, FARTHEST, np.uint16)
        in_parallel(_along_z, mask[0].size, threads, mask.reshape(nz, -1), result.reshape(nz, -1), running)
    pitch = -(-mask.shape[2] // 32) * 32  # the length of a row, rounded up to whole vectors

    def planes(start: int, stop: int) -> None:
        plane = np.zeros((mask.shape[1], pitch), np.uint16)
        row = np.full(pitch + 2 * FARTHEST, UNBOUNDED, np.uint16)
        _within_planes(start, stop, result, plane, row, np.empty(pitch, np.uint16))

    in_parallel(planes, len(mask), threads)
    return result


@kernel
def _along_z(start: int, stop: int, mask: np.ndarray, out: np.ndarray, running: np.ndarray) -> None:
    """Write to `out` the unsquared distance along z to the nearest zero of `mask`, in columns `start` to `stop`.

    Both arrays have the shape (nz, ny * nx). `running` is scratch for each column, filled with `FARTHEST`.
    """
    own = running[start:stop]
    for z in range(len(mask)):
        inside = mask[z, start:stop]
        found = out[z, start:stop]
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
    """For the 32 voxels from the flat index `at`, store min(source[at + k * stride] + k²) at `out[to]`.

    The offset k runs from -`before` to `after`.
    """
    best = load32(source, at)
    offset = 1
    while offset <= min(max(before, after), FARTHEST - 1) and any_above(best, offset * offset):
        for k in range(offset, offset + OFFSETS_AT_ONCE):
            best = min_plus(best, load32(source, at - stride * min(k, before)), k * k)
            best = min_plus(best, load32(source, at + stride * min(k, after)), k * k)
        offset += OFFSETS_AT_ONCE
    store(out, to, best)


@kernel
def _within_planes(
    start: int, stop: int, image: np.ndarray, plane: np.ndarray, row: np.ndarray, result: np.ndarray
) -> None:
    """Turn distances along z into squared 3D distances in `image[start:stop]`, by passes along y and then x.

    `plane`, `row` and `result` are scratch arrays, padded to whole vectors of 32 voxels.
    """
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
