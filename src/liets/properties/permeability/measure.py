"""One call for every permeability method."""

import dataclasses
from typing import Literal, get_args, overload

from liets.errors import LietsError, announce, check_choice, unless_default, without_effect
from liets.images.volume import Axis, Volume
from liets.jit.threads import thread_count
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.materials.phases import solid_labels
from liets.morphology.settings import SegmentationName
from liets.optional import require
from liets.properties.directions import Directions, Solved, in_all_directions
from liets.properties.networks.settings import NETWORK_SOLVERS, NetworkSolverName
from liets.properties.permeability.result import Permeability, Problem
from liets.properties.permeability.settings import (
    METHODS,
    MOST_REFINED,
    SMALLEST_TOLERANCE,
    STOKES_TOLERANCE,
    MethodName,
)
from liets.properties.permeability.uncertainty import with_uncertainty
from liets.solvers.outcome import check_iterations
from liets.solvers.settings import MAX_ITERATIONS, Boundary


def check_tolerance(tolerance: float) -> None:
    """Raise unless Stokes flow can reach it."""
    if not SMALLEST_TOLERANCE <= tolerance < 1:
        raise LietsError(f"tolerance must be from {SMALLEST_TOLERANCE:g} to below 1, not {tolerance}.")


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
def permeability(
    volume: Volume,
    axis: Axis | Literal["all"] = "x",
    method: MethodName = "stokes",
    *,
    materials: GivenMaterials | None = None,
    boundary: Boundary = "pressure",
    tolerance: float = STOKES_TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    fields: bool = False,
    refine: int = 1,
    uncertainty: bool = False,
    segmentation: SegmentationName = "fast",
    network_solver: NetworkSolverName = "liets",
    threads: int | None = None,
) -> Permeability | Directions[Permeability]:
    """Compute single-phase permeability.

    Parameters
    ----------
    volume, axis
        The image, and the direction of flow. ``"all"`` gives each, and if periodic the whole tensor.
    method
        ``"stokes"`` solves for the flow in the voxels. The others estimate it on a network: ``"snow"`` on that of a
        watershed, ``"ball"`` on our maximal balls, and ``"maxball"`` on pnextract's.
    materials
        By the labels of the image's own file, or a YAML file of the same: ``{2: {"porosity": 0.35,
        "permeability_mD": 2}}``. Stokes flow then passes through the porous phases too, by Brinkman's equation.
    boundary
        ``"pressure"`` fixes it on the two end faces and seals the sides. ``"periodic"`` is for Stokes only.
    tolerance, max_iterations
        Stokes stops when the estimated relative error in permeability is below the first, or at the second.
    fields
        Stokes: also return velocity and pressure. The tolerance is then at most 1e-4, which gives them to about 1%.
    refine
        Stokes: split each voxel this many times along each axis. That tends to the permeability of the literal
        staircase of cubes, as some other codes give it, and away from that of the smooth rock.
    uncertainty
        Stokes: also measure how far the numbers depend on the threshold, the voxel size and the sample's size. That
        solves the flow again in eight parts of the image and in changed copies of its middle.
    segmentation
        SNOW: ``"fast"``, or ``"porespy"`` for PoreSpy's own ``snow2``.
    network_solver
        Whose solver finds the flow in a network: ``"liets"`` or ``"openpnm"``. Both give the same answer.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Permeability
        0, with ``percolates`` false, if no path crosses the image. Its ``warnings`` are also issued.
    Directions
        For ``axis="all"``.

    Examples
    --------
    A slit of width w has w²/12, and this one is half of the slab.

    >>> pore = np.zeros((20, 4, 4), bool)
    >>> pore[5:15] = True
    >>> slit = liets.Volume(pore, voxel_size_um=1.0, pore_value=True)
    >>> exact_mD = 0.5 * 10e-6**2 / 12 / 9.869e-16
    >>> round(liets.permeability(slit, boundary="periodic").permeability_mD / exact_mD, 1)
    1.0
    """
    check_choice("method", method, METHODS)
    check_choice("boundary", boundary, get_args(Boundary))
    check_choice("network_solver", network_solver, NETWORK_SOLVERS)
    check_tolerance(tolerance)
    check_iterations(max_iterations)
    chosen = METHODS[method]
    if chosen.network and (boundary == "periodic" or fields):
        raise LietsError(f"Periodic flow and flow fields need method stokes, not {method}.")
    if isinstance(refine, bool) or refine not in range(1, MOST_REFINED + 1):
        raise LietsError(f"refine must be a whole number from 1 to {MOST_REFINED}, not {refine!r}.")
    if chosen.network and refine > 1:
        raise LietsError(f"refine needs method stokes, not {method}.")
    if chosen.network and uncertainty:
        raise LietsError(f"uncertainty needs method stokes, not {method}, whose own error it could not measure.")
    if fields and axis == "all":
        raise LietsError("Flow fields are of one direction. Give the axis x, y or z.")
    if chosen.network:
        unused = unless_default(permeability, tolerance=tolerance, max_iterations=max_iterations)
        without_effect(unused, "a network is solved to the last digits")
        if package := NETWORK_SOLVERS[network_solver].package:
            require(package, f"The network_solver {network_solver}")
    else:
        without_effect(unless_default(permeability, segmentation=segmentation), f"method {method} uses no watershed")
        without_effect(unless_default(permeability, network_solver=network_solver), f"method {method} has no network")
    problem = Problem(
        volume=volume,
        axis=axis,
        method=method,
        boundary=boundary,
        tolerance=tolerance,
        max_iterations=max_iterations,
        fields=fields,
        segmentation=segmentation,
        threads=thread_count(threads),
        refine=int(refine),
        composition=compose(volume, materials),
        network_solver=network_solver,
    )

    # Each path is imported only when it is taken, to keep the start of a job short.
    if chosen.network:
        from liets.properties.permeability.on_network import run
    else:
        from liets.properties.permeability.in_voxels import run

    def solve(within: float) -> Solved:
        solved = run(dataclasses.replace(problem, tolerance=within))
        return Solved({name: _with_phases(each, problem) for name, each in solved.along.items()}, solved.cross_terms)

    result: Permeability | Directions[Permeability]
    if axis == "all":
        result = in_all_directions("permeability_mD", solve, tolerance, SMALLEST_TOLERANCE, boundary == "periodic")
        result = result.with_results(with_uncertainty(problem, run, result.along)) if uncertainty else result
    else:
        along = solve(tolerance).along
        result = (with_uncertainty(problem, run, along) if uncertainty else along)[axis]
    announce(result.warnings, volume.warnings)
    return result


def _with_phases(result: Permeability, problem: Problem) -> Permeability:
    solids, composition = list(solid_labels(problem.volume).values()), problem.composition
    flowing = result.dissipation or {}
    return dataclasses.replace(
        result,
        solid_labels=[name for name in solids if name not in flowing] if len(solids) > 1 else None,
        total_porosity=composition.total_porosity if composition else None,
        warnings=[*result.warnings, *(composition.warnings if composition else ())],
    )
