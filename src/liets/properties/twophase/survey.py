"""Solve Stokes flow in each fluid alone, at a series of saturations. Several jobs can share the solves."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from liets import progress
from liets.jit.threads import in_parallel
from liets.properties.permeability.stokes.plain import plain_permeability
from liets.properties.twophase.placement import Placement
from liets.properties.twophase.settings import SIDE_BY_SIDE_VOXELS


class Survey(NamedTuple):
    """The results of one job's Stokes solves in the image model of relative permeability.

    `facts` and `slices` are those of the `Placement`, plus `facts["flows"]`. For each state that the job solved, that
    holds the permeability in voxels², whether the solve converged, and whether any of the fluid is present.
    """

    facts: dict[str, Any]
    slices: dict[str, np.ndarray]


def survey(placed: Placement, tolerance: float, threads: int, job: int = 0, jobs: int = 1) -> Survey:
    """Solve for the permeability of each fluid at each saturation of a placement.

    If several `jobs` share the work, only the states of number `job` (counted from 0) are solved.
    """
    states = list(placed.states().items())[job::jobs]
    flows = {}
    finished = itertools.count(1)
    is_small = threads * placed.facts["porosity"] * placed.flowing.size < SIDE_BY_SIDE_VOXELS
    concurrent_solves = threads if is_small else 1

    def solve(start: int, stop: int) -> None:
        for name, state in states[start:stop]:
            fluid = placed.fluid(state)
            with progress.hidden():
                k, converged = plain_permeability(fluid, placed.along, tolerance, threads // concurrent_solves)
            flows[name] = [k, converged, bool(fluid.any())]
            progress.report("Relative permeability", next(finished) / len(states))

    in_parallel(solve, len(states), concurrent_solves, pieces=len(states))
    # The threads finish in any order, and the stored order must not depend on that.
    return Survey(placed.facts | {"flows": {name: flows[name] for name, _ in states}}, placed.slices)
