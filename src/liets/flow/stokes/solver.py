"""Solve for electric current, then for Stokes flow, in units of voxels."""

import math
from dataclasses import dataclass

import numpy as np

from liets.catalogue import METHODS
from liets.compute.memory import require_memory
from liets.errors import LietsError
from liets.flow.stokes.cells import PRESSURE, Cells
from liets.flow.stokes.minres import minres
from liets.flow.stokes.multigrid import Multigrid


@dataclass(frozen=True)
class Flow:
    """What the solver found, for unit viscosity and pressure gradient."""

    permeability: float
    formation_factor: float
    error: float | None  # None if the iteration ended before it could tell
    iterations: int
    converged: bool
    velocity: np.ndarray | None
    pressure: np.ndarray | None


def solve_stokes(
    pore: np.ndarray,
    axis: int,
    periodic: bool,
    anchors: list[int],
    tolerance: float,
    max_iterations: int,
    fields: bool,
    threads: int,
) -> Flow:
    """Flow along array axis `axis` through `pore`, which holds flow paths only."""
    count = int(np.count_nonzero(pore))
    if count >= 2**31 - 1:
        raise LietsError(f"Stokes flow takes at most 2.1 billion pore voxels, not {count:,}. Crop the image.")
    outside_solver = 48 * count + (24 if fields else 4) * pore.size
    require_memory(
        max(METHODS["stokes"].cost.working_bytes(pore.size, count), outside_solver),
        f"Stokes flow in {count:,} pore voxels",
    )
    cells = Cells.of(pore, axis, periodic, anchors, threads)
    multigrid = Multigrid(cells)

    # The electric potential is also a good first guess at the pressure.
    x = np.zeros_like(cells.diagonal)
    current = minres("Formation factor", cells.conduction, multigrid.cycle, x, tolerance, max_iterations, threads)

    # Over many pores, pressure obeys Darcy's law; each face's mobility is its velocity under a unit force.
    mobility = np.zeros_like(x)
    multigrid.cycle(np.array([1, 1, 1, 0], np.float32) * (cells.diagonal > 0), mobility)
    multigrid.weigh(mobility)
    del mobility

    def precondition(residual: np.ndarray, out: np.ndarray) -> None:
        multigrid.cycle(residual, out)
        out[:, PRESSURE] += residual[:, PRESSURE]

    flow = minres("Stokes flow", cells.stokes, precondition, x, tolerance, max_iterations, threads)
    multigrid.levels.clear()
    multigrid.work.clear()

    # Fixed pressures lie at the centres of the end layers, one voxel less than the image apart.
    volume = pore.size if periodic else pore.size // pore.shape[axis] * (pore.shape[axis] - 1)
    velocity, pressure = _fields(cells, x, pore, periodic) if fields else (None, None)
    return Flow(
        permeability=max(flow.value, 0.0) / volume,
        formation_factor=volume / current.value,
        error=flow.error if math.isfinite(flow.error) else None,
        iterations=flow.iterations,
        converged=max(flow.error, current.error) <= tolerance,
        velocity=velocity,
        pressure=pressure,
    )


def _fields(cells: Cells, x: np.ndarray, pore: np.ndarray, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Velocity at the voxels' centres, with its x component first, and the whole pressure."""
    velocity, pressure = np.zeros((*pore.shape, 3), np.float32), np.zeros(pore.shape, np.float32)
    layer, last = cells.coordinates[:, cells.axis], pore.shape[cells.axis] - 1
    for axis in range(3):
        centred = (x[:-1, axis] + x[cells.neighbours[:, 2 * axis + 1], axis]) / 2
        if axis == cells.axis and not periodic:
            centred[(layer == 0) | (layer == last)] *= 2  # only their inner face is stored
        velocity[..., 2 - axis][pore] = centred
    pressure[pore] = x[:-1, PRESSURE] + (last - layer)
    return velocity, pressure
