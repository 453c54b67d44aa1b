"""`liets.conductivity`: steady conduction of heat, electric current or a solute through all the phases.

The potential u, which may be a temperature or a concentration, obeys ∇·(k ∇u) = 0, where k is the conductivity of each
voxel's phase. Each voxel is a finite volume, joined to its six neighbours by the harmonic mean of the two
conductivities. The boundary condition is either a fixed potential on the inlet and outlet faces with insulated sides,
or periodic. The effective conductivity is the mean flux over the mean gradient. The result also gives the bounds of
Hashin and Shtrikman (1962, J. Appl. Phys. 33, 3125).
"""

import math
from typing import Literal, overload

import numpy as np

from liets.errors import LietsError, announce
from liets.images.volume import Axis, Volume, check_volume, dimensions
from liets.jit.threads import thread_count
from liets.materials.bounds import hashin_shtrikman
from liets.materials.composition import Composition
from liets.materials.description import GivenMaterials
from liets.morphology.paths import array_axes, crossings
from liets.morphology.scale import warnings_about_sample
from liets.properties.conductivity.currents import MOST_CONTRAST, Mixture, conduct
from liets.properties.conductivity.result import Conductivity
from liets.properties.conductivity.settings import SMALLEST_TOLERANCE, ConductivitySettings
from liets.properties.directions import Directions, Solved, in_all_directions
from liets.properties.resolution import RESOLVED_FOR_STOKES, Passage
from liets.settings import documents
from liets.solvers.outcome import Outcome, Stopping
from liets.solvers.problem import SolverOptions
from liets.solvers.settings import Boundary
from liets.warning_codes import warning

DEFAULTS = ConductivitySettings()
NO_PATH = Outcome(0.0, 0.0, 0, (0.0, 0.0))  # the solver's outcome along an axis that insulators block
# Unresolved throats get a warning if the pores conduct more than this many times as well as any other phase.
THROATS_MATTER_FROM = 10


@overload
def conductivity(
    volume: Volume,
    axis: Axis = ...,
    *,
    materials: GivenMaterials,
    boundary: Boundary = ...,
    tolerance: float = ...,
    max_iterations: int = ...,
    threads: int | None = ...,
) -> Conductivity: ...
@overload
def conductivity(
    volume: Volume,
    axis: Literal["all"],
    *,
    materials: GivenMaterials,
    boundary: Boundary = ...,
    tolerance: float = ...,
    max_iterations: int = ...,
    threads: int | None = ...,
) -> Directions[Conductivity]: ...
@documents(ConductivitySettings)
def conductivity(
    volume: Volume,
    axis: Axis | Literal["all"] = DEFAULTS.axis,
    *,
    materials: GivenMaterials,
    boundary: Boundary = DEFAULTS.boundary,
    tolerance: float = DEFAULTS.tolerance,
    max_iterations: int = DEFAULTS.max_iterations,
    threads: int | None = None,
) -> Conductivity | Directions[Conductivity]:
    """Compute the effective thermal or electrical conductivity of a rock image, or its effective diffusivity.

    Parameters
    ----------
    volume
        The segmented image.
    materials
        A conductivity for each label of the image's own file, as a dictionary or the path of a YAML file:
        ``{0: {"conductivity": 0.6}, 1: {"conductivity": 7.7}}``. The result has the same unit.
    {settings}
    threads
        The number of threads. By default, every core that the process may use.

    Returns
    -------
    Conductivity
        For one axis. Each of the result's ``warnings`` is also issued as a `LietsWarning`.
    Directions
        For ``axis="all"``.

    Examples
    --------
    Across layers, the conductivity is the harmonic mean of the layers' conductivities.

    >>> layers = liets.Volume(np.tile([0, 1], (4, 4, 4)), voxel_size_um=1.0, pore_value=0)
    >>> materials = {0: {"conductivity": 1}, 1: {"conductivity": 3}}
    >>> round(liets.conductivity(layers, "x", materials=materials).conductivity, 2)
    1.5
    """
    check_volume(volume, "conductivity")
    settings = ConductivitySettings.parse(
        {"axis": axis, "boundary": boundary, "tolerance": tolerance, "max_iterations": max_iterations}
    )
    threads = thread_count(threads)
    rock = _Rock(volume, Composition.of(volume, materials), array_axes(volume, axis), settings.boundary, threads)

    def solve(tolerance: float) -> Solved:
        return rock.solve(Stopping(tolerance, settings.max_iterations))

    result: Conductivity | Directions[Conductivity]
    if axis == "all":
        result = in_all_directions("conductivity", solve, settings.tolerance, SMALLEST_TOLERANCE, rock.mixture.periodic)
    else:
        result = solve(settings.tolerance).along[axis]
    announce(result.warnings, volume.warnings)
    return result


