"""The estimated memory that fitting a twin to a scan needs. Planning a study reads this, so it imports nothing slow."""

from liets.jit.costs import Cost

FIT_COST = Cost(base_mb=1500, bytes_per_voxel=4, ns_per_voxel=0)
