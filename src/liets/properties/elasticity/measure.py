"""`liets.elasticity`: a rock's effective elastic moduli, and its P-wave and S-wave velocities.

The solid obeys static linear elasticity, div(stress) = 0 with stress = λ tr(ε) I + 2μ ε, where Lamé's parameters λ and
μ are those of each voxel's phase. Pores have no stiffness. Each voxel is a trilinear finite element. The boundary
condition is either periodic, or sliding, which treats each face as a mirror (see `faces`). The image is loaded by six
uniform strains, and the effective stiffness matrix follows from the elastic energies at equilibrium. Gassmann's
equation then gives the saturated rock. See Mavko, Mukerji and Dvorkin (2009, The Rock Physics Handbook).
"""

import math
from typing import Any

import numpy as np

from liets.errors import LietsError, announce
from liets.images.volume import Volume, check_volume
from liets.jit.memory import require_memory
from liets.jit.threads import thread_count
from liets.materials.bounds import elastic_bounds
from liets.materials.composition import Composition, Constituent
from liets.materials.description import (
    DEFAULT_MINERAL,
    MINERALS,
    Elastic,
    GivenMaterials,
    check_voigt_bounds,
    elastic_constants,
    is_described,
    parse_materials,
)
from liets.morphology.scale import warnings_about_sample
from liets.properties.elasticity import rock_physics
from liets.properties.elasticity.elements import Strain, keep_frame, stresses
from liets.properties.elasticity.result import Elasticity
from liets.properties.elasticity.settings import (
    COSTS,
    FIELD_BYTES,
    Boundary,
    ElasticitySettings,
    PoreFluid,
    PoreFluidName,
)
from liets.properties.elasticity.solver import Solid
from liets.settings import documents
from liets.solvers.outcome import Outcome, Stopping
from liets.warning_codes import warning

DEFAULTS = ElasticitySettings()
FIELD_TOLERANCE = 1e-4  # the relative error in the moduli at which the stress field is good to about 1%
MOST_CONTRAST = 1e6  # the largest ratio between the shear moduli of two solids
MOST_ANISOTROPY = 1.25  # the largest ratio of stiffnesses along the axes for which isotropic moduli get no warning
MOST_NAMED_LABELS = 20  # in the warning about labels without a mineral
# The applied strains, in Voigt's order: a change of volume, two stretches at constant volume, and the three shears. The
# energy of each is proportional to the bulk or the shear modulus, so the solver's tolerance applies to those moduli.
LOADS: list[Strain] = [
    (1.0, 1.0, 1.0, 0.0, 0.0, 0.0),
    (1.0, -1.0, 0.0, 0.0, 0.0, 0.0),
    (1.0, 1.0, -2.0, 0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0, 1.0, 0.0, 0.0),
    (0.0, 0.0, 0.0, 0.0, 1.0, 0.0),
    (0.0, 0.0, 0.0, 0.0, 0.0, 1.0),
]


@documents(ElasticitySettings)
def elasticity(
    volume: Volume,
    *,
    materials: GivenMaterials | None = None,
    boundary: Boundary | None = DEFAULTS.boundary,
    pore_fluid: PoreFluidName | None = DEFAULTS.pore_fluid,
    fluid_modulus_GPa: float | None = DEFAULTS.fluid_modulus_GPa,
    fluid_density_kg_per_m3: float | None = DEFAULTS.fluid_density_kg_per_m3,
    tolerance: float = DEFAULTS.tolerance,
    max_iterations: int = DEFAULTS.max_iterations,
    fields: bool = False,
    threads: int | None = None,
) -> Elasticity:
    """Compute a rock's elastic moduli and sonic velocities, with a trilinear finite element in each voxel.

    Parameters
    ----------
    volume
        The segmented image. A 2D image is solved in plane strain.
    materials
        The properties of each label of the image's own file, as a dictionary or the path of a YAML file. A solid has a
        mineral, as in ``{1: {"mineral": "calcite"}}``, or else ``bulk_modulus_GPa``, ``shear_modulus_GPa`` and
        ``density_kg_per_m3``. By default every solid is quartz. A porous phase needs its own dry moduli, which may not
        exceed its Voigt bound: 1 - porosity times the moduli of its mineral.
    {settings}
    fields
        Also return the stress in each voxel. The tolerance is then 1e-4.
    threads
        The number of threads. By default, every core that the process may use.

    Returns
    -------
    Elasticity
        The moduli in GPa and the velocities in m/s. Each of its ``warnings`` is also issued as a `LietsWarning`.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> found = liets.elasticity(rock, pore_fluid="brine")
    >>> found.boundary, found.saturated["bulk_modulus_GPa"] > found.bulk_modulus_GPa
    ('periodic', True)
    """
    check_volume(volume, "elasticity")
    settings = ElasticitySettings.parse(
        {
            "boundary": boundary,
            "pore_fluid": pore_fluid,
            "fluid_modulus_GPa": fluid_modulus_GPa,
            "fluid_density_kg_per_m3": fluid_density_kg_per_m3,
            "tolerance": tolerance,
            "max_iterations": max_iterations,
        }
    )
    boundary = settings.boundary or _default_boundary(volume)
    parsed = parse_materials(materials or {})
    check_voigt_bounds(parsed)
    rock = _Rock(volume, Composition.of(volume, parsed))
    needed = COSTS[boundary].working_bytes(math.prod(size + 1 for size in volume.shape))
    if fields:
        needed += FIELD_BYTES * volume.voxels.size
    require_memory(needed, "Elasticity")
    stopping = Stopping(FIELD_TOLERANCE if fields else settings.tolerance, settings.max_iterations)
    result = rock.solve(boundary, settings.chosen_fluid(), stopping, fields, thread_count(threads))
    announce(result.warnings, volume.warnings)
    return result