class _Rock:
    """An image with each phase's conductivity and its conducting paths, ready to be solved along the array `axes`."""

    def __init__(self, volume: Volume, composition: Composition, axes: list[int], boundary: str, threads: int) -> None:
        composition.require("conductivity", composition.present, "conduction")
        self.volume = volume
        self.composition = composition
        self.axes = axes
        self.boundary = boundary
        self.threads = threads
        self.conductivities = {phase: phase.material.conductivity or 0.0 for phase in composition.present}
        conducting = {phase: value for phase, value in self.conductivities.items() if value}
        if conducting and max(conducting.values()) > 1.001 * MOST_CONTRAST * min(conducting.values()):
            raise LietsError(
                f"materials: the conductivities may differ by a factor of {MOST_CONTRAST:g} at most. Give an insulator "
                "0 as its conductivity."
            )
        image = composition.image(volume, list(conducting))
        self.mixture = Mixture(image, np.array(list(conducting.values())), boundary == "periodic", at_faces=True)
        self.paths = self.mixture.paths(axes)
        self.warnings = [*warnings_about_sample(volume), *composition.warnings]
        self.unresolved_throats = self._unresolved_throats()

    def _unresolved_throats(self) -> dict[int, float]:
        """Return the critical throat diameter in voxels, for each array axis along which it is barely resolved.

        Return no axes unless the open pores conduct so much better than the other phases that they carry the current.
        """
        of_pores = sum(value for phase, value in self.conductivities.items() if phase.is_pore)
        of_others = [value for phase, value in self.conductivities.items() if not phase.is_pore]
        if not of_others or of_pores <= THROATS_MATTER_FROM * max(of_others):
            return {}
        only_pores_conduct = len(self.mixture.conductivities) == 1
        paths = self.paths if only_pores_conduct else crossings(self.volume.pore, self.axes, self.mixture.periodic)
        passages = Passage.along_each(paths, self.volume.voxels.size, self.threads)
        widths = {axis: passage.critical_voxels or math.inf for axis, passage in passages.items()}
        return {axis: width for axis, width in widths.items() if width < RESOLVED_FOR_STOKES}

    def solve(self, stopping: Stopping) -> Solved:
        """Solve for the conductivity along each axis, with the tensor's cross terms if several axes are periodic."""
        options = SolverOptions(stopping, self.threads, tensor=self.mixture.periodic and len(self.axes) > 1)
        outcomes, cross = conduct(self.mixture, self.paths, options, "Conduction")
        along = {"zyx"[axis]: self._result(axis, outcomes.get(axis, NO_PATH), stopping) for axis in self.axes}
        return Solved(along, cross if options.tensor else None)

    def _result(self, axis: int, outcome: Outcome, stopping: Stopping) -> Conductivity:
        """Make the result for one array axis from the solver's `outcome`, with the bounds and the warnings."""
        warnings = list(self.warnings)
        if axis in self.unresolved_throats:
            text = (
                "The pores carry the current, and their throats are barely resolved: the largest ball that can cross "
                f"the image is {self.unresolved_throats[axis]:.1f} voxels wide. The conductivity may be far too low. "
                "Use finer voxels."
            )
            warnings.append(warning("unresolved_throats", text))
        if outcome.error > stopping.tolerance:
            text = (
                f"Conduction has not converged after {outcome.iterations} iterations. The conductivity lies somewhere "
                "in the result's conductivity_bracket. Raise `max_iterations`."
            )
            warnings.append(warning("not_converged", text))
        ndim = dimensions(self.volume.shape)
        fractions = np.array([phase.fraction for phase in self.conductivities])
        lower, upper = hashin_shtrikman(fractions, np.array(list(self.conductivities.values())), ndim)
        return Conductivity(
            axis="zyx"[axis],
            boundary=self.boundary,
            conductivity=outcome.value,
            conductivity_bracket=list(outcome.bracket or ()),
            lower_bound=lower,
            upper_bound=upper,
            porosity=self.volume.porosity,
            total_porosity=self.composition.total_porosity,
            dimensions=ndim,
            percolates=outcome.value > 0,
            converged=outcome.error <= stopping.tolerance,
            error_estimate=outcome.error if math.isfinite(outcome.error) else None,
            iterations=outcome.iterations,
            phases={
                phase.name: {
                    "role": phase.role,
                    "fraction": phase.fraction,
                    "porosity": phase.porosity,
                    "conductivity": value,
                }
                for phase, value in self.conductivities.items()
            },
            warnings=warnings,
        )
