"""Capillary pressure against saturation, in drainage."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from liets import progress
from liets.errors import LietsError, announce, check_choice
from liets.images.volume import ARRAY_AXIS, Axis, Volume
from liets.jit.memory import require_memory
from liets.jit.threads import thread_count
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.materials.fluids import (
    GRAVITY_M_PER_S2,
    MERCURY,
    FluidsName,
    checked_densities,
    choose_fluids,
    connate_share,
    name_of_pair,
    with_connate_water,
)
from liets.measurement import Values, build
from liets.morphology.balls import STEPS
from liets.morphology.scale import warnings_about_sample
from liets.properties.permeability.stokes.quick import quick_permeability
from liets.properties.twophase.invasion import RESOLVED, Pores, wetting_saturations
from liets.properties.twophase.micropores import draining_phases, with_draining_phases
from liets.properties.twophase.settings import CAPILLARY_COST, CLASSES_PER_DECADE
from liets.properties.twophase.tables import CAPILLARY
from liets.showing import Drawing, Result, TableContents
from liets.units import M2_PER_MILLIDARCY

PRESSURE_STEP = 1.01
MOST_UNRESOLVED = 1 / 3  # of the pore volume


@dataclass(frozen=True, kw_only=True)
class Capillary(Result):
    """A drainage curve.

    Attributes
    ----------
    pressure_Pa, wetting_saturation, leverett_j
        The curve, from low pressure to high. Saturation is of all the pores, so sealed ones stay wet.
    breakthrough_pressure_Pa
        At which the fluid first crosses the image: along ``axis``, or else along any. None if it never does.
    resolved_up_to_Pa
        Above this, the menisci are under two voxels in radius, and the curve shows the image more than the rock.
    throat_diameter_um, throat_volume_fraction
        Classes of throat size, and the share of the pore volume that is entered through each.
    permeability_mD, permeability_source
        What scales ``leverett_j``, and where it came from. J is None if that is 0.
    densities_kg_per_m3, height_m
        If those were given: the height above the free-water level at which the rock has each saturation.
    entry_radius_um
        With ``radii=True``, indexed ``(z, y, x)``: the meniscus radius at which each voxel drains, or 0.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> curve = liets.capillary(rock)
    >>> curve.fluids, curve.tension_mN_per_m
    ('mercury-air', 485.0)
    """

    axis: str | None
    fluids: str = MERCURY
    connate_water: float = 0.0
    tension_mN_per_m: float
    contact_angle_deg: float
    porosity: float
    permeability_mD: float
    permeability_source: str
    breakthrough_pressure_Pa: float | None
    resolved_up_to_Pa: float
    pressure_Pa: np.ndarray = field(repr=False)
    wetting_saturation: np.ndarray = field(repr=False)
    leverett_j: np.ndarray | None = field(repr=False)
    throat_diameter_um: np.ndarray = field(repr=False)
    throat_volume_fraction: np.ndarray = field(repr=False)
    warnings: list[str]
    entry_radius_um: np.ndarray | None = field(repr=False)
    densities_kg_per_m3: list[float] | None = None
    height_m: np.ndarray | None = field(default=None, repr=False)

    def summary(self) -> dict[str, Any]:
        """Return everything but the image, with curves as lists."""
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "entry_radius_um"}
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}

    def _drawing(self) -> Drawing:
        from liets.properties.twophase.plot.capillary import plot_result

        return functools.partial(plot_result, self.summary())

    def _tables(self) -> TableContents:
        return CAPILLARY.table_columns(self.summary())


def capillary(
    volume: Volume,
    axis: Axis | None = None,
    *,
    fluids: FluidsName = "mercury-air",
    tension_mN_per_m: float | None = None,
    contact_angle_deg: float | None = None,
    connate_water: float = 0.0,
    densities_kg_per_m3: Sequence[float] | str | None = None,
    materials: GivenMaterials | None = None,
    permeability_mD: float | None = None,
    radii: bool = False,
    threads: int | None = None,
) -> Capillary:
    """Drain the pores slowly, by a fluid that does not wet the rock.

    Parameters
    ----------
    volume, axis
        The fluid enters by the low face of this axis. By default it enters by all six, as in mercury injection.
    fluids, tension_mN_per_m, contact_angle_deg
        ``"mercury-air"``, ``"oil-water"``, ``"co2-brine"``, ``"air-brine"`` or ``"air-oil"``, and values to use in
        place of that pair's.
    connate_water
        The share S of a core's pores that are too fine for the image, and stay wet. A saturation s becomes
        S + (1 - S) s.
    densities_kg_per_m3
        Of the water, and then of the oil or gas, for the height above the free-water level. Not for mercury.
    materials
        As for `permeability`. The pores of the porous phases are then the connate water, unless that is given. If
        each has its ``throat_diameters_um``, they drain through those.
    permeability_mD
        For the J function. By default it comes from Stokes flow in at most 160³ of the voxels.
    radii
        Also return each voxel's entry radius.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Capillary
        The curve, with pressures in Pa and saturations as fractions. Its ``warnings`` are also issued.

    References
    ----------
    Hilpert and Miller 2001, Adv. Water Resour. 24, 243.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> curve = liets.capillary(rock, fluids="oil-water")
    >>> bool(curve.wetting_saturation[0] > 0.95 > 0.2 > curve.wetting_saturation[-1])
    True
    """
    pair, threads = choose_fluids(fluids, tension_mN_per_m, contact_angle_deg), thread_count(threads)
    composition = compose(volume, materials)
    draining = [] if connate_water else draining_phases(composition)
    connate_water, phase_warnings = connate_share(connate_water, pair, composition)
    densities = checked_densities(densities_kg_per_m3, pair)
    check_choice("axis", "x" if axis is None else axis, "xyz")
    if permeability_mD is not None and not 0 < permeability_mD < math.inf:
        raise LietsError(f"permeability_mD must be a positive number, not {permeability_mD}.")
    require_memory(CAPILLARY_COST.working_bytes(volume.voxels.size), "Capillary pressure")
    progress.report("Drainage", 0)
    pores, step_um, porosity = Pores.of(volume, threads), volume.voxel_size_um / STEPS, volume.porosity
    names = axis or "xyz"
    critical = dict(zip(names, pores.critical_radii([ARRAY_AXIS[name] for name in names]), strict=True))
    progress.report("Drainage", 0.2)
    entry = pores.entry_radii([(ARRAY_AXIS[axis], 0)] if axis else [(a, side) for a in range(3) for side in (0, -1)])
    shape_warnings = pores.warnings()
    del pores
    progress.report("Drainage", 1)
    saturations = wetting_saturations(entry, round(porosity * entry.size), threads)
    entry_um = entry * np.float32(step_um) if radii else None
    del entry

    easiest, source = max(critical, key=critical.__getitem__), "as given"
    if permeability_mD is None:
        permeability_mD, source = quick_permeability(volume, threads, critical)
    levels = _levels(saturations)
    radii_um = levels * step_um
    wetting = with_connate_water(saturations[levels.clip(max=len(saturations) - 1)], connate_water)
    diameters, fractions = _throat_sizes(2 * step_um * np.arange(len(saturations) - 1), np.diff(saturations))
    fractions *= 1 - connate_water
    if composition and draining:
        radii_um, wetting = with_draining_phases(radii_um, wetting, draining)
        diameters, fractions = _throat_sizes(2 * radii_um[:0:-1], np.diff(wetting[::-1]))
        connate_water, phase_warnings = 0.0, list(composition.warnings)
    pressures = pair.pressure_Pa(radii_um)
    length_m = math.sqrt(permeability_mD * M2_PER_MILLIDARCY / porosity)
    warnings = (
        warnings_about_sample(volume)
        + pair.warnings()
        + _warnings(saturations, critical[easiest], axis)
        + shape_warnings
    )
    warnings += phase_warnings
    announce(warnings, volume.warnings)
    return Capillary(
        axis=axis,
        **pair._asdict(),
        connate_water=float(connate_water),
        porosity=porosity,
        permeability_mD=permeability_mD,
        permeability_source=source,
        breakthrough_pressure_Pa=pair.pressure_Pa(critical[easiest] * step_um) if critical[easiest] else None,
        resolved_up_to_Pa=pair.pressure_Pa(RESOLVED * step_um),
        pressure_Pa=pressures,
        wetting_saturation=wetting,
        leverett_j=pressures * length_m / pair.adhesion_N_per_m if length_m else None,
        throat_diameter_um=diameters,
        throat_volume_fraction=fractions,
        warnings=warnings,
        entry_radius_um=entry_um,
        densities_kg_per_m3=list(densities) if densities else None,
        height_m=pressures / ((densities[0] - densities[1]) * GRAVITY_M_PER_S2) if densities else None,
    )


def _levels(saturations: np.ndarray) -> np.ndarray:
    """Return radii from one that enters nowhere, down to the smallest that enters anywhere."""
    largest = max(len(saturations) - 1, RESOLVED + 1)
    smallest = min(np.flatnonzero(np.diff(saturations)).min(initial=RESOLVED), RESOLVED)
    count = math.ceil(math.log(largest / smallest, PRESSURE_STEP)) + 1
    return np.unique(np.geomspace(largest, smallest, count).round().astype(int))[::-1]


def _throat_sizes(diameters_um: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gather into classes the `shares` of the pores that are entered through rising diameters."""
    entered = np.flatnonzero(shares)
    if not len(entered):
        return np.zeros(0), np.zeros(0)
    classes = np.rint(CLASSES_PER_DECADE * np.log10(diameters_um[entered])).astype(int)
    fractions = np.bincount(classes - classes[0], shares[entered])
    return 10 ** ((classes[0] + np.arange(len(fractions))) / CLASSES_PER_DECADE), fractions


def _warnings(saturations: np.ndarray, critical: int, axis: str | None) -> list[str]:
    if not critical:
        along = f" along {axis}" if axis else ""
        return [f"No path crosses the image{along}, so the curve is only of the pores at its faces."]
    unresolved = saturations[min(RESOLVED, len(saturations) - 1)] - saturations[0]
    if critical >= RESOLVED and unresolved <= MOST_UNRESOLVED:
        return []
    return [
        f"The throats are barely resolved: {unresolved:.0%} of the pore volume drains only through those under "
        f"{2 * RESOLVED // STEPS} voxels wide. Trust the curve only up to resolved_up_to_Pa, or use finer voxels."
    ]


def capillary_from_stored(values: Values) -> Capillary:
    """Rebuild a result from its stored values."""
    names = "pressure_Pa", "wetting_saturation", "leverett_j", "throat_diameter_um", "throat_volume_fraction"
    curves = {name: np.array(values[name]) for name in (*names, "height_m") if values.get(name) is not None}
    return build(Capillary, values, **curves, fluids=name_of_pair(values), entry_radius_um=None)
