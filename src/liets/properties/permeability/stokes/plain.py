"""Stokes flow in a bare mask, for the measurements that need many."""

import numpy as np

from liets.morphology.paths import Paths
from liets.properties.permeability.stokes.solver import Stokes
from liets.solvers.outcome import Stopping
from liets.solvers.problem import SolverOptions


def plain_permeability(fluid: np.ndarray, axis: int, tolerance: float, threads: int) -> tuple[float, bool]:
    """Return the permeability in voxels² of the boolean image `fluid` between fixed pressures, and whether it
    converged.
    """
    paths = Paths.through(fluid, axis)
    if not paths.pores.any():
        return 0.0, True
    flow = Stokes(paths, SolverOptions(Stopping(tolerance), threads, currents=False)).solve(axis, is_last=True)
    return flow.permeability, flow.converged
