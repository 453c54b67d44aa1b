"""The flow of each fluid alone, at a series of saturations. Several jobs can share the work."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from liets import progress
from liets.jit.threads import in_parallel
from liets.properties.permeability.stokes.plain import plain_permeability
from liets.properties.twophase.placement import Placement
from liets.properties.twophase.settings import SIDE_BY_SIDE_VOXELS


class Survey(NamedTuple):
    """`facts["flows"]` has for each state solved: k in voxels², whether it converged, and whether it has fluid."""

    facts: dict[str, Any]
    slices: dict[str, np.ndarray]


def survey(placed: Placement, tolerance: float, threads: int, job: int = 0, jobs: int = 1) -> Survey:
    """Return the share of the solves that falls to `job`, from 0, of `jobs`."""
    mine, flows, done = list(placed.states().items())[job::jobs], {}, itertools.count(1)
    beside = threads if threads * placed.facts["porosity"] * placed.flowing.size < SIDE_BY_SIDE_VOXELS else 1

    def solve(start: int, stop: int) -> None:
        for name, state in mine[start:stop]:
            fluid = placed.fluid(state)
            with progress.hidden():
                found = plain_permeability(fluid, placed.along, tolerance, threads // beside)
            flows[name] = [*found, bool(fluid.any())]
            progress.report("Relative permeability", next(done) / len(mine))

    in_parallel(solve, len(mine), beside, pieces=len(mine))
    return Survey(placed.facts | {"flows": {name: flows[name] for name, _ in mine}}, placed.slices)
