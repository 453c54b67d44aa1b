"""Permeability by Stokes flow in the voxels, in physical units."""

import dataclasses
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.flow.doubts import assess
from liets.flow.paths import flow_paths
from liets.flow.refining import refined
from liets.flow.result import VISCOSITY_PA_S, Permeability, Problem, in_millidarcy
from liets.flow.stokes.solver import solve_stokes
from liets.morphology.connectivity import flowing_pores
from liets.volume import ARRAY_AXIS


def run(problem: Problem) -> Permeability:
    """0, if no path crosses the image."""
    volume, axis, method, boundary, tolerance, max_iterations, fields, _, threads, refine = problem
    periodic = boundary == "periodic"
    paths: list[Any] = list(flow_paths(volume, axis, periodic))
    critical_um, doubts = assess(volume, paths[0], axis, method, threads, periodic)
    connected = int(np.count_nonzero(paths[0])) / volume.voxels.size
    result = Permeability(
        method=method, axis=axis, boundary=boundary, permeability_mD=0.0, porosity=volume.porosity,
        connected_porosity=connected, percolates=connected > 0, critical_diameter_um=critical_um, refine=refine,
        warnings=doubts,
    )  # fmt: skip
    if refine > 1 and (result.percolates or fields):
        volume = refined(volume, refine)
        paths = list(flow_paths(volume, axis, periodic))
    if not result.percolates:
        zeros = [np.zeros((*volume.voxels.shape, *tail), np.float32) if fields else None for tail in ((3,), ())]
        return dataclasses.replace(result, velocity_m_per_s=zeros[0], pressure_Pa=zeros[1])
    if periodic and result.porosity == 1:
        raise LietsError("The image has no solid, so periodic flow meets no resistance. Check the pore value.")

    tolerance = min(tolerance, 1e-4) if fields else tolerance
    anchors, voxel_m = paths.pop(), volume.voxel_size_um * 1e-6
    # Handed over, so that the solver can free the mask. Split voxels are a staircase, and have no smooth walls.
    flow = solve_stokes(
        paths.pop(), ARRAY_AXIS[axis], periodic, anchors, tolerance, max_iterations, fields, threads, refine == 1
    )
    if not flow.converged:
        doubts.append(f"Stokes flow has not converged after {flow.iterations} iterations. Raise max_iterations.")
    for values, scale in (flow.velocity, voxel_m**2 / VISCOSITY_PA_S), (flow.pressure, voxel_m):
        if values is not None:
            values *= scale
    return dataclasses.replace(
        result, permeability_mD=in_millidarcy(flow.permeability, volume.voxel_size_um), converged=flow.converged,
        error_estimate=flow.error, iterations=flow.iterations, formation_factor=flow.formation_factor,
        formation_factor_smooth=flow.smooth_formation_factor, tortuosity=flow.formation_factor * result.porosity,
        velocity_m_per_s=flow.velocity, pressure_Pa=flow.pressure, warnings=doubts,
    )  # fmt: skip


def plain_permeability(fluid: np.ndarray, axis: int, tolerance: float, threads: int) -> tuple[float, bool]:
    """In voxels², of the boolean image `fluid` between fixed pressures, and whether that converged."""
    paths = flowing_pores(fluid, axis)[0]
    if not paths.any():
        return 0.0, True
    flow = solve_stokes(paths, axis, False, [], tolerance, 1000, False, threads)
    return flow.permeability, flow.converged
