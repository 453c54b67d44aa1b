"""The symmetric W-cycle of aggregation multigrid, which preconditions both flow and conduction.

The cycle approximately solves A x = b for a graph Laplacian A. On each level it does a forward Gauss-Seidel sweep, sums
the residual over each group (aggregate) of nodes, solves for a correction on the graph of groups, adds that correction
to each group's members, and does a backward sweep. The coarse matrices are the Galerkin products PᵀAP, where P is
piecewise-constant interpolation. Corrections from such a P come out too small, so they are multiplied by a factor
between 1 and 2.

Each solver supplies its own levels and kernels: see `liets.solvers.laplace.multigrid` and
`liets.properties.permeability.stokes.multigrid`.

Reference: Braess (1995), Computing 55, 379.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from liets.solvers.slabs import Slabs


class Kernels(NamedTuple):
    """The four passes that a multigrid cycle makes over a level. Each is called as `(start, stop, level, ...)`."""

    forwards: Callable[..., None]  # (..., b, x): a Gauss-Seidel sweep in ascending order
    restrict: Callable[..., None]  # (..., parents, b, x, coarse_b): add the residual to the next level's b
    prolong: Callable[..., None]  # (..., parents, factor, coarse_x, x): add the next level's correction to x
    backwards: Callable[..., None]  # (..., b, x): a Gauss-Seidel sweep in descending order


class Stage(NamedTuple):
    """One level of a multigrid hierarchy, with all that a cycle needs to pass to the next coarser level and back."""

    level: Any  # the level's matrix, in the form that the `Kernels` take
    slabs: Slabs
    parents: np.ndarray  # for each node, the coarse node that it belongs to
    coarse_slabs: Slabs
    coarse_b: np.ndarray  # work space for the coarse right-hand side
    coarse_x: np.ndarray  # work space for the coarse correction
    visits: int  # cycles on the next stage, for each cycle on this one
    overcorrection: float  # the factor on the coarse correction


def w_cycle(
    stages: list[Stage],
    kernels: Kernels,
    solve_coarsest: Callable[[np.ndarray, np.ndarray], object],
    b: np.ndarray,
    x: np.ndarray,
    depth: int = 0,
) -> None:
    """Improve `x` in place as a solution of A x = b on `stages[depth]`, by one multigrid W-cycle.

    `stages` runs from fine to coarse. Below the last stage, `solve_coarsest(coarse_b, coarse_x)` is called once.
    """
    level, slabs, parents, coarse_slabs, coarse_b, coarse_x, visits, overcorrection = stages[depth]
    slabs.sweep(kernels.forwards, level, b, x)
    coarse_slabs.map_nodes(_clear, coarse_b, coarse_x)
    slabs.map_nodes(kernels.restrict, level, parents, b, x, coarse_b)
    if depth + 1 == len(stages):
        solve_coarsest(coarse_b, coarse_x)
    else:
        for _ in range(visits):
            w_cycle(stages, kernels, solve_coarsest, coarse_b, coarse_x, depth + 1)
    slabs.map_nodes(kernels.prolong, level, parents, overcorrection, coarse_x, x)
    slabs.sweep(kernels.backwards, level, b, x, backwards=True)


def _clear(start: int, stop: int, b: np.ndarray, x: np.ndarray) -> None:
    b[start:stop].fill(0)
    x[start:stop].fill(0)
