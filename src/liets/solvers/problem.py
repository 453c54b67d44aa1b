"""What a solver for flow in the voxels is asked, and what it finds. All is in units of voxels."""

import math
from dataclasses import dataclass

import numpy as np

from liets.solvers.outcome import Outcome, Stopping
from liets.solvers.settings import KEEP_SOLUTION_BELOW
from liets.solvers.tensor import Response


@dataclass(frozen=True)
class SolverOptions:
    """What to solve for, and how."""

    stopping: Stopping
    threads: int
    fields: bool = False
    smooth: bool = False  # the formation factor of smooth walls too
    tensor: bool = False
    currents: bool = True  # any formation factor

    @property
    def keeps_solution(self) -> bool:
        """The flow alone does not need it."""
        return self.fields or self.tensor or self.stopping.tolerance < KEEP_SOLUTION_BELOW


@dataclass
class Flow:
    """The flow that a solver found, for unit viscosity and pressure gradient."""

    permeability: float
    error: float | None  # None if the iteration ended before it could tell
    iterations: int
    converged: bool
    formation_factor: float | None = None
    smooth_formation_factor: float | None = None
    dissipation: np.ndarray | None = None  # the share of each kind of cell
    velocity: np.ndarray | None = None
    pressure: np.ndarray | None = None
    response: Response | None = None

    @classmethod
    def of(cls, total: Outcome, volume: int, options: SolverOptions) -> "Flow":
        """Make it from the `total` flow in that many voxels."""
        error = total.error if math.isfinite(total.error) else None
        return cls(max(total.value, 0.0) / volume, error, total.iterations, total.error <= options.stopping.tolerance)
