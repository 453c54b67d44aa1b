"""A rock's elastic moduli, and the velocities of sound in it."""

import math
from typing import Any

import numpy as np

from liets.errors import LietsError, announce, check_choice
from liets.images.volume import Volume
from liets.jit.memory import require_memory
from liets.jit.threads import thread_count
from liets.materials.bounds import elastic_bounds
from liets.materials.composition import Composition, Constituent
from liets.materials.description import GivenMaterials, elastic_constants, is_described
from liets.materials.minerals import MINERALS, USUAL, Elastic
from liets.morphology.scale import warnings_about_sample
from liets.properties.elasticity import rock_physics
from liets.properties.elasticity.elements import Strain
from liets.properties.elasticity.frame import keep_frame, stresses
from liets.properties.elasticity.result import Elasticity
from liets.properties.elasticity.settings import (
    BOUNDARIES,
    COSTS,
    FIELD_BYTES,
    SMALLEST_TOLERANCE,
    TOLERANCE,
    Boundary,
    PoreFluid,
    PoreFluidName,
    choose_pore_fluid,
)
from liets.properties.elasticity.solver import Solid
from liets.solvers.outcome import Outcome, Stopping, check_iterations
from liets.solvers.settings import MAX_ITERATIONS

FIELD_TOLERANCE = 1e-4  # in the moduli, which gives the stress to about 1%
MOST_CONTRAST = 1e6
MOST_ANISOTROPY = 1.25  # of the stiffness along the axes, for which one pair of moduli will do
UNDER_PRESSURE = (
    "An image has no cracks at the contacts of its grains, so it stands for a rock under high pressure. At 5 MPa, open "
    "contacts take 7 to 17% off a clean sandstone's Vp."
)


def elasticity(
    volume: Volume,
    *,
    materials: GivenMaterials | None = None,
    boundary: Boundary | None = None,
    pore_fluid: PoreFluidName | None = None,
    fluid_modulus_GPa: float | None = None,
    fluid_density_kg_per_m3: float | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    fields: bool = False,
    threads: int | None = None,
) -> Elasticity:
    """Compute a rock's elastic moduli and velocities, with a trilinear finite element in each voxel.

    Parameters
    ----------
    volume
        The image. A 2D one is in plane strain.
    materials
        By the labels of the image's own file, or a YAML file of the same: ``{1: {"mineral": "calcite"}}``, or
        ``bulk_modulus_GPa``, ``shear_modulus_GPa`` and ``density_kg_per_m3``. By default the solid is quartz.
    boundary
        With ``"sliding"``, each face keeps its plane and carries no shear. By default it is ``"periodic"`` for a whole
        rock that was grown so, and sliding for any other.
    pore_fluid, fluid_modulus_GPa, fluid_density_kg_per_m3
        ``"brine"``, ``"oil"`` or ``"gas"``, and values to use in place of its own. They add the saturated rock.
    tolerance, max_iterations
        Each load stops when the estimated relative error of its modulus is below the first, or at the second.
    fields
        Also return the stress. The tolerance is then 1e-4.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Elasticity
        Moduli in GPa and velocities in m/s. Its ``warnings`` are also issued.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> found = liets.elasticity(rock, pore_fluid="brine")
    >>> found.boundary, found.saturated["bulk_modulus_GPa"] > found.bulk_modulus_GPa
    ('periodic', True)
    """
    fluid = choose_pore_fluid(pore_fluid, fluid_modulus_GPa, fluid_density_kg_per_m3)
    chosen = boundary or ("periodic" if _was_grown_periodic(volume) else "sliding")
    check_choice("boundary", chosen, BOUNDARIES)
    if not SMALLEST_TOLERANCE <= tolerance < 1:
        raise LietsError(f"tolerance must be from {SMALLEST_TOLERANCE:g} to below 1, not {tolerance}.")
    check_iterations(max_iterations)
    rock = _Rock(volume, Composition.of(volume, materials or {}))
    needed = COSTS[chosen].working_bytes(_corners(volume)) + fields * FIELD_BYTES * volume.voxels.size
    require_memory(needed, "Elasticity")
    stopping = Stopping(FIELD_TOLERANCE if fields else tolerance, max_iterations)
    result = rock.solve(chosen, fluid, stopping, fields, thread_count(threads))
    announce(result.warnings, volume.warnings)
    return result


