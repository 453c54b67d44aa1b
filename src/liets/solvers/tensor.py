"""The full tensor of a periodic rock, from its solutions along each axis."""

from typing import NamedTuple

import numpy as np

from liets.solvers import vectors
from liets.solvers.lattice import Lattice
from liets.solvers.vectors import Vector


class Response(NamedTuple):
    """The cells' response to a unit gradient along one axis."""

    solution: Vector
    residual: Vector
    flows: list[float]  # in total, along each of the lattice's own axes


def cross_terms(lattice: Lattice, responses: dict[int, Response]) -> np.ndarray:
    """Return the tensor without its diagonal, by the image's array axes, as the `responses` are.

    The residual's term makes each entry stationary, so its error is the product of two solutions' errors.
    """
    tensor = np.zeros((3, 3))
    for one, earlier in responses.items():
        for two, later in responses.items():
            if one < two:
                correction = vectors.dot(lattice.slabs, earlier.solution, later.residual)
                tensor[one, two] = tensor[two, one] = later.flows[lattice.order.index(one)] + correction
    return np.asarray(tensor / np.prod(lattice.shape))
