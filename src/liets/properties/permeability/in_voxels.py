"""Permeability by flow in the voxels, in physical units."""

import dataclasses
from collections.abc import Callable

import numpy as np

from liets.errors import LietsError
from liets.morphology.paths import Crossing, Paths, array_axes, crossings, joined
from liets.morphology.scale import warnings_about_sample
from liets.properties.directions import Solved
from liets.properties.permeability.brinkman.rock import PorousRock
from liets.properties.permeability.brinkman.solver import Brinkman
from liets.properties.permeability.refining import refined
from liets.properties.permeability.result import Permeability, Problem
from liets.properties.permeability.stokes.solver import Stokes
from liets.properties.resolution import Passage, warnings_about_phases
from liets.solvers.outcome import Stopping
from liets.solvers.problem import Flow, SolverOptions
from liets.solvers.tensor import cross_terms
from liets.units import VISCOSITY_PA_S, in_millidarcy

FIELD_TOLERANCE = 1e-4  # in permeability, which gives the fields to about 1%
LEAST_OPEN_CURRENT = 0.5  # of the whole, for a smooth formation factor beside porous phases


def run(problem: Problem) -> Solved:
    """Solve for Stokes flow along each axis. The permeability is 0 along one that no path crosses."""
    volume, composition, periodic = problem.volume, problem.composition, problem.boundary == "periodic"
    axes = array_axes(volume, problem.axis)
    rock = PorousRock(problem, composition) if composition and composition.porous else None
    if periodic and volume.porosity == 1:
        raise LietsError("The image has no solid, so periodic flow meets no resistance. Check the pore value.")
    open_paths = crossings(volume.pore, axes, periodic)
    passages = Passage.along_each(open_paths, volume.voxels.size, problem.threads)
    results = {axis: _without_flow(problem, axis, passages.get(axis, Passage())) for axis in axes}

    tolerance = min(problem.tolerance, FIELD_TOLERANCE) if problem.fields else problem.tolerance
    # Split voxels are a staircase, and have no smooth walls.
    is_smooth, has_tensor = problem.refine == 1, periodic and len(axes) > 1
    options = SolverOptions(
        Stopping(tolerance, problem.max_iterations), problem.threads, problem.fields, is_smooth, has_tensor
    )
    if rock:
        flows, cross = _solve(crossings(rock.image > 0, axes, periodic), rock.set_up, options)
    else:
        if problem.refine > 1 and open_paths:
            open_paths = crossings(refined(volume.pore, problem.refine), axes, periodic)
        flows, cross = _solve(open_paths, Stokes, options)

    voxel_size_um = volume.voxel_size_um / problem.refine
    for axis in axes:
        if axis in flows:
            results[axis] = _with_flow(results[axis], flows[axis], voxel_size_um)
        elif problem.fields:
            results[axis] = _with_still_fields(results[axis], refined(volume.pore, problem.refine).shape)
    if rock:
        results = _with_porous_phases(results, flows, rock, options)
        results |= _with_smooth_factor(results, open_paths if is_smooth else [], options)
    along = {"zyx"[axis]: result for axis, result in results.items()}
    return Solved(along, cross * in_millidarcy(1, voxel_size_um) if has_tensor else None)


def _solve(
    found: list[Crossing], set_up: Callable[[Paths, SolverOptions], Stokes | Brinkman], options: SolverOptions
) -> tuple[dict[int, Flow], np.ndarray]:
    flows: dict[int, Flow] = {}
    cross = np.zeros((3, 3))
    for crossing in joined(found):
        solver = set_up(crossing.paths(), options)
        flows |= {axis: solver.solve(axis, is_last=axis == crossing.axes[-1]) for axis in crossing.axes}
        cross += cross_terms(solver.lattice, {axis: flow.response for axis, flow in flows.items() if flow.response})
        del solver
    return flows, cross


def _without_flow(problem: Problem, axis: int, passage: Passage) -> Permeability:
    volume, name = problem.volume, "zyx"[axis]
    phases = [] if problem.composition else warnings_about_phases(volume, name, passage.finding(volume.porosity))
    return Permeability(
        method=problem.method,
        axis=name,
        boundary=problem.boundary,
        permeability_mD=0.0,
        porosity=volume.porosity,
        connected_porosity=passage.share,
        percolates=False,
        critical_diameter_um=passage.critical_voxels and passage.critical_voxels * volume.voxel_size_um,
        refine=problem.refine,
        warnings=warnings_about_sample(volume) + phases + passage.warnings(problem.method),
    )


def _with_still_fields(result: Permeability, shape: tuple[int, ...]) -> Permeability:
    velocity, pressure = np.zeros((*shape, 3), np.float32), np.zeros(shape, np.float32)
    return dataclasses.replace(result, velocity_m_per_s=velocity, pressure_Pa=pressure)


def _with_flow(result: Permeability, flow: Flow, voxel_size_um: float) -> Permeability:
    warnings, voxel_m = list(result.warnings), voxel_size_um * 1e-6
    if not flow.converged:
        warnings.append(f"Stokes flow has not converged after {flow.iterations} iterations. Raise max_iterations.")
    for values, scale in (flow.velocity, voxel_m**2 / VISCOSITY_PA_S), (flow.pressure, voxel_m):
        if values is not None:
            values *= scale
    return dataclasses.replace(
        result,
        permeability_mD=in_millidarcy(flow.permeability, voxel_size_um),
        percolates=True,
        converged=flow.converged,
        error_estimate=flow.error,
        iterations=flow.iterations,
        formation_factor=flow.formation_factor,
        formation_factor_smooth=flow.smooth_formation_factor,
        tortuosity=flow.formation_factor and flow.formation_factor * result.porosity,
        velocity_m_per_s=flow.velocity,
        pressure_Pa=flow.pressure,
        warnings=warnings,
    )


def _with_porous_phases(
    results: dict[int, Permeability], flows: dict[int, Flow], rock: PorousRock, options: SolverOptions
) -> dict[int, Permeability]:
    """Add what porous phases change.

    A phase may carry current and no flow, so the formation factor has paths of its own.
    """
    currents, names, finished = rock.currents(list(results), options), [phase.name for phase in rock.phases], {}
    for axis, result in results.items():
        current, shares = currents.get(axis), flows[axis].dissipation if axis in flows else None
        is_short = current is not None and current.error > options.stopping.tolerance
        finished[axis] = dataclasses.replace(
            result,
            converged=result.converged and not is_short,
            formation_factor=1 / current.value if current else None,
            tortuosity=rock.composition.total_porosity / current.value if current else None,
            dissipation=None if shares is None else dict(zip(names, shares.tolist(), strict=True)),
            warnings=result.warnings
            + rock.warnings()
            + ["The formation factor has not converged. Raise max_iterations."] * is_short,
        )
    return finished


def _with_smooth_factor(
    results: dict[int, Permeability], open_paths: list[Crossing], options: SolverOptions
) -> dict[int, Permeability]:
    """Add the current that smooth walls would add in the open pores, along the axes where those carry most of it."""
    found = {}
    for crossing in joined(open_paths):
        solver = Stokes(crossing.paths(), SolverOptions(options.stopping, options.threads, smooth=True))
        for axis in crossing.axes:
            (current, gain), factor = solver.smoothing_gain(axis), results[axis].formation_factor
            if factor and current * factor >= LEAST_OPEN_CURRENT:
                found[axis] = dataclasses.replace(results[axis], formation_factor_smooth=1 / (1 / factor + gain))
    return found
