"""Find the markers of the watershed: the peaks of the distance map, trimmed as in the SNOW algorithm.

A peak is a voxel at which the Gaussian-blurred distance is highest within a small ball. Peaks on saddles and ridges are
dropped, and so is the lower of two peaks that are nearer to each other than to the solid. The method is that of
Gostick 2017, Phys. Rev. E 96, 023307, with PoreSpy's defaults.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek, prefetch
from liets.jit.threads import in_parallel, zeros
from liets.morphology.basins import Slopes
from liets.morphology.queues import place_of

SIGMA = 0.4  # standard deviation of the Gaussian blur, in voxels
MAX_BLUR_CHANGE = 0.25  # the blur changes a distance by less than this, since no slope is steeper than 1
REACH = 4  # a peak is the highest voxel within this distance, in voxels
SOLID_HEIGHT = 2.0  # solid counts as this high, so a feature with a smaller distance has no peak
# The verdicts on a plateau.
SUMMIT = 1
SLOPE = 2
TOPS_AHEAD = 4  # between the top that is judged and the one whose surroundings are prefetched
CACHE_SLOTS = 65_521  # a prime. Blurred values are cached, since the voxels of a plateau all ask for each other's


class _Blur(NamedTuple):
    """The weights of a Gaussian blur that is evaluated one voxel at a time, and a cache of its recent results."""

    weights: tuple[float, ...]  # at offsets of 0, 1 and 2 voxels
    lines: np.ndarray  # scratch
    voxels: np.ndarray  # the flat index of the voxel in each slot of the cache
    values: np.ndarray  # the blurred distance in each slot


def find_markers(slopes: Slopes, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Find the SNOW markers of a distance map. Return their flat indices, and each one's region label from 1."""
    squared = slopes.squared
    peaks = _blurred_peaks(squared, slopes.tops, threads)
    verdict = zeros((squared.size,), np.uint8, threads)
    # One plateau could hold every voxel. Little of this array is ever touched, so it takes little memory.
    plateau = np.empty(squared.size, np.uint32 if squared.size < 2**32 else np.int64)
    _judge_plateaus(squared, peaks, verdict, plateau)
    del plateau
    peaks = peaks[verdict[peaks] == SUMMIT]
    if not len(peaks):
        return peaks, peaks
    points = np.column_stack(np.unravel_index(peaks, squared.shape))
    # Peak voxels that touch, even at a corner, make one marker.
    touching = KDTree(points).query_pairs(1, p=np.inf, output_type="ndarray")
    graph = coo_array((np.ones(len(touching)), touching.T), shape=(len(peaks),) * 2)
    group = connected_components(graph, directed=False)[1]
    keep = _not_crowded(squared, points, group)
    return peaks[keep[group]], np.cumsum(keep)[group[keep[group]]]


def _blurred_peaks(squared: np.ndarray, tops: np.ndarray, threads: int) -> np.ndarray:
    """Return those of the local maxima `tops` (flat indices) that are also peaks of the Gaussian-blurred distance.

    Other voxels need no test, since a peak that is not a local maximum would be dropped as a saddle or a ridge.
    """
    weights = np.exp(-0.5 * (np.arange(3) / SIGMA) ** 2)
    weights /= 2 * weights.sum() - weights[0]
    ball = np.array(list(itertools.product(range(-REACH, REACH + 1), repeat=3)))
    lengths = (ball**2).sum(axis=1)
    nearest_first = ball[np.argsort(lengths, kind="stable")][1 : np.count_nonzero(lengths < REACH**2)]
    is_peak = np.empty(len(tops), bool)

    def judge(start: int, stop: int) -> None:
        blur = _Blur(tuple(weights), np.empty((3, 5), np.float32), np.full(CACHE_SLOTS, -1), np.empty(CACHE_SLOTS))
        _judge_tops(start, stop, squared, tops, nearest_first, blur, is_peak)

    in_parallel(judge, len(tops), threads, pieces=4)
    return tops[is_peak]


