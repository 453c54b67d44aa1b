"""The first step of every method: which pores lie on a path across the image."""

import numpy as np

from liets.catalogue import FLOW_PATHS
from liets.compute.memory import require_memory
from liets.errors import LietsError, check_choice
from liets.morphology.connectivity import flowing_pores
from liets.volume import ARRAY_AXIS, Volume


def flow_paths(volume: Volume, axis: str, periodic: bool) -> tuple[np.ndarray, list[int]]:
    """Those pores, and for periodic flow one voxel in each of their clusters."""
    check_choice("axis", axis, "xyz")
    if volume.voxels.shape[ARRAY_AXIS[axis]] == 1:
        raise LietsError(f"The image is one voxel thick along {axis}, so it is 2D. Choose an axis in its plane.")
    require_memory(FLOW_PATHS.cost.working_bytes(volume.voxels.size), "Finding the flow paths")
    return flowing_pores(volume.pore, ARRAY_AXIS[axis], periodic)
