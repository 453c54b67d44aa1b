"""The options and the result of the voxel solvers for flow and conduction, in units of voxels."""

import math
from dataclasses import dataclass

import numpy as np

from liets.solvers.outcome import Outcome, Stopping
from liets.solvers.settings import KEEP_SOLUTION_BELOW
from liets.solvers.tensor import Response


@dataclass(frozen=True)
class SolverOptions:
    """When a voxel solver stops, how many threads it uses, and which optional results it computes."""

    stopping: Stopping
    threads: int
    fields: bool = False  # return images of the velocity and the pressure
    smooth: bool = False  # also compute the formation factor with smooth walls
    tensor: bool = False  # keep the solutions from which a tensor's off-diagonal entries are computed
    currents: bool = True  # compute the formation factor

    @property
    def keeps_solution(self) -> bool:
        """Whether a flow solver must store its velocity and pressure, which the permeability alone does not need."""
        return self.fields or self.tensor or self.stopping.tolerance < KEEP_SOLUTION_BELOW


@dataclass
class Flow:
    """The result of a flow solve along one axis, for unit viscosity, pressure gradient and voxel size."""

    permeability: float  # in voxels²
    error: float | None  # estimated and relative; None if the iteration ended before there was an estimate
    iterations: int
    converged: bool
    formation_factor: float | None = None
    smooth_formation_factor: float | None = None
    dissipation: np.ndarray | None = None  # the fraction of the viscous dissipation in each phase
    velocity: np.ndarray | None = None  # (z, y, x, component), with the components in the order x, y, z
    pressure: np.ndarray | None = None  # (z, y, x)
    response: Response | None = None

    @classmethod
    def of(cls, total: Outcome, volume: int, options: SolverOptions) -> "Flow":
        """Make the result from `total`, the axial velocity summed over a sample of `volume` voxels."""
        error = total.error if math.isfinite(total.error) else None
        return cls(max(total.value, 0.0) / volume, error, total.iterations, total.error <= options.stopping.tolerance)
