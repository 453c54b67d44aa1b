"""Compute permeability from the flow in the voxels, and convert the solver's results to physical units.

The open pores obey Stokes' equations, μ∇²u = ∇p and ∇·u = 0, with no slip at the walls. A porous phase of
permeability k adds Brinkman's drag, -μu/k. The rock's permeability follows from Darcy's law: it is μ times the mean
velocity over the whole image, divided by the pressure gradient. The boundary condition is either a fixed pressure on
the inlet and outlet faces with sealed sides, or periodic. The packages `stokes` and `brinkman` give the
discretization. They work in units of voxels, with unit viscosity and a unit pressure gradient.
"""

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
from liets.solvers.problem import Flow, SolverOptions, cross_terms
from liets.units import VISCOSITY_PA_S, in_millidarcy
from liets.warning_codes import warning

FIELD_TOLERANCE = 1e-4  # the relative error in permeability at which velocity and pressure are good to about 1%
# A rock with porous phases has a smooth formation factor only if its open pores carry this fraction of the current.
LEAST_OPEN_CURRENT = 0.5


def solve_in_voxels(problem: Problem, tolerance: float) -> Solved:
    """Solve for Stokes flow, or Brinkman flow if there are porous phases, and return each axis's `Permeability`.

    `tolerance` is the relative error in permeability at which the solver stops. The permeability is 0 along an axis
    that no path crosses.
    """
    volume = problem.volume
    periodic = problem.boundary == "periodic"
    axes = array_axes(volume, problem.axis)
    porous_rock = None
    if problem.composition and problem.composition.porous:
        porous_rock = PorousRock(problem, problem.composition)
    if periodic and volume.porosity == 1:
        raise LietsError(
            "The image has no solid, so periodic flow meets no resistance and the permeability is infinite. "
            "Check `pore_value`."
        )
    open_paths = crossings(volume.pore, axes, periodic)
    passages = Passage.along_each(open_paths, volume.voxels.size, problem.threads)
    results = {axis: _without_flow(problem, axis, passages.get(axis, Passage())) for axis in axes}

    if problem.fields:
        tolerance = min(tolerance, FIELD_TOLERANCE)
    options = SolverOptions(
        Stopping(tolerance, problem.max_iterations),
        problem.threads,
        fields=problem.fields,
        smooth=problem.refine == 1,  # split voxels stand for a literal staircase, which has no smooth walls
        tensor=periodic and len(axes) > 1,
    )
    if porous_rock:
        flows, cross = _solve_flows(crossings(porous_rock.image > 0, axes, periodic), porous_rock.set_up, options)
    else:
        if problem.refine > 1 and open_paths:
            open_paths = crossings(refined(volume.pore, problem.refine), axes, periodic)
        flows, cross = _solve_flows(open_paths, Stokes, options)

    voxel_size_um = volume.voxel_size_um / problem.refine
    for axis in axes:
        if axis in flows:
            results[axis] = _with_flow(results[axis], flows[axis], voxel_size_um)
        elif problem.fields:
            results[axis] = _with_zero_fields(results[axis], refined(volume.pore, problem.refine).shape)
    if porous_rock:
        results = _with_porous_phases(results, flows, porous_rock, options)
        if options.smooth:
            results = _with_smooth_formation_factor(results, open_paths, options)
    along = {"zyx"[axis]: result for axis, result in results.items()}
    return Solved(along, cross * in_millidarcy(1, voxel_size_um) if options.tensor else None)


def _solve_flows(
    percolating: list[Crossing],
    make_solver: Callable[[Paths, SolverOptions], Stokes | Brinkman],
    options: SolverOptions,
) -> tuple[dict[int, Flow], np.ndarray]:
    """Return the flow along each percolating array axis, and the off-diagonal tensor entries, in units of voxels.

    Axes that percolate through the same clusters share one solver, so its grid is set up once.
    """
    flows: dict[int, Flow] = {}
    cross = np.zeros((3, 3))
    for crossing in joined(percolating):
        solver = make_solver(crossing.paths(), options)
        for axis in crossing.axes:
            flows[axis] = solver.solve(axis, is_last=axis == crossing.axes[-1])
        cross += cross_terms(solver.lattice, {axis: flow.response for axis, flow in flows.items() if flow.response})
        del solver  # to free its memory before the next solver is made
    return flows, cross


