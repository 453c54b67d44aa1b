"""Split a phase into pores or grains, by the SNOW watershed."""

from dataclasses import dataclass

import numpy as np

from liets import progress
from liets.errors import check_choice
from liets.jit.kernels import kernel
from liets.jit.memory import require_memory
from liets.jit.simd import flattened
from liets.jit.threads import by_planes
from liets.morphology.basins import divide
from liets.morphology.distance import squared_distance
from liets.morphology.settings import SEGMENTATIONS
from liets.morphology.slopes import Slopes
from liets.morphology.watershed import flood
from liets.optional import require

COUNTERS = 4  # for each label, so that a run of voxels does not wait on one


@dataclass(frozen=True)
class Regions:
    """A watershed of one phase."""

    labels: np.ndarray  # int32 from 1; 0 outside the phase, and in specks too thin to have a peak
    squared_distance: np.ndarray  # to the other phase, as `squared_distance` gives it


def segment(mask: np.ndarray, segmentation: str, threads: int, by_basins: bool = False) -> Regions:
    """Return the regions of the boolean image `mask`."""
    check_choice("segmentation", segmentation, SEGMENTATIONS)
    require_memory(SEGMENTATIONS[segmentation].cost.working_bytes(mask.size), "The watershed")
    progress.report("Watershed", 0)
    squared = squared_distance(mask, threads)
    if mask.all() or not mask.any():
        regions = Regions(mask.astype(np.int32), squared)
    elif segmentation == "porespy":
        regions = Regions(_porespy_labels(mask, threads), squared)
    else:
        return watershed(squared, threads, by_basins)
    progress.report("Watershed", 1)
    return regions


def watershed(squared: np.ndarray, threads: int, by_basins: bool = False) -> Regions:
    """Return the regions of a squared distance map.

    Flooding the voxels follows PoreSpy most closely, and is the quicker in a thin phase. In a thick one, flooding
    `by_basins` takes under half the time.
    """
    from liets.morphology.peaks import find_markers  # it loads SciPy, which a step that only reads regions is spared

    progress.report("Watershed", 0.2)
    slopes = Slopes.of(squared, threads)
    markers = find_markers(slopes, threads)
    progress.report("Watershed", 0.4)
    labels = divide(slopes, *markers, threads) if by_basins else flood(squared, *markers, threads)
    progress.report("Watershed", 1)
    return Regions(labels, squared)


def _porespy_labels(mask: np.ndarray, threads: int) -> np.ndarray:
    require("porespy", "Segmentation porespy")
    import porespy

    porespy.settings.ncores = threads
    # The serial watershed: the chunked one crops odd shapes and finds more regions.
    return porespy.filters.snow_partitioning(mask.squeeze()).regions.astype(np.int32).reshape(mask.shape)


def region_volumes(labels: np.ndarray, threads: int = 1) -> np.ndarray:
    """Count the voxels with each label, from 0."""
    flat = np.ascontiguousarray(labels).reshape(-1)
    count = int(max(by_planes(np.max, threads, flat))) + 1

    def counted(part: np.ndarray) -> np.ndarray:
        _count_labels(part, counts := np.zeros((count, COUNTERS), np.int64))
        return np.asarray(counts.sum(axis=1))

    return np.asarray(np.sum(by_planes(counted, threads, flat), axis=0))


@kernel
def _count_labels(labels: np.ndarray, counts: np.ndarray) -> None:
    flat = flattened(counts)
    for voxel in range(len(labels)):
        flat[np.uint64(COUNTERS * np.int64(labels[voxel]) + voxel % COUNTERS)] += 1
