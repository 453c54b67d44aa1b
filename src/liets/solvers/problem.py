"""The options and the result of the voxel solvers for flow and conduction, in units of voxels."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liets.solvers import vectors
from liets.solvers.lattice import Lattice
from liets.solvers.outcome import Outcome, Stopping
from liets.solvers.settings import KEEP_SOLUTION_BELOW
from liets.solvers.vectors import Vector


class Response(NamedTuple):
    """The solution for a unit gradient of pressure or potential along one axis, with its residual and total fluxes."""

    solution: Vector
    residual: Vector
    flows: list[float]  # the flux along each lattice axis, summed over the cells


def cross_terms(lattice: Lattice, responses: dict[int, Response]) -> np.ndarray:
    """Return the off-diagonal entries of a permeability or conductivity tensor, as a 3 x 3 array with a zero diagonal.

    `responses` holds the solution for a unit gradient along each array axis (0 is z), and the result is indexed by
    array axes too. Each entry is a mean transverse flux plus a residual correction. The correction makes the entry
    stationary, so that its error is the product of the errors of two solutions.
    """
    tensor = np.zeros((3, 3))
    for one, earlier in responses.items():
        for two, later in responses.items():
            if one < two:
                correction = vectors.dot(lattice.slabs, earlier.solution, later.residual)
                tensor[one, two] = tensor[two, one] = later.flows[lattice.order.index(one)] + correction
    return np.asarray(tensor / np.prod(lattice.shape))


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