def _without_flow(problem: Problem, axis: int, passage: Passage) -> Permeability:
    """Start the result for an array axis, with zero permeability and all that is known from the geometry alone."""
    volume = problem.volume
    axis_name = "zyx"[axis]
    about_phases = [] if problem.composition else warnings_about_phases(volume, axis_name, passage)
    return Permeability(
        method=problem.method,
        axis=axis_name,
        boundary=problem.boundary,
        permeability_mD=0.0,
        porosity=volume.porosity,
        connected_porosity=passage.connected_porosity,
        percolates=False,
        critical_diameter_um=passage.critical_voxels * volume.voxel_size_um if passage.critical_voxels else None,
        refine=problem.refine,
        warnings=warnings_about_sample(volume) + about_phases + passage.warnings(problem.method),
    )


def _with_zero_fields(result: Permeability, shape: tuple[int, ...]) -> Permeability:
    """Return a copy of `result` with zero velocity and pressure fields of this (z, y, x) shape."""
    velocity = np.zeros((*shape, 3), np.float32)
    pressure = np.zeros(shape, np.float32)
    return dataclasses.replace(result, velocity_m_per_s=velocity, pressure_Pa=pressure)


def _with_flow(result: Permeability, flow: Flow, voxel_size_um: float) -> Permeability:
    """Return a copy of `result` with the solver's `flow` in physical units. The flow's fields are scaled in place."""
    warnings = list(result.warnings)
    if not flow.converged:
        text = f"Stokes flow has not converged after {flow.iterations} iterations. Raise `max_iterations`."
        warnings.append(warning("not_converged", text))
    voxel_m = voxel_size_um * 1e-6
    if flow.velocity is not None:
        flow.velocity *= voxel_m**2 / VISCOSITY_PA_S
    if flow.pressure is not None:
        flow.pressure *= voxel_m
    return dataclasses.replace(
        result,
        permeability_mD=in_millidarcy(flow.permeability, voxel_size_um),
        percolates=True,
        converged=flow.converged,
        error_estimate=flow.error,
        iterations=flow.iterations,
        formation_factor=flow.formation_factor,
        formation_factor_smooth=flow.smooth_formation_factor,
        tortuosity=None if flow.formation_factor is None else flow.formation_factor * result.porosity,
        velocity_m_per_s=flow.velocity,
        pressure_Pa=flow.pressure,
        warnings=warnings,
    )


def _with_porous_phases(
    results: dict[int, Permeability], flows: dict[int, Flow], rock: PorousRock, options: SolverOptions
) -> dict[int, Permeability]:
    """Add the formation factor, and each phase's share of the dissipation, to the results of a rock with porous phases.

    A phase may carry electric current but no flow, so the formation factor is solved on paths of its own.
    """
    currents = rock.currents(list(results), options)
    names = [phase.name for phase in rock.phases]
    finished = {}
    for axis, result in results.items():
        current = currents.get(axis)
        shares = flows[axis].dissipation if axis in flows else None
        converged = result.converged
        warnings = result.warnings + rock.warnings()
        if current is not None and current.error > options.stopping.tolerance:
            converged = False
            warnings.append(warning("not_converged", "The formation factor has not converged. Raise `max_iterations`."))
        finished[axis] = dataclasses.replace(
            result,
            converged=converged,
            formation_factor=1 / current.value if current else None,
            tortuosity=rock.composition.total_porosity / current.value if current else None,
            dissipation=None if shares is None else dict(zip(names, shares.tolist(), strict=True)),
            warnings=warnings,
        )
    return finished


def _with_smooth_formation_factor(
    results: dict[int, Permeability], open_paths: list[Crossing], options: SolverOptions
) -> dict[int, Permeability]:
    """Add `formation_factor_smooth` to the results, by array axis, of a rock with porous phases.

    The open pores conduct more between smooth walls than between voxel staircases, and that gain is added to the
    rock's conductivity. An axis gets a value only if the open pores carry at least half of its current.
    """
    finished = dict(results)
    for crossing in joined(open_paths):
        solver = Stokes(crossing.paths(), SolverOptions(options.stopping, options.threads, smooth=True))
        for axis in crossing.axes:
            open_current, gain = solver.smoothing_gain(axis)
            factor = results[axis].formation_factor
            if factor and open_current * factor >= LEAST_OPEN_CURRENT:
                finished[axis] = dataclasses.replace(results[axis], formation_factor_smooth=1 / (1 / factor + gain))
    return finished
