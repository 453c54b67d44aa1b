"""Physical constants and conversions of units."""

M2_PER_MILLIDARCY = 9.869233e-16
VISCOSITY_PA_S = 1e-3  # of water, for velocities and conductances


def in_millidarcy(permeability: float, voxel_size_um: float) -> float:
    """Convert a permeability from voxels²."""
    return permeability * (voxel_size_um * 1e-6) ** 2 / M2_PER_MILLIDARCY
