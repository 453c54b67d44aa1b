"""Permeability by Stokes flow in the voxels, in physical units."""

import dataclasses
import warnings

import numpy as np

from liets.errors import LietsError, LietsWarning
from liets.flow.paths import flow_paths
from liets.flow.result import M2_PER_MILLIDARCY, Permeability, Problem
from liets.flow.stokes.solver import solve_stokes
from liets.volume import ARRAY_AXIS

VISCOSITY_PA_S = 1e-3


def run(problem: Problem) -> Permeability:
    """0, if no path crosses the image."""
    volume, axis, method, boundary, tolerance, max_iterations, fields, _, threads = problem
    periodic = boundary == "periodic"
    flowing, anchors = flow_paths(volume, axis, periodic)
    result = Permeability(
        method=method, axis=axis, boundary=boundary, permeability_mD=0.0, porosity=volume.porosity,
        connected_porosity=float(flowing.mean()), percolates=bool(flowing.any()), warnings=volume.warnings,
    )  # fmt: skip
    if not result.percolates:
        zeros = [np.zeros((*flowing.shape, *tail), np.float32) if fields else None for tail in ((3,), ())]
        return dataclasses.replace(result, velocity_m_per_s=zeros[0], pressure_Pa=zeros[1])
    if periodic and result.porosity == 1:
        raise LietsError("The image has no solid, so periodic flow meets no resistance. Check the pore value.")

    tolerance = min(tolerance, 1e-4) if fields else tolerance
    flow = solve_stokes(flowing, ARRAY_AXIS[axis], periodic, anchors, tolerance, max_iterations, fields, threads)
    if not flow.converged:
        message = f"Stokes flow has not converged after {flow.iterations} iterations. Raise max_iterations."
        warnings.warn(message, LietsWarning, stacklevel=3)
    voxel_m = volume.voxel_size_um * 1e-6
    for values, scale in (flow.velocity, voxel_m**2 / VISCOSITY_PA_S), (flow.pressure, voxel_m):
        if values is not None:
            values *= scale
    return dataclasses.replace(
        result, permeability_mD=flow.permeability * voxel_m**2 / M2_PER_MILLIDARCY, converged=flow.converged,
        error_estimate=flow.error, iterations=flow.iterations, formation_factor=flow.formation_factor,
        tortuosity=flow.formation_factor * result.porosity, velocity_m_per_s=flow.velocity,
        pressure_Pa=flow.pressure,
    )  # fmt: skip
