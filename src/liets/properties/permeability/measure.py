"""`liets.permeability`: check a request, and hand it to the Stokes solver or to a pore network."""

import dataclasses
from collections.abc import Callable
from typing import Literal, overload

from liets.errors import LietsError, announce, check_choice, unless_default, without_effect
from liets.images.volume import Axis, Volume, check_volume
from liets.jit.threads import thread_count
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.materials.phases import solid_labels
from liets.morphology.settings import SegmentationName, WatershedSettings
from liets.optional import require
from liets.properties.directions import Directions, Solved, in_all_directions
from liets.properties.networks.settings import NETWORK_SOLVERS, NetworkFlowSettings, NetworkSolverName
from liets.properties.permeability.result import Permeability, Problem
from liets.properties.permeability.settings import METHODS, SMALLEST_TOLERANCE, MethodName, StokesSettings
from liets.properties.permeability.uncertainty import with_uncertainty
from liets.settings import documents
from liets.solvers.settings import Boundary

DEFAULTS = StokesSettings()


@overload
def permeability(
    volume: Volume,
    axis: Axis = ...,
    method: MethodName = ...,
    *,
    materials: GivenMaterials | None = ...,
    boundary: Boundary = ...,
    tolerance: float = ...,
    max_iterations: int = ...,
    fields: bool = ...,
    refine: int = ...,
    uncertainty: bool = ...,
    segmentation: SegmentationName = ...,
    network_solver: NetworkSolverName = ...,
    threads: int | None = ...,
) -> Permeability: ...
@overload
def permeability(
    volume: Volume,
    axis: Literal["all"],
    method: MethodName = ...,
    *,
    materials: GivenMaterials | None = ...,
    boundary: Boundary = ...,
    tolerance: float = ...,
    max_iterations: int = ...,
    fields: bool = ...,
    refine: int = ...,
    uncertainty: bool = ...,
    segmentation: SegmentationName = ...,
    network_solver: NetworkSolverName = ...,
    threads: int | None = ...,
) -> Directions[Permeability]: ...
@documents(StokesSettings, WatershedSettings, NetworkFlowSettings)
def permeability(
    volume: Volume,
    axis: Axis | Literal["all"] = "x",
    method: MethodName = "stokes",
    *,
    materials: GivenMaterials | None = None,
    boundary: Boundary = DEFAULTS.boundary,
    tolerance: float = DEFAULTS.tolerance,
    max_iterations: int = DEFAULTS.max_iterations,
    fields: bool = False,
    refine: int = DEFAULTS.refine,
    uncertainty: bool = False,
    segmentation: SegmentationName = "fast",
    network_solver: NetworkSolverName = "liets",
    threads: int | None = None,
) -> Permeability | Directions[Permeability]:
    """Compute the single-phase permeability of a rock image, in mD.

    Parameters
    ----------
    volume
        The segmented image.
    axis
        The direction of flow. ``"all"`` solves along each axis, and gives the tensor if the boundary is periodic.
    method
        ``"stokes"`` solves for the flow in the voxels. The other methods estimate the flow in a pore network:
        ``"snow"`` extracts the network by a watershed, ``"ball"`` by the maximal-ball algorithm of liets, and
        ``"maxball"`` by that of pnextract.
    materials
        The properties of each label of the image's own file, as a dictionary or the path of a YAML file:
        ``{2: {"porosity": 0.35, "permeability_mD": 2}}``. Stokes flow then also passes through the porous phases, by
        Brinkman's equation.
    {settings}
    fields
        Stokes only: also return the velocity and pressure in each voxel. The tolerance is then at most 1e-4, which
        gives the fields to about 1%.
    uncertainty
        Stokes only: also measure how much the results depend on the threshold, the voxel size and the sample's size.
        This solves the flow again in eight parts of the image, and in altered copies of its centre.
    threads
        The number of threads. By default, every core that the process may use.

    Returns
    -------
    Permeability
        For one axis. If no path crosses the image, the permeability is 0 and ``percolates`` is false. Each of the
        result's ``warnings`` is also issued as a `LietsWarning`.
    Directions
        For ``axis="all"``.

    Examples
    --------
    A slit of width w has a permeability of w²/12. This slit takes up half of the image.

    >>> pore = np.zeros((20, 4, 4), bool)
    >>> pore[5:15] = True
    >>> slit = liets.Volume(pore, voxel_size_um=1.0, pore_value=True)
    >>> exact_mD = 0.5 * 10e-6**2 / 12 / 9.869e-16
    >>> round(liets.permeability(slit, boundary="periodic").permeability_mD / exact_mD, 1)
    1.0
    """
    check_volume(volume, "permeability")
    check_choice("method", method, METHODS)
    check_choice("network_solver", network_solver, NETWORK_SOLVERS)
    settings = StokesSettings.parse(
        {"boundary": boundary, "tolerance": tolerance, "max_iterations": max_iterations, "refine": refine}
    )
    if METHODS[method].network:
        _check_network_request(method, settings, fields, uncertainty, network_solver)
        unused = unless_default(permeability, tolerance=tolerance, max_iterations=max_iterations)
        without_effect(unused, "the flow in a pore network is always solved to full precision")
    else:
        if fields and axis == "all":
            raise LietsError("`fields` needs one direction of flow. Set `axis` to x, y or z.")
        without_effect(unless_default(permeability, segmentation=segmentation), f"method {method} uses no watershed")
        without_effect(unless_default(permeability, network_solver=network_solver), f"method {method} has no network")
    problem = Problem(
        volume=volume,
        axis=axis,
        method=method,
        boundary=settings.boundary,
        max_iterations=settings.max_iterations,
        fields=fields,
        segmentation=segmentation,
        threads=thread_count(threads),
        refine=settings.refine,
        composition=compose(volume, materials),
        network_solver=network_solver,
    )
    solver = _solver_for(method)

    def solve(tolerance: float) -> Solved:
        solved = solver(problem, tolerance)
        along = {name: _with_composition(each, problem) for name, each in solved.along.items()}
        return Solved(along, solved.cross_terms)

    result: Permeability | Directions[Permeability]
    if axis == "all":
        periodic = settings.boundary == "periodic"
        result = in_all_directions("permeability_mD", solve, settings.tolerance, SMALLEST_TOLERANCE, periodic)
        if uncertainty:
            result = result.with_results(with_uncertainty(problem, solver, result.along))
    else:
        along = solve(settings.tolerance).along
        if uncertainty:
            along = with_uncertainty(problem, solver, along)
        result = along[axis]
    announce(result.warnings, volume.warnings)
    return result


