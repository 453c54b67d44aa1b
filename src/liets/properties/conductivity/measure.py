"""Conduction of heat, current or a solute through all the phases."""

import math
from typing import Literal, get_args, overload

import numpy as np

from liets.errors import LietsError, announce, check_choice
from liets.images.volume import Axis, Volume, dimensions
from liets.jit.threads import thread_count
from liets.materials.bounds import hashin_shtrikman
from liets.materials.composition import Composition
from liets.materials.description import GivenMaterials
from liets.morphology.paths import array_axes, crossings
from liets.morphology.scale import warnings_about_sample
from liets.properties.conductivity.currents import MOST_CONTRAST, Mixture, conduct
from liets.properties.conductivity.result import Conductivity
from liets.properties.conductivity.settings import CONDUCTION_TOLERANCE, SMALLEST_CONDUCTION_TOLERANCE
from liets.properties.directions import Directions, Solved, in_all_directions
from liets.properties.resolution import RESOLVED_FOR_STOKES, Passage
from liets.solvers.outcome import Outcome, Stopping, check_iterations
from liets.solvers.problem import SolverOptions
from liets.solvers.settings import MAX_ITERATIONS, Boundary

NO_PATH = Outcome(0.0, 0.0, 0, (0.0, 0.0))
THROATS_MATTER_FROM = 10  # the pore's conductivity over the next best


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
def conductivity(
    volume: Volume,
    axis: Axis | Literal["all"] = "x",
    *,
    materials: GivenMaterials,
    boundary: Boundary = "pressure",
    tolerance: float = CONDUCTION_TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    threads: int | None = None,
) -> Conductivity | Directions[Conductivity]:
    """Compute the rock's thermal or electrical conductivity, or its diffusivity.

    Parameters
    ----------
    volume, axis
        The image, and the direction. ``"all"`` gives each, and if periodic the whole tensor.
    materials
        A conductivity for each label of the image's own file, or a YAML file of the same:
        ``{0: {"conductivity": 0.6}, 1: {"conductivity": 7.7}}``.
    boundary
        ``"pressure"`` fixes the temperature or potential on the two end faces, and seals the sides. Or ``"periodic"``.
    tolerance, max_iterations
        It stops when the relative error is proved to be below the first, or at the second.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Conductivity
        Its ``warnings`` are also issued.
    Directions
        For ``axis="all"``.

    Examples
    --------
    Across layers it is the harmonic mean.

    >>> layers = liets.Volume(np.tile([0, 1], (4, 4, 4)), voxel_size_um=1.0, pore_value=0)
    >>> materials = {0: {"conductivity": 1}, 1: {"conductivity": 3}}
    >>> round(liets.conductivity(layers, "x", materials=materials).conductivity, 2)
    1.5
    """
    check_choice("boundary", boundary, get_args(Boundary))
    if not SMALLEST_CONDUCTION_TOLERANCE <= tolerance < 1:
        raise LietsError(f"tolerance must be from {SMALLEST_CONDUCTION_TOLERANCE:g} to below 1, not {tolerance}.")
    check_iterations(max_iterations)
    result = conduction_result(volume, materials, axis, boundary, tolerance, max_iterations, thread_count(threads))
    announce(result.warnings, volume.warnings)
    return result


def conduction_result(
    volume: Volume,
    materials: GivenMaterials,
    axis: str,
    boundary: str,
    tolerance: float,
    max_iterations: int,
    threads: int,
) -> Conductivity | Directions[Conductivity]:
    """Solve with settings that have been checked, and issue no warning."""
    rock = _Rock(volume, Composition.of(volume, materials), array_axes(volume, axis), boundary, threads)

    def solve(within: float) -> Solved:
        return rock.solve(Stopping(within, max_iterations))

    if axis != "all":
        return solve(tolerance).along[axis]  # type: ignore[no-any-return]
    return in_all_directions("conductivity", solve, tolerance, SMALLEST_CONDUCTION_TOLERANCE, boundary == "periodic")


