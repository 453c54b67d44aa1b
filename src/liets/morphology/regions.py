"""Divide the pore space into pores, or the solid into grains, by the SNOW watershed.

The height of a voxel is its squared distance to the other phase. The trimmed peaks of that map are the markers (see
`liets.morphology.peaks`), and each marker's region grows downhill through the voxels' faces, highest voxels first.
Regions therefore meet at throats, or at grain contacts. Reference: Gostick 2017, Phys. Rev. E 96, 023307.
"""

import math
from dataclasses import dataclass

import numpy as np

from liets import progress
from liets.errors import check_choice
from liets.jit.kernels import inline, kernel
from liets.jit.memory import require_memory
from liets.jit.simd import flattened, peek
from liets.jit.threads import by_planes
from liets.morphology.basins import Slopes, divide
from liets.morphology.distance import squared_distance
from liets.morphology.queues import BLOCK, Queue, fetch_ahead, place_of, pop, push, queue_for
from liets.morphology.settings import SEGMENTATIONS
from liets.optional import require
from liets.storage.files import PathLike
from liets.storage.results import read_arrays, write_arrays

COUNTERS = 4  # for each label, so that consecutive voxels with one label do not wait on a single counter


@dataclass(frozen=True)
class Regions:
    """The watershed regions of one phase, pores or grains: an image of labels, and the distance map behind them."""

    labels: np.ndarray  # integers from 1; 0 outside the phase, and in specks too thin to have a peak
    squared_distance: np.ndarray  # uint16: to the nearest voxel of the other phase, in voxels²


def segment(mask: np.ndarray, segmentation: str, threads: int, by_basins: bool = False) -> Regions:
    """Divide the true voxels of the boolean image `mask` into regions, by a watershed of their distance map.

    `segmentation` is "fast" for the watershed of liets, or "porespy" for PoreSpy's. With `by_basins`, the fast one
    floods a graph of basins instead of the voxels, which is quicker for a thick phase such as the grains.
    """
    check_choice("segmentation", segmentation, SEGMENTATIONS)
    require_memory(SEGMENTATIONS[segmentation].cost.working_bytes(mask.size), "The watershed")
    progress.report("Watershed", 0)
    squared = squared_distance(mask, threads)
    if mask.all() or not mask.any():
        regions = Regions(mask.astype(np.int32), squared)
    elif segmentation == "porespy":
        regions = Regions(_porespy_labels(mask, threads), squared)
    else:
        del mask  # which frees it, unless the caller keeps it
        return watershed(squared, threads, by_basins)
    progress.report("Watershed", 1)
    return regions


def watershed(squared: np.ndarray, threads: int, by_basins: bool = False) -> Regions:
    """Divide a phase into regions by the SNOW watershed of its squared distance map.

    By default the voxels are flooded, which follows PoreSpy most closely, and is quicker in a thin phase such as the
    pores. In a thick phase, flooding a graph of basins (`by_basins`) takes under half the time.
    """
    from liets.morphology.peaks import find_markers  # this imports SciPy, which reading stored regions does not need

    progress.report("Watershed", 0.2)
    slopes = Slopes.of(squared, threads)
    markers = find_markers(slopes, threads)
    progress.report("Watershed", 0.4)
    labels = divide(slopes, *markers, threads) if by_basins else flood(squared, *markers, threads)
    progress.report("Watershed", 1)
    return Regions(labels, squared)


def flood(heights: np.ndarray, markers: np.ndarray, regions: np.ndarray, threads: int = 1) -> np.ndarray:
    """Run a marker watershed over the voxels whose integer `heights` are above 0, highest first.

    `markers` holds the flat indices of the marker voxels, and `regions` the label of each. Return an image of
    labels, with 0 where no marker reaches.
    """
    queue = queue_for(heights, threads)
    # The labels are the largest array of a watershed, and 16 bits are enough for most rocks.
    dtype = np.int16 if max(len(queue.tails), regions.max(initial=0)) < 2**15 else np.int32
    labels = np.empty(heights.shape, dtype)  # until labelled, a voxel holds minus its height
    by_planes(lambda source, target: np.negative(source, out=target, dtype=dtype), threads, heights, labels)
    _flood(labels, markers, regions, queue)
    by_planes(lambda part: np.maximum(part, 0, out=part), threads, labels)
    return labels


