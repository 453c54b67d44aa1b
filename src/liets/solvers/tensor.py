"""The off-diagonal entries of a periodic rock's permeability or conductivity tensor."""

from typing import NamedTuple

import numpy as np

from liets.solvers import vectors
from liets.solvers.lattice import Lattice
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