class _Rock:
    def __init__(self, volume: Volume, composition: Composition, axes: list[int], boundary: str, threads: int) -> None:
        composition.require("conductivity", composition.present, "conduction")
        self.volume = volume
        self.composition = composition
        self.axes = axes
        self.boundary = boundary
        self.threads = threads
        self.values = {phase: phase.material.conductivity or 0.0 for phase in composition.present}
        conducting = {phase: value for phase, value in self.values.items() if value}
        if conducting and max(conducting.values()) > 1.001 * MOST_CONTRAST * min(conducting.values()):
            raise LietsError(f"materials: conductivities may differ by {MOST_CONTRAST:g} at most. Give an insulator 0.")
        image, periodic = composition.image(volume, list(conducting)), boundary == "periodic"
        self.mixture = Mixture(image, np.array(list(conducting.values())), periodic, at_faces=True)
        self.paths = self.mixture.paths(axes)
        self.warnings = [*warnings_about_sample(volume), *composition.warnings]
        self.throats = self._narrow_throats()

    def _narrow_throats(self) -> dict[int, float]:
        """Return by axis the throats' diameter, where the open pores carry the current and are barely resolved."""
        pore = sum(value for phase, value in self.values.items() if phase.is_pore)
        if pore <= THROATS_MATTER_FROM * max(
            (v for phase, v in self.values.items() if not phase.is_pore), default=pore
        ):
            return {}
        only_pores_conduct = len(self.mixture.conductivities) == 1
        found = self.paths if only_pores_conduct else crossings(self.volume.pore, self.axes, self.mixture.periodic)
        passages = Passage.along_each(found, self.volume.voxels.size, self.threads)
        widths = {axis: passage.critical_voxels or math.inf for axis, passage in passages.items()}
        return {axis: width for axis, width in widths.items() if width < RESOLVED_FOR_STOKES}

    def solve(self, stopping: Stopping) -> Solved:
        options = SolverOptions(stopping, self.threads, tensor=self.mixture.periodic and len(self.axes) > 1)
        found, cross = conduct(self.mixture, self.paths, options, "Conduction")
        along = {"zyx"[axis]: self._result(axis, found.get(axis, NO_PATH), stopping) for axis in self.axes}
        return Solved(along, cross if options.tensor else None)

    def _result(self, axis: int, found: Outcome, stopping: Stopping) -> Conductivity:
        warnings, ndim = list(self.warnings), dimensions(self.volume.shape)
        if axis in self.throats:
            warnings.append(
                f"The pores carry the current, and their throats are barely resolved: the largest ball that can cross "
                f"is {self.throats[axis]:.1f} voxels wide. The conductivity may be far too low. Use finer voxels."
            )
        if found.error > stopping.tolerance:
            warnings.append(
                f"Conduction has not converged after {found.iterations} iterations: the answer lies somewhere in "
                "conductivity_bracket. Raise max_iterations."
            )
        fractions = np.array([phase.fraction for phase in self.values])
        lower, upper = hashin_shtrikman(fractions, np.array(list(self.values.values())), ndim)
        return Conductivity(
            axis="zyx"[axis],
            boundary=self.boundary,
            conductivity=found.value,
            conductivity_bracket=list(found.bracket or ()),
            lower_bound=lower,
            upper_bound=upper,
            porosity=self.volume.porosity,
            total_porosity=self.composition.total_porosity,
            dimensions=ndim,
            percolates=found.value > 0,
            converged=found.error <= stopping.tolerance,
            error_estimate=found.error if math.isfinite(found.error) else None,
            iterations=found.iterations,
            phases={
                phase.name: {
                    "role": phase.role,
                    "fraction": phase.fraction,
                    "porosity": phase.porosity,
                    "conductivity": value,
                }
                for phase, value in self.values.items()
            },
            warnings=warnings,
        )