def _was_grown_periodic(volume: Volume) -> bool:
    recipe = volume.provenance.get("recipe")
    is_whole = isinstance(recipe, dict) and (*recipe["shape"], 1)[:3] == volume.shape
    return bool(recipe and is_whole and recipe.get("boundary") == "periodic")


def _corners(volume: Volume) -> int:
    return math.prod(size + 1 for size in volume.shape)


def _loads(periodic: bool) -> np.ndarray:
    """Return strains whose energies are the moduli themselves: a compression, two stretches, and any shears."""
    loads = np.eye(6)
    loads[:3, :3] = (1, 1, 1), (1, -1, 0), (1, 1, -2)
    return loads[: 6 if periodic else 3]


class _Rock:
    def __init__(self, volume: Volume, composition: Composition) -> None:
        self.volume = volume
        self.composition = composition
        self.axes = [axis for axis, size in enumerate(volume.shape) if size > 1]
        if len(self.axes) < 2:
            raise LietsError("The image is a single row of voxels, which has no moduli. Use a 2D or a 3D one.")
        solids = [phase for phase in composition.present if not phase.is_pore]
        self.constants = {phase: elastic_constants(phase.material, phase.name) for phase in solids}
        self.density = sum(phase.fraction * own.density_kg_per_m3 for phase, own in self.constants.items())
        shears = [own.shear_modulus_GPa for own in self.constants.values() if own.shear_modulus_GPa]
        if not (shears and self.density):
            raise LietsError("The image has no solid that carries load. Check the pore value, and the materials.")
        if max(shears) > 1.001 * MOST_CONTRAST * min(shears):
            raise LietsError(f"materials: moduli may differ by {MOST_CONTRAST:g} at most. Give the softest phase 0.")

    def solve(
        self, boundary: str, fluid: PoreFluid | None, stopping: Stopping, fields: bool, threads: int
    ) -> Elasticity:
        periodic = boundary == "periodic"
        kinds, lame, shares = self._kinds()
        spans = keep_frame(kinds, periodic)
        loads = _loads(periodic)
        strains: list[Strain] = [tuple(load) for load in loads.tolist()]
        stiffness, outcomes, stress = np.zeros((len(loads),) * 2), [Outcome(0, 0, 0)], None
        if any(spans):
            loaded = Solid(kinds, lame, shares, periodic, threads).load(strains, stopping)
            back = np.linalg.inv(loads[:, : len(loads)])
            stiffness, outcomes = _without(back @ loaded.energies @ back.T, spans), loaded.outcomes
            stress = stresses(kinds, lame, loaded.displacement, strains[0]) if fields else None
        if fields:
            pressure = stiffness[:3, :3].sum() / 3
            stress = stress * np.float32(-1 / pressure) if stress is not None and pressure else _no_stress(kinds)
        bulk, shear = rock_physics.isotropic_moduli(stiffness, self.axes)
        error = max(outcome.error for outcome in outcomes)
        unconverged = ["Elasticity has not converged, so the moduli are too high. Raise max_iterations."]
        return Elasticity(
            **_waves(bulk, shear, self.density),
            saturated=self._saturated(bulk, shear, fluid) if fluid else None,
            boundary=boundary,
            dimensions=len(self.axes),
            stiffness_GPa=(stiffness + 0.0).tolist(),
            thomsen=self._thomsen(stiffness) if periodic and len(self.axes) == 3 else None,
            bounds=self._bounds(),
            porosity=self.volume.porosity,
            total_porosity=self.composition.total_porosity,
            phases={phase.name: self._described(phase) for phase in self.composition.present},
            converged=error <= stopping.tolerance,
            error_estimate=error if math.isfinite(error) else None,
            iterations=sum(outcome.iterations for outcome in outcomes),
            warnings=self._warnings(stiffness, spans, fluid) + unconverged * (error > stopping.tolerance),
            stress_MPa=stress,
        )

    def _kinds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Number the voxels by their constants, and return Lamé's parameters and the share of each number."""
        alike: dict[tuple[float, float], list[Constituent]] = {}
        for phase, (bulk, shear, _) in self.constants.items():
            if shear:
                alike.setdefault((bulk - 2 * shear / 3, shear), []).append(phase)
        kinds = self.composition.image_of_groups(self.volume, list(alike.values()))
        shares = np.array([sum(phase.fraction for phase in group) for group in alike.values()])
        return kinds, np.array([(0, 0), *alike]), shares

    def _described(self, phase: Constituent) -> dict[str, Any]:
        own = self.constants.get(phase, Elastic(0, 0, 0))
        return {"role": phase.role, "fraction": phase.fraction, "porosity": phase.porosity} | own._asdict()

    def _bounds(self) -> dict[str, list[float]]:
        phases = [self._described(phase) for phase in self.composition.present]
        keys = "fraction", "bulk_modulus_GPa", "shear_modulus_GPa"
        return dict(
            zip(keys[1:], elastic_bounds(*np.array([[own[key] for own in phases] for key in keys])), strict=True)
        )

    def _grain_moduli(self) -> dict[Constituent, float]:
        """Return the bulk modulus of each phase's grains, where it is known. A porous phase may not name them."""
        return {
            phase: MINERALS[phase.material.mineral or ""].bulk_modulus_GPa if phase.porosity else own.bulk_modulus_GPa
            for phase, own in self.constants.items()
            if (phase.material.mineral if phase.porosity else own.bulk_modulus_GPa)
        }

    def _saturated(self, bulk: float, shear: float, fluid: PoreFluid) -> dict[str, Any]:
        grains, porosity = self._grain_moduli(), self.composition.total_porosity
        mineral = MINERALS[USUAL].bulk_modulus_GPa
        if sum(shares := [phase.fraction * (1 - phase.porosity) for phase in grains]):
            mineral = rock_physics.hill_average(np.array(shares), np.array([*grains.values()]))
        filled = rock_physics.gassmann(bulk, mineral, fluid.modulus_GPa, porosity)
        return _waves(filled, shear, self.density + porosity * fluid.density_kg_per_m3) | {
            "pore_fluid": fluid.name,
            "fluid_modulus_GPa": fluid.modulus_GPa,
            "fluid_density_kg_per_m3": fluid.density_kg_per_m3,
            "mineral_modulus_GPa": mineral,
        }

    def _thomsen(self, stiffness: np.ndarray) -> dict[str, Any] | None:
        bedding = (self.volume.provenance.get("recipe") or {}).get("bedding")
        axis = "xyz".index(bedding) if bedding else rock_physics.bedding_of(stiffness)
        return None if axis is None else rock_physics.thomsen(stiffness, axis)

    def _warnings(self, stiffness: np.ndarray, spans: list[bool], fluid: PoreFluid | None) -> list[str]:
        warnings = [*warnings_about_sample(self.volume), *self.composition.warnings]
        if usual := ", ".join([phase.name for phase in self.constants if not is_described(phase.material)][:20]):
            warnings.append(
                f"Label {usual} is taken for {USUAL}, of 37 and 44 GPa and 2650 kg/m³. For another mineral, give "
                "--materials (materials)."
            )
        along = np.diag(stiffness)[self.axes]
        if cut := [name for axis, name in enumerate("xyz") if axis in self.axes and not spans[axis]]:
            warnings.append(
                f"The solid does not span the image along {' or '.join(cut)}, so it has no stiffness that way. The "
                "moduli are averages over the directions."
            )
        elif along.max() > MOST_ANISOTROPY * along.min():
            warnings.append(
                f"The rock is stiffer along one axis than another, with {along.max():.3g} and {along.min():.3g} GPa. "
                "The moduli and velocities are averages over the directions: see stiffness_GPa."
            )
        if len(self.axes) == 2:
            warnings.append(
                "The image is 2D, so its moduli are of plane strain, in prisms. A rock's are mostly higher."
            )
        if fluid and (unknown := [each.name for each in self.composition.porous if not each.material.mineral]):
            warnings.append(
                f"The porous label {', '.join(unknown)} names no mineral, so Gassmann's relation takes its grains for "
                f"the other solids, or else for {USUAL}."
            )
        return [*warnings, UNDER_PRESSURE]


def _without(stiffness: np.ndarray, spans: list[bool]) -> np.ndarray:
    """Clear what the iteration leaves of the stiffness along an axis that the solid does not span."""
    x, y, z = spans
    holds = np.array([x, y, z, y and z, x and z, x and y][: len(stiffness)])
    return np.asarray((stiffness + stiffness.T) / 2 * np.outer(holds, holds))


def _no_stress(kinds: np.ndarray) -> np.ndarray:
    return np.zeros((*kinds.shape, 6), np.float32)


def _waves(bulk: float, shear: float, density: float) -> dict[str, Any]:
    vp, vs = rock_physics.velocities(bulk, shear, density)
    moduli = {"bulk_modulus_GPa": bulk, "shear_modulus_GPa": shear}
    return moduli | {"vp_m_per_s": vp, "vs_m_per_s": vs, "density_kg_per_m3": density}
