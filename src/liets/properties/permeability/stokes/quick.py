"""Stokes flow for other measurements: a rough permeability to scale by, and the flow through one fluid's voxels."""

import math

import numpy as np

from liets.images.volume import ARRAY_AXIS, Volume, central
from liets.morphology.balls import STEPS, ball_radii, critical_radius
from liets.morphology.distance import squared_distance
from liets.morphology.paths import Paths
from liets.properties.permeability.stokes.solver import Stokes
from liets.solvers.outcome import Stopping
from liets.solvers.problem import SolverOptions
from liets.units import in_millidarcy

EDGE = 160  # Flow is solved in at most this many voxels, cubed.
MIN_THROAT_VOXELS = 2.5  # Subsampling must leave the critical throat at least this wide.
SEARCHED_EDGE = 240  # Unless the caller knows the critical throats, they are measured in a central cube of this edge.
TOLERANCE = 0.03


def quick_permeability(volume: Volume, threads: int, critical: dict[str, int] | None = None) -> tuple[float, str]:
    """Estimate the open pores' permeability in mD. Return it with a phrase for the user that says how it was found.

    Stokes flow is solved along the axis with the widest critical throat, in an image that is subsampled or cropped to
    at most 160³ voxels. `critical` gives the critical throat radius along "x", "y" and "z", in 1/32 of a voxel, if the
    caller has already measured it.
    """
    if critical is None:
        pore = central(volume.voxels, SEARCHED_EDGE) == volume.pore_value
        if pore.all():
            return 0.0, "not computed, because the centre of the image has no solid"
        radii = ball_radii(squared_distance(pore, threads), threads)
        axes = [name for name, size in zip("xyz", volume.shape, strict=True) if size > 1]
        critical = {name: critical_radius(radii, ARRAY_AXIS[name]) for name in axes or "x"}
    axis = max(critical, key=critical.__getitem__)
    throat_voxels = 2 * critical[axis] / STEPS

    step_to_fit = math.ceil(volume.voxels.size ** (1 / 3) / EDGE - 0.01)
    step = max(1, min(step_to_fit, int(throat_voxels / MIN_THROAT_VOXELS)))
    subsampled = volume.voxels[::step, ::step, ::step]
    part = central(subsampled, EDGE) if subsampled.size > EDGE**3 else subsampled
    permeability = 0.0
    if throat_voxels:
        permeability, _ = plain_permeability(part == volume.pore_value, ARRAY_AXIS[axis], TOLERANCE, threads)

    source = f"Stokes flow along {axis}"
    if step > 1:
        source += f", subsampled by a factor of {step}"
    if part.size < subsampled.size:
        source += f", in the central {' x '.join(map(str, part.shape[::-1]))} voxels"
    return in_millidarcy(permeability, step * volume.voxel_size_um), source


def plain_permeability(fluid: np.ndarray, axis: int, tolerance: float, threads: int) -> tuple[float, bool]:
    """Return the Stokes permeability in voxels² of the boolean image `fluid`, and whether the solver converged.

    The flow is along the array `axis` (0 is z), between fixed pressures. The permeability is 0 if no path crosses.
    """
    paths = Paths.through(fluid, axis)
    if not paths.pores.any():
        return 0.0, True
    flow = Stokes(paths, SolverOptions(Stopping(tolerance), threads, currents=False)).solve(axis, is_last=True)
    return flow.permeability, flow.converged