def _not_crowded(squared: np.ndarray, points: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return for each group of peak voxels whether to keep it as a marker.

    Of two groups that are nearer to each other than to the solid, the one with the smaller distance is dropped.
    `points` has the z, y and x of each peak voxel, and `group` its group.
    """
    sizes = np.bincount(group)
    keep = np.ones(len(sizes), bool)
    if len(sizes) > 1:
        centres = np.column_stack([np.bincount(group, column) / sizes for column in points.T]).astype(int)
        height = np.sqrt(squared[tuple(centres.T)].astype(np.float64))
        distances, neighbours = KDTree(centres).query(centres, k=2)  # the first neighbour of a centre is itself
        distance = distances[:, 1]
        nearest = neighbours[:, 1]
        own = np.arange(len(sizes))
        lower = (height < height[nearest]) | ((height == height[nearest]) & (own < nearest))
        keep[np.where(lower, own, nearest)[distance <= height]] = False
    return keep


@inline
def _reflect(index: int, size: int) -> int:
    """Map an index beyond either end of an axis back inside, as the "reflect" mode of `scipy.ndimage` does."""
    return min(max(-1 - index, index), max(2 * size - 1 - index, 0), size - 1)


@inline
def _weighted(line: np.ndarray, weights: tuple[float, ...]) -> float:
    """Return the weighted sum of five values, with symmetric `weights` for the offsets 0, 1 and 2 from the middle."""
    far = np.float64(line[0]) + line[4]
    near = np.float64(line[1]) + line[3]
    return weights[0] * line[2] + weights[2] * far + weights[1] * near


@inline
def _blurred(squared: np.ndarray, at: tuple[int, int, int], blur: _Blur) -> float:
    """Return the Gaussian-blurred distance at the voxel `at`, from the squared distance map.

    The result is rounded as in SciPy's `gaussian_filter`, so that the same voxels tie as in PoreSpy.
    """
    nz, ny, nx = squared.shape
    z, y, x = at
    weights, lines, voxels, values = blur
    voxel = (z * ny + y) * nx + x
    if voxels[voxel % CACHE_SLOTS] == voxel:
        return float(values[voxel % CACHE_SLOTS])
    for i in range(5):
        for j in range(5):
            in_plane = _reflect(y + j - 2, ny) * nx + _reflect(x + i - 2, nx)
            for k in range(5):
                near = peek(squared, _reflect(z + k - 2, nz) * ny * nx + in_plane)
                lines[0, k] = np.sqrt(np.float32(near))
            lines[1, j] = _weighted(lines[0], weights)
        lines[2, i] = _weighted(lines[1], weights)
    voxels[voxel % CACHE_SLOTS] = voxel
    values[voxel % CACHE_SLOTS] = np.float32(_weighted(lines[2], weights))
    return float(values[voxel % CACHE_SLOTS])


@kernel
def _judge_tops(
    start: int, stop: int, squared: np.ndarray, tops: np.ndarray, ball: np.ndarray, blur: _Blur, is_peak: np.ndarray
) -> None:
    """Set `is_peak` for `tops[start:stop]`: true if no voxel at the offsets `ball` has a higher blurred distance.

    A first pass uses bounds on the blur. The blur itself is computed only where the bounds do not decide.
    """
    nz, ny, nx = squared.shape
    for index in range(start, stop):
        coming = tops[min(index + TOPS_AHEAD, stop - 1)]
        for plane in range(1 - REACH, REACH):
            for row in range(1 - REACH, REACH):
                prefetch(squared, coming + (plane * ny + row) * nx)
        z, y, x = place_of(tops[index], ny, nx)
        height = np.sqrt(np.float64(squared[z, y, x])) + MAX_BLUR_CHANGE
        for is_exact in False, True:
            if is_exact:
                height = _blurred(squared, (z, y, x), blur)
            is_peak[index] = True
            for offset in range(len(ball)):
                k = z + ball[offset, 0]
                j = y + ball[offset, 1]
                i = x + ball[offset, 2]
                if 0 <= k < nz and 0 <= j < ny and 0 <= i < nx:
                    other = np.sqrt(np.float64(squared[k, j, i]))
                    if not other:
                        other = SOLID_HEIGHT
                    elif is_exact and other + MAX_BLUR_CHANGE > height:
                        other = _blurred(squared, (k, j, i), blur)
                    else:
                        other -= MAX_BLUR_CHANGE
                    if other > height:
                        is_peak[index] = False
                        break
            if not is_peak[index]:
                break


@kernel
def _judge_plateaus(squared: np.ndarray, peaks: np.ndarray, verdict: np.ndarray, plateau: np.ndarray) -> None:
    """Mark in `verdict` the plateau of equal distance around each peak as a SUMMIT or a SLOPE.

    A SLOPE has a higher voxel beside it, so it is a saddle or a ridge, and gives no marker.
    `plateau` is scratch for the flat indices of one plateau.
    """
    nz, ny, nx = squared.shape
    flat = flattened(squared)
    for peak in peaks:
        if verdict[peak]:
            continue
        plateau[0] = peak
        verdict[peak] = SUMMIT
        size = 1
        visited = 0
        result = SUMMIT
        while visited < size and result == SUMMIT:
            voxel = np.int64(plateau[visited])
            visited += 1
            z, y, x = voxel // (ny * nx), voxel // nx % ny, voxel % nx
            for k in range(max(z - 1, 0), min(z + 2, nz)):
                for j in range(max(y - 1, 0), min(y + 2, ny)):
                    for other in range((k * ny + j) * nx + max(x - 1, 0), (k * ny + j) * nx + min(x + 2, nx)):
                        if flat[other] > flat[peak] or (flat[other] == flat[peak] and verdict[other] == SLOPE):
                            result = SLOPE
                        elif flat[other] == flat[peak] and not verdict[other]:
                            plateau[size] = other
                            verdict[other] = SUMMIT
                            size += 1
        for index in range(size):
            verdict[plateau[index]] = result
