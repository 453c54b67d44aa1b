"""Markers for the watershed: the peaks of the distance map, trimmed as in SNOW.

Gostick 2017, Phys. Rev. E 96, 023307, with PoreSpy's defaults.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened
from liets.jit.threads import in_parallel, zeros
from liets.morphology.queues import place_of
from liets.morphology.slopes import Slopes

SIGMA = 0.4  # of the blur, in voxels
MOST_BLURRED = 0.25  # that blur moves a distance by less, since no slope is steeper than 1
REACH = 4  # a peak is the highest voxel nearer than this
SOLID_HEIGHT = 2.0  # solid counts as this high, so nothing thinner has a peak
SUMMIT, SLOPE = 1, 2
REMEMBERED = 65_521  # blurred values, since the voxels of a plateau all ask for each other's. It is a prime


class _Blur(NamedTuple):
    weights: tuple[float, ...]
    lines: np.ndarray  # scratch
    voxels: np.ndarray  # that were last blurred, by their remainders
    values: np.ndarray


def find_markers(slopes: Slopes, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the flat indices of the marker voxels of a squared distance map, and the region, from 1, of each."""
    squared = slopes.squared
    peaks = _blurred_peaks(squared, slopes.tops, threads)
    verdict = zeros((squared.size,), np.uint8, threads)
    # Room for one plateau of every voxel. Little of it is ever touched.
    _judge_plateaus(squared, peaks, verdict, np.empty(squared.size, np.uint32 if squared.size < 2**32 else np.int64))
    peaks = peaks[verdict[peaks] == SUMMIT]
    if not len(peaks):
        return peaks, peaks
    points = np.column_stack(np.unravel_index(peaks, squared.shape))
    touching = KDTree(points).query_pairs(1, p=np.inf, output_type="ndarray")
    graph = coo_array((np.ones(len(touching)), touching.T), shape=(len(peaks),) * 2)
    group = connected_components(graph, directed=False)[1]
    keep = _not_crowded(squared, points, group)
    return peaks[keep[group]], np.cumsum(keep)[group[keep[group]]]


def _blurred_peaks(squared: np.ndarray, tops: np.ndarray, threads: int) -> np.ndarray:
    """Keep the tops that are peaks of the blurred distance. No other peak could lie on a summit."""
    weights = np.exp(-0.5 * (np.arange(3) / SIGMA) ** 2)
    weights /= 2 * weights.sum() - weights[0]
    ball = np.array(list(itertools.product(range(-REACH, REACH + 1), repeat=3)))
    lengths = (ball**2).sum(axis=1)
    nearest_first = ball[np.argsort(lengths, kind="stable")][1 : np.count_nonzero(lengths < REACH**2)]
    is_peak = np.empty(len(tops), bool)

    def judge(start: int, stop: int) -> None:
        blur = _Blur(tuple(weights), np.empty((3, 5), np.float32), np.full(REMEMBERED, -1), np.empty(REMEMBERED))
        _judge_tops(start, stop, squared, tops, nearest_first, blur, is_peak)

    in_parallel(judge, len(tops), threads, pieces=4)
    return tops[is_peak]


def _not_crowded(squared: np.ndarray, points: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Of two peaks nearer to each other than to the solid, drop the lower."""
    sizes = np.bincount(group)
    keep = np.ones(len(sizes), bool)
    if len(sizes) > 1:
        centres = np.column_stack([np.bincount(group, column) / sizes for column in points.T]).astype(int)
        height = np.sqrt(squared[tuple(centres.T)].astype(np.float64))
        distance, nearest = (found[:, 1] for found in KDTree(centres).query(centres, k=2))
        own = np.arange(len(sizes))
        lower = (height < height[nearest]) | ((height == height[nearest]) & (own < nearest))
        keep[np.where(lower, own, nearest)[distance <= height]] = False
    return keep


@inline
def _reflect(index: int, size: int) -> int:
    return min(max(-1 - index, index), max(2 * size - 1 - index, 0), size - 1)


@inline
def _weighted(line: np.ndarray, weights: tuple[float, ...]) -> float:
    far, near = np.float64(line[0]) + line[4], np.float64(line[1]) + line[3]
    return weights[0] * line[2] + weights[2] * far + weights[1] * near


@inline
def _blurred(squared: np.ndarray, at: tuple[int, int, int], blur: _Blur) -> float:
    """Return the blurred distance at a voxel. It rounds as SciPy's Gaussian filter does, so the same voxels tie."""
    nz, ny, nx = squared.shape
    z, y, x = at
    weights, lines, voxels, values = blur
    voxel = (z * ny + y) * nx + x
    if voxels[voxel % REMEMBERED] == voxel:
        return float(values[voxel % REMEMBERED])
    for i in range(5):
        for j in range(5):
            for k in range(5):
                near = squared[_reflect(z + k - 2, nz), _reflect(y + j - 2, ny), _reflect(x + i - 2, nx)]
                lines[0, k] = np.sqrt(np.float32(near))
            lines[1, j] = _weighted(lines[0], weights)
        lines[2, i] = _weighted(lines[1], weights)
    voxels[voxel % REMEMBERED] = voxel
    values[voxel % REMEMBERED] = np.float32(_weighted(lines[2], weights))
    return float(values[voxel % REMEMBERED])


@kernel
def _judge_tops(
    start: int, stop: int, squared: np.ndarray, tops: np.ndarray, ball: np.ndarray, blur: _Blur, is_peak: np.ndarray
) -> None:
    """A top is a peak unless a voxel within the ball is higher. Only where that is close is the blur worked out."""
    nz, ny, nx = squared.shape
    for index in range(start, stop):
        z, y, x = place_of(tops[index], ny, nx)
        height = np.sqrt(np.float64(squared[z, y, x])) + MOST_BLURRED
        for is_exact in False, True:
            if is_exact:
                height = _blurred(squared, (z, y, x), blur)
            is_peak[index] = True
            for offset in range(len(ball)):
                k, j, i = z + ball[offset, 0], y + ball[offset, 1], x + ball[offset, 2]
                if 0 <= k < nz and 0 <= j < ny and 0 <= i < nx:
                    other = np.sqrt(np.float64(squared[k, j, i]))
                    if not other:
                        other = SOLID_HEIGHT
                    elif is_exact and other + MOST_BLURRED > height:
                        other = _blurred(squared, (k, j, i), blur)
                    else:
                        other -= MOST_BLURRED
                    if other > height:
                        is_peak[index] = False
                        break
            if not is_peak[index]:
                break


@kernel
def _judge_plateaus(squared: np.ndarray, peaks: np.ndarray, verdict: np.ndarray, plateau: np.ndarray) -> None:
    """A peak's plateau is a summit if it has nothing higher beside it. Otherwise it is a saddle or a ridge."""
    nz, ny, nx = squared.shape
    flat = flattened(squared)
    for peak in peaks:
        if verdict[peak]:
            continue
        plateau[0], verdict[peak] = peak, SUMMIT
        size, visited, result = 1, 0, SUMMIT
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
                            plateau[size], verdict[other] = other, SUMMIT
                            size += 1
        for index in range(size):
            verdict[plateau[index]] = result
