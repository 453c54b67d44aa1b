"""The estimated memory and time of a computation.

Each package declares its own costs. The rates are rounded up from the jobs measured in docs/cluster.md, or are
estimates where no job was measured. The times are for one slow core.
"""

from typing import NamedTuple


class Cost(NamedTuple):
    """A job's memory and time.

    The job checks that `working_bytes` are free; a scheduler adds `base_mb` and the image.
    """

    base_mb: float
    bytes_per_voxel: float
    ns_per_voxel: float
    bytes_per_pore_voxel: float = 0
    ns_per_pore_voxel: float = 0

    def working_bytes(self, voxels: float, pore_voxels: float = 0) -> float:
        """Return the memory in use at the peak."""
        return self.bytes_per_voxel * voxels + self.bytes_per_pore_voxel * pore_voxels

    def seconds(self, voxels: float, pore_voxels: float = 0) -> float:
        """Return the time that the job takes on one core."""
        return (self.ns_per_voxel * voxels + self.ns_per_pore_voxel * pore_voxels) / 1e9
