"""A rough permeability, for the measurements that only scale by one or stand beside it."""

import math

from liets.images.volume import ARRAY_AXIS, Volume, central
from liets.morphology.balls import STEPS, ball_radii, critical_radius
from liets.morphology.distance import squared_distance
from liets.properties.permeability.stokes.plain import plain_permeability
from liets.units import in_millidarcy

EDGE = 160  # voxels, of the image that is solved
FEWEST_THROAT_VOXELS = 2.5  # that thinning the image must leave
SEARCHED_EDGE = 240  # in which the throats are measured, unless they are known


def quick_permeability(volume: Volume, threads: int, critical: dict[str, int] | None = None) -> tuple[float, str]:
    """Return that of the open pores in mD, from a thinned or cropped image, and words that say which.

    It is along the axis with the widest throats. Their `critical` radii, by axis, may be known already.
    """
    if critical is None:
        pore = central(volume.voxels, SEARCHED_EDGE) == volume.pore_value
        if pore.all():
            return 0.0, "none, since the image's middle has no walls"
        radii = ball_radii(squared_distance(pore, threads), threads)
        axes = [name for name, size in zip("xyz", volume.shape, strict=True) if size > 1]
        critical = {name: critical_radius(radii, ARRAY_AXIS[name]) for name in axes or "x"}
    axis = max(critical, key=critical.__getitem__)
    throat_voxels = 2 * critical[axis] / STEPS
    step = max(
        1, min(math.ceil(volume.voxels.size ** (1 / 3) / EDGE - 0.01), int(throat_voxels / FEWEST_THROAT_VOXELS))
    )
    thinned = volume.voxels[::step, ::step, ::step]
    part = central(thinned, EDGE) if thinned.size > EDGE**3 else thinned
    found = plain_permeability(part == volume.pore_value, ARRAY_AXIS[axis], 0.03, threads)[0] if throat_voxels else 0.0
    source = f"Stokes flow along {axis}" + f", in one voxel of {step} each way" * (step > 1)
    source += f", in the central {' x '.join(map(str, part.shape[::-1]))}" * (part.size < thinned.size)
    return in_millidarcy(found, step * volume.voxel_size_um), source
