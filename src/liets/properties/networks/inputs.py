"""What every extraction method is given."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from liets.images.volume import Volume

if TYPE_CHECKING:
    from liets.morphology.regions import Regions


class Extraction(NamedTuple):
    """What a network method is given. It returns a network's arrays in voxels."""

    volume: Volume
    flowing: np.ndarray  # the pores on a path
    squared_distance: np.ndarray  # in all the pores. The method may overwrite it
    axis: int  # of the array; boundary pores lie across it
    segmentation: str
    regions: "Regions | None"
    threads: int
