"""Split a phase into pores or grains, by the SNOW watershed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from liets import progress
from liets.compute.memory import require_memory
from liets.errors import LietsError

Segmentation = Literal["fast", "porespy"]
BYTES_PER_VOXEL = {"fast": 10, "porespy": 60}


@dataclass(frozen=True)
class Regions:
    """A watershed of one phase."""

    labels: np.ndarray  # int32 from 1; 0 outside the phase, and in specks too thin to have a peak
    squared_distance: np.ndarray  # to the other phase, as `squared_distance` gives it


def segment(mask: np.ndarray, segmentation: Segmentation, threads: int) -> Regions:
    """The regions of the boolean image `mask`."""
    # Numba takes a second to load, which steps that only read regions are spared.
    from liets.morphology.distance import squared_distance
    from liets.morphology.peaks import find_markers
    from liets.morphology.watershed import flood

    if segmentation not in BYTES_PER_VOXEL:
        raise LietsError(f"segmentation must be fast or porespy, not {segmentation!r}.")
    require_memory(BYTES_PER_VOXEL[segmentation] * mask.size, "The watershed")
    progress.report("Watershed", 0)
    squared = squared_distance(mask, threads)
    progress.report("Watershed", 0.1)
    if mask.all() or not mask.any():
        labels = mask.astype(np.int32)
    elif segmentation == "porespy":
        labels = _porespy_labels(mask, threads)
    else:
        labels = flood(squared, *find_markers(squared, threads))
    progress.report("Watershed", 1)
    return Regions(labels, squared)


def _porespy_labels(mask: np.ndarray, threads: int) -> np.ndarray:
    import porespy

    porespy.settings.ncores = threads
    # The serial watershed: the chunked one crops odd shapes and finds more regions.
    return porespy.filters.snow_partitioning(mask.squeeze()).regions.astype(np.int32).reshape(mask.shape)


def region_volumes(labels: np.ndarray) -> np.ndarray:
    """Voxels with each label, from 0."""
    count = int(labels.max()) + 1
    return sum((np.bincount(plane.ravel(), minlength=count) for plane in labels), np.zeros(count, np.int64))