@inline
def _visit(labels: np.ndarray, voxel: int, label: int, level: int, queue: Queue) -> None:
    """If `voxel` is in the phase and unlabelled, give it `label`, and queue it by its height but at most at `level`."""
    if peek(labels, voxel) < 0:
        push(queue, min(-np.int64(peek(labels, voxel)), level), voxel)
        labels[np.uint64(voxel)] = label


@kernel
def _flood(labels: np.ndarray, markers: np.ndarray, regions: np.ndarray, queue: Queue) -> None:
    """Grow the labels `regions` from the flat indices `markers`, in place. Unlabelled voxels hold -height."""
    nz, ny, nx = labels.shape
    flat = flattened(labels)
    plane = ny * nx
    levels = len(queue.tails)
    for index in range(len(markers)):
        _visit(flat, markers[index], regions[index], levels, queue)
    for level in range(levels - 1, 0, -1):
        head = level * BLOCK
        while head != peek(queue.tails, level):
            fetch_ahead(queue, head, labels)
            voxel, head = pop(queue, head)
            z, y, x = place_of(voxel, ny, nx)
            label = peek(flat, voxel)
            # At the image's face the step is multiplied by 0, which avoids a branch: the voxel visits itself.
            _visit(flat, voxel - plane * (z > 0), label, level, queue)
            _visit(flat, voxel - nx * (y > 0), label, level, queue)
            _visit(flat, voxel - (x > 0), label, level, queue)
            _visit(flat, voxel + (x < nx - 1), label, level, queue)
            _visit(flat, voxel + nx * (y < ny - 1), label, level, queue)
            _visit(flat, voxel + plane * (z < nz - 1), label, level, queue)


def _porespy_labels(mask: np.ndarray, threads: int) -> np.ndarray:
    """Return the int32 labels of the regions that PoreSpy's `snow_partitioning` finds in a boolean image."""
    require("porespy", "`segmentation: porespy`")
    import porespy

    porespy.settings.ncores = threads
    # This is PoreSpy's serial watershed. Its parallel version crops images of odd shapes, and finds more regions.
    return porespy.filters.snow_partitioning(mask.squeeze()).regions.astype(np.int32).reshape(mask.shape)


def region_volumes(labels: np.ndarray, threads: int = 1) -> np.ndarray:
    """Count the voxels with each label, as `np.bincount` does: entry i of the result is the count of label i."""
    flat = np.ascontiguousarray(labels).reshape(-1)
    count = int(max(by_planes(np.max, threads, flat))) + 1

    def counted(part: np.ndarray) -> np.ndarray:
        counts = np.zeros((count, COUNTERS), np.int64)
        _count_labels(part, counts)
        return np.asarray(counts.sum(axis=1))

    return np.asarray(np.sum(by_planes(counted, threads, flat), axis=0))


@kernel
def _count_labels(labels: np.ndarray, counts: np.ndarray) -> None:
    """Count the flat `labels` into `counts`, which has a row for each label. The sum of a row is that label's count."""
    flat = flattened(counts)
    for voxel in range(len(labels)):
        flat[np.uint64(COUNTERS * np.int64(labels[voxel]) + voxel % COUNTERS)] += 1


def write_regions(regions: Regions, path: PathLike) -> None:
    """Write watershed regions to a .npz file. Only the voxels of the phase are stored, which compresses much faster."""
    inside = regions.squared_distance > 0
    arrays = {"labels": regions.labels[inside].astype(np.int32), "squared_distance": regions.squared_distance[inside]}
    write_arrays(path, "regions", {"array_shape": inside.shape}, arrays | {"inside": np.packbits(inside)})


def read_regions(path: PathLike) -> Regions:
    """Read the labels and the squared distance map of a watershed from a .npz file that `write_regions` wrote."""
    facts, arrays = read_arrays(path, "regions")
    shape = facts["array_shape"]
    inside = np.unpackbits(arrays.pop("inside"), count=math.prod(shape)).view(bool).reshape(shape)
    images = {name: np.zeros(shape, values.dtype) for name, values in arrays.items()}
    for name, values in arrays.items():
        images[name][inside] = values
    return Regions(**images)