def _loads(axes: list[int]) -> list[Strain]:
    """Return the strains to apply to an image that extends along these `axes`, with 0 for x.

    The moduli of a 2D image come from strains in its plane. Those must be loads of their own: the image may be far
    stiffer along its third axis, and a small error in that stiffness would swamp them.
    """
    if len(axes) == 3:
        return LOADS
    first, second = np.eye(6)[axes]
    return [LOADS[0], tuple((first - second).tolist()), tuple((first + second).tolist()), *LOADS[3:]]


def _default_boundary(volume: Volume) -> Boundary:
    """Return "periodic" for an uncropped rock that was grown with periodic boundaries, and otherwise "sliding"."""
    recipe = volume.provenance.get("recipe")
    if not isinstance(recipe, dict):
        return "sliding"
    is_whole = (*recipe["shape"], 1)[:3] == volume.shape  # a 2D recipe has only two sizes
    is_periodic = recipe.get("boundary") == "periodic" and not recipe.get("porosity_profile")
    return "periodic" if is_whole and is_periodic else "sliding"


class _Rock:
    """An image with the elastic constants of each solid phase, ready to be solved."""

    def __init__(self, volume: Volume, composition: Composition) -> None:
        self.volume = volume
        self.composition = composition
        self.axes = [axis for axis, size in enumerate(volume.shape) if size > 1]  # 0 is x
        if len(self.axes) < 2:
            raise LietsError("The image is a single row of voxels, which has no elastic moduli. Use a 2D or 3D image.")
        solids = [phase for phase in composition.present if not phase.is_pore]
        self.constants = {phase: elastic_constants(phase.material, phase.name) for phase in solids}
        self.density = sum(phase.fraction * own.density_kg_per_m3 for phase, own in self.constants.items())
        shears = [own.shear_modulus_GPa for own in self.constants.values() if own.shear_modulus_GPa]
        if not (shears and self.density):
            raise LietsError("The image has no solid that carries load. Check `pore_value` and `materials`.")
        if max(shears) > 1.001 * MOST_CONTRAST * min(shears):
            raise LietsError(
                f"materials: the shear moduli may differ by a factor of {MOST_CONTRAST:g} at most. Give the softest "
                "phase moduli of 0."
            )

    def solve(
        self, boundary: str, fluid: PoreFluid | None, stopping: Stopping, fields: bool, threads: int
    ) -> Elasticity:
        """Apply each load, and return the moduli. `fluid` adds the saturated rock, and `fields` the stress field."""
        periodic = boundary == "periodic"
        kinds, lame, fractions = self._materials_image()
        spans = keep_frame(kinds, periodic)
        stiffness = np.zeros((6, 6))
        outcomes = [Outcome(0, 0, 0)]
        stress = None
        if any(spans):
            loads = _loads(self.axes)
            loaded = Solid(kinds, lame, fractions, periodic, threads).load(loads, stopping)
            to_voigt = np.linalg.inv(np.array(loads))
            stiffness = _cleaned_stiffness(to_voigt @ loaded.energies @ to_voigt.T, spans)
            outcomes = loaded.outcomes
            if fields:
                stress = stresses(kinds, lame, loaded.displacement, LOADS[0])
        if fields:
            # The first load is a uniform expansion. Scale its stress to a compression with a mean pressure of 1.
            mean_stress = stiffness[:3, :3].sum() / 3
            if stress is not None and mean_stress:
                stress = stress * np.float32(-1 / mean_stress)
            else:
                stress = np.zeros((*kinds.shape, 6), np.float32)

        bulk, shear = rock_physics.isotropic_moduli(stiffness, self.axes)
        error = max(outcome.error for outcome in outcomes)
        warnings = self._warnings(stiffness, spans, fluid)
        if error > stopping.tolerance:
            text = "Elasticity has not converged, so the moduli are too high. Raise `max_iterations`."
            warnings.append(warning("not_converged", text))
        return Elasticity(
            **_moduli_and_velocities(bulk, shear, self.density),
            saturated=self._saturated(bulk, shear, fluid) if fluid else None,
            boundary=boundary,
            dimensions=len(self.axes),
            stiffness_GPa=(stiffness + 0.0).tolist(),  # adding 0.0 turns -0.0 into 0.0
            # Sheared faces soften the shears of a small image, which Thomsen's delta would show as anisotropy.
            thomsen=self._thomsen(stiffness) if periodic and len(self.axes) == 3 else None,
            bounds=self._bounds(),
            porosity=self.volume.porosity,
            total_porosity=self.composition.total_porosity,
            phases={phase.name: self._describe(phase) for phase in self.composition.present},
            converged=error <= stopping.tolerance,
            error_estimate=error if math.isfinite(error) else None,
            iterations=sum(outcome.iterations for outcome in outcomes),
            warnings=warnings,
            stress_MPa=stress,
        )

    def _materials_image(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return an image of material numbers, Lamé's parameters for each number, and each solid's volume fraction.

        Phases with equal moduli share a number. Number 0 stands for no stiffness, and has no entry in the fractions.
        """
        phases_by_lame: dict[tuple[float, float], list[Constituent]] = {}
        for phase, (bulk, shear, _) in self.constants.items():
            if shear:
                phases_by_lame.setdefault((bulk - 2 * shear / 3, shear), []).append(phase)
        groups = list(phases_by_lame.values())
        kinds = self.composition.image_of_groups(self.volume, groups)
        fractions = np.array([sum(phase.fraction for phase in group) for group in groups])
        return kinds, np.array([(0, 0), *phases_by_lame]), fractions

    def _describe(self, phase: Constituent) -> dict[str, Any]:
        """Return a phase's role, volume fraction, porosity, moduli and density, as the result's `phases` lists them."""
        constants = self.constants.get(phase, Elastic(0, 0, 0))
        return {"role": phase.role, "fraction": phase.fraction, "porosity": phase.porosity} | constants._asdict()

    def _bounds(self) -> dict[str, list[float]]:
        """Return the Reuss, lower and upper Hashin-Shtrikman, and Voigt bounds of the bulk and the shear modulus."""
        phases = [self._describe(phase) for phase in self.composition.present]
        fractions = np.array([phase["fraction"] for phase in phases], float)
        bulk = np.array([phase["bulk_modulus_GPa"] for phase in phases], float)
        shear = np.array([phase["shear_modulus_GPa"] for phase in phases], float)
        bulk_bounds, shear_bounds = elastic_bounds(fractions, bulk, shear)
        return {"bulk_modulus_GPa": bulk_bounds, "shear_modulus_GPa": shear_bounds}

    def _grain_moduli(self) -> dict[Constituent, float]:
        """Return the bulk modulus in GPa of each phase's mineral grains.

        A porous phase is left out unless it names its mineral, since its own modulus is that of its porous frame.
        """
        moduli = {}
        for phase, constants in self.constants.items():
            if phase.porosity:
                if phase.material.mineral:
                    moduli[phase] = MINERALS[phase.material.mineral].bulk_modulus_GPa
            elif constants.bulk_modulus_GPa:
                moduli[phase] = constants.bulk_modulus_GPa
        return moduli

    def _saturated(self, bulk: float, shear: float, fluid: PoreFluid) -> dict[str, Any]:
        """Return the moduli, velocities and density of the rock full of `fluid`, from its dry moduli in GPa.

        Gassmann's equation takes the Hill average of the grains as its mineral, or quartz if no grains are known.
        """
        grains = self._grain_moduli()
        porosity = self.composition.total_porosity
        fractions = [phase.fraction * (1 - phase.porosity) for phase in grains]
        if sum(fractions):
            mineral = rock_physics.hill_average(np.array(fractions), np.array(list(grains.values())))
        else:
            mineral = MINERALS[DEFAULT_MINERAL].bulk_modulus_GPa
        saturated_bulk = rock_physics.gassmann(bulk, mineral, fluid.modulus_GPa, porosity)
        return _moduli_and_velocities(saturated_bulk, shear, self.density + porosity * fluid.density_kg_per_m3) | {
            "pore_fluid": fluid.name,
            "fluid_modulus_GPa": fluid.modulus_GPa,
            "fluid_density_kg_per_m3": fluid.density_kg_per_m3,
            "mineral_modulus_GPa": mineral,
        }

    def _thomsen(self, stiffness: np.ndarray) -> dict[str, Any] | None:
        """Return Thomsen's parameters if the recipe, or else the stiffness matrix, shows bedding. Otherwise None."""
        bedding = (self.volume.provenance.get("recipe") or {}).get("bedding")
        axis = "xyz".index(bedding) if bedding else rock_physics.bedding_of(stiffness)
        return None if axis is None else rock_physics.thomsen(stiffness, axis)

    def _warnings(self, stiffness: np.ndarray, spans: list[bool], fluid: PoreFluid | None) -> list[str]:
        """List the reasons to doubt the moduli, apart from convergence. `spans` tells if the solid spans x, y and z."""
        warnings = [*warnings_about_sample(self.volume), *self.composition.warnings]
        undescribed = [phase.name for phase in self.constants if not is_described(phase.material)]
        if undescribed:
            text = (
                f"Label {', '.join(undescribed[:MOST_NAMED_LABELS])} is taken for {DEFAULT_MINERAL}, with a bulk"
                " modulus of 37 GPa, a shear modulus of 44 GPa and a density of 2650 kg/m³. For another mineral,"
                " describe the label in `materials`."
            )
            warnings.append(warning("assumed_mineral", text))
        for phase in self.constants:
            if phase.title.lower() not in ("", DEFAULT_MINERAL) and not is_described(phase.material):
                text = (
                    f"The phase {phase.title} is taken for {DEFAULT_MINERAL}, because a name sets no property. Give its"
                    " mineral or its moduli in `materials`. For a fluid, give moduli of 0 and a density."
                )
                warnings.append(warning("doubtful_labels", text))
        along = np.diag(stiffness)[self.axes]
        unspanned = ["xyz"[axis] for axis in self.axes if not spans[axis]]
        if unspanned:
            text = (
                f"The solid does not span the image along {' or '.join(unspanned)}, so the rock has no stiffness in "
                "that direction. The moduli are averages over all directions."
            )
            warnings.append(warning("solid_does_not_span", text))
        elif along.max() > MOST_ANISOTROPY * along.min():
            text = (
                f"The rock is stiffer along one axis than another, with {along.max():.3g} against {along.min():.3g} "
                "GPa. The moduli and velocities are averages over all directions. The result's stiffness_GPa gives "
                "each direction."
            )
            warnings.append(warning("anisotropic_stiffness", text))
        if len(self.axes) == 2:
            text = (
                "The image is 2D, so its moduli are those of prismatic grains and pores in plane strain. The moduli "
                "of the 3D rock are usually higher."
            )
            warnings.append(warning("two_dimensions", text))
        without_mineral = [phase.name for phase in self.composition.porous if not phase.material.mineral]
        if fluid and without_mineral:
            text = (
                f"The porous label {', '.join(without_mineral)} names no mineral, so Gassmann's equation assumes that"
                f" its grains are like the other solids, or else {DEFAULT_MINERAL}. Give the label a mineral in"
                " `materials`."
            )
            warnings.append(warning("assumed_mineral", text))
        text = (
            "An image shows no cracks at the grain contacts, so these moduli are for a rock under high pressure. At a "
            "confining pressure of 5 MPa, open contacts lower the Vp of a clean sandstone by 7 to 17%."
        )
        warnings.append(warning("under_high_pressure", text))
        return warnings


def _cleaned_stiffness(stiffness: np.ndarray, spans: list[bool]) -> np.ndarray:
    """Symmetrize a Voigt stiffness matrix, and zero the entries that involve an axis which the solid does not span.

    `spans` tells whether the solid spans x, y and z. The iteration leaves small values in those entries.
    """
    x, y, z = spans
    bears_load = np.array([x, y, z, y and z, x and z, x and y])
    return np.asarray((stiffness + stiffness.T) / 2 * np.outer(bears_load, bears_load))


def _moduli_and_velocities(bulk: float, shear: float, density: float) -> dict[str, Any]:
    """Return the moduli in GPa and the density in kg/m³, with Vp and Vs, under the names of the result's attributes."""
    vp, vs = rock_physics.velocities(bulk, shear, density)
    moduli = {"bulk_modulus_GPa": bulk, "shear_modulus_GPa": shear}
    return moduli | {"vp_m_per_s": vp, "vs_m_per_s": vs, "density_kg_per_m3": density}