def _solver_for(method: str) -> Callable[[Problem, float], Solved]:
    """Return the function that solves a `Problem` to a relative tolerance by this permeability method.

    Only the chosen method's code is imported, to keep the start of a job short.
    """
    if method == "stokes":
        from liets.properties.permeability.in_voxels import solve_in_voxels

        return solve_in_voxels
    if METHODS[method].network:
        from liets.properties.permeability.on_network import solve_on_network

        return solve_on_network
    raise NotImplementedError(f"The method {method} is listed in METHODS, but _solver_for has no branch for it.")


def _check_network_request(
    method: str, settings: StokesSettings, fields: bool, uncertainty: bool, network_solver: str
) -> None:
    """Raise `LietsError` if a pore-network method is asked for a Stokes-only option, or its solver is not installed."""
    stokes_only = {
        "boundary: periodic": settings.boundary == "periodic",
        "fields": fields,
        "refine": settings.refine > 1,
    }
    for name, is_given in stokes_only.items():
        if is_given:
            raise LietsError(f"`{name}` needs `method: stokes`, not the pore-network method {method}.")
    if uncertainty:
        raise LietsError(
            f"`uncertainty` needs `method: stokes`, not {method}, since it cannot measure a pore network's own error."
        )
    package = NETWORK_SOLVERS[network_solver].package
    if package:
        require(package, f"`network_solver: {network_solver}`")


def _with_composition(result: Permeability, problem: Problem) -> Permeability:
    """Return a copy of `result` with the labels that counted as solid, the total porosity, and materials' warnings."""
    composition = problem.composition
    solids = list(solid_labels(problem.volume).values())
    flowing = result.dissipation or {}
    return dataclasses.replace(
        result,
        solid_labels=[name for name in solids if name not in flowing] if len(solids) > 1 else None,
        total_porosity=composition.total_porosity if composition else None,
        warnings=[*result.warnings, *(composition.warnings if composition else ())],
    )
