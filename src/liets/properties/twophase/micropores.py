"""Drainage of porous phases, by the throats that their materials give. The open pores beside them drain first."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from liets.materials.composition import Composition

RADIUS_STEP = 1.05  # beyond the image's own curve


class Draining(NamedTuple):
    """One porous phase."""

    share: float  # of all the pores
    radii_um: np.ndarray  # rising, at equal steps of its saturation


def draining_phases(composition: "Composition | None") -> list[Draining]:
    """List the porous phases, if all have throats. Otherwise they count as connate water."""
    if not composition or not all(phase.material.throat_diameters_um for phase in composition.porous):
        return []
    return [
        Draining(
            phase.fraction * phase.porosity / composition.total_porosity,
            np.sort(phase.material.throat_diameters_um or ()) / 2,
        )
        for phase in composition.porous
    ]


def with_draining_phases(
    radii_um: np.ndarray, saturation: np.ndarray, phases: list[Draining]
) -> tuple[np.ndarray, np.ndarray]:
    """Return a curve, by falling radius, in which the `phases` drain too. In the given one they stay wet."""
    narrowest = min(phase.radii_um[0] for phase in phases) / RADIUS_STEP
    count = max(0, math.ceil(math.log(radii_um[-1] / narrowest, RADIUS_STEP)))
    radii_um = np.append(radii_um, radii_um[-1] / RADIUS_STEP ** np.arange(1, count + 1))
    saturation = np.append(saturation, np.full(count, saturation[-1]))
    for share, throats in phases:
        saturation -= share * np.interp(np.log(radii_um), np.log(throats), np.linspace(1, 0, len(throats)))
    return radii_um, saturation.clip(0)
