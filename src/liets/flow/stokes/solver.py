"""Solve for electric current, then for Stokes flow, in units of voxels."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from liets.catalogue import KEEP_SOLUTION_BELOW, METHODS, SOLUTION_BYTES
from liets.compute.memory import require_memory
from liets.errors import LietsError
from liets.flow.stokes.cells import PRESSURE, Cells
from liets.flow.stokes.conduction import Conduction
from liets.flow.stokes.minres import minres
from liets.flow.stokes.multigrid import Multigrid
from liets.flow.stokes.walls import STAIRCASE, smooth_walls


@dataclass(frozen=True)
class Flow:
    """What the solver found, for unit viscosity and pressure gradient."""

    permeability: float
    formation_factor: float
    smooth_formation_factor: float | None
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
    smooth: bool = False,
) -> Flow:
    """Flow along array axis `axis` through `pore`, which holds flow paths only. `smooth` adds that conduction."""
    if 4 * len(pore) < max(pore.shape) and len(pore) < 64:  # threads share planes of z, so there should be many
        return _solve_turned(pore, axis, periodic, anchors, tolerance, max_iterations, fields, threads, smooth)
    count, keep = int(np.count_nonzero(pore)), fields or tolerance < KEEP_SOLUTION_BELOW
    if count >= 2**31 - 1:
        raise LietsError(f"Stokes flow takes at most 2.1 billion pore voxels, not {count:,}. Crop the image.")
    in_solver = METHODS["stokes"].cost.working_bytes(pore.size, count) + keep * SOLUTION_BYTES * count
    outside_solver = 72 * count + (24 if fields else 4) * pore.size
    require_memory(max(in_solver, outside_solver), f"Stokes flow in {count:,} pore voxels")
    # Fixed pressures lie at the centres of the end layers, one voxel less than the image apart.
    volume = pore.size if periodic else pore.size // pore.shape[axis] * (pore.shape[axis] - 1)
    cells, coordinates, number = Cells.of(pore, axis, periodic, anchors, threads)
    walls = smooth_walls(number, coordinates, axis, periodic, cells.slabs) if smooth else None
    pore = pore if fields else pore[:0].copy()  # the caller may have let go of it too
    del number
    multigrid = Multigrid(cells, coordinates)
    del coordinates

    # Meanwhile the velocity lanes find each face's mobility: its velocity under a unit force.
    multigrid.weigh(None)
    spare = np.minimum(cells.diagonal, 1, dtype=np.float32)
    x, potential = cells.vector(), np.zeros(count + 1, np.float32)
    conduction = Conduction(cells, multigrid, spare, x)
    current = conduction.solve(potential, STAIRCASE, tolerance / 10, max_iterations)
    smoothed = conduction.solve(potential, walls, tolerance, max_iterations) if walls else None
    del conduction, walls
    multigrid.weigh(x)

    # The electric potential is also a good first guess at the pressure.
    x.fill(0)
    x[:, PRESSURE] = potential
    del potential
    flow = minres(cells, multigrid, x, spare, keep, tolerance, max_iterations)
    del multigrid, spare

    velocity, pressure = _fields(cells, x, pore, periodic) if fields else (None, None)
    return Flow(
        permeability=max(flow.value, 0.0) / volume,
        formation_factor=volume / current.value,
        smooth_formation_factor=volume / smoothed.value if smoothed else None,
        error=flow.error if math.isfinite(flow.error) else None,
        iterations=flow.iterations,
        converged=max(flow.error, current.error, (smoothed or current).error) <= tolerance,
        velocity=velocity,
        pressure=pressure,
    )


def _solve_turned(pore: np.ndarray, axis: int, periodic: bool, anchors: list[int], *settings: Any) -> Flow:
    """With z and the longest axis swapped."""
    order, longest = [0, 1, 2], int(np.argmax(pore.shape))
    order[0], order[longest] = longest, 0
    turned, points = np.ascontiguousarray(pore.transpose(order)), np.unravel_index(np.array(anchors, int), pore.shape)
    anchors = np.ravel_multi_index([points[index] for index in order], turned.shape).tolist()
    flow = solve_stokes(turned, order[axis], periodic, anchors, *settings)
    if flow.velocity is None or flow.pressure is None:
        return flow
    velocity = flow.velocity.transpose(*order, 3)[..., [2 - order[2 - component] for component in range(3)]]
    return dataclasses.replace(flow, velocity=velocity.copy(), pressure=flow.pressure.transpose(order).copy())


def _fields(cells: Cells, x: np.ndarray, pore: np.ndarray, periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Velocity at the voxels' centres, with its x component first, and the whole pressure."""
    velocity, pressure = np.zeros((*pore.shape, 3), np.float32), np.zeros(pore.shape, np.float32)
    last = pore.shape[cells.axis] - 1
    for z, first in enumerate(cells.firsts):
        rows, columns = np.nonzero(pore[z])
        own, layer = slice(first, first + len(rows)), (np.full(len(rows), z), rows, columns)[cells.axis]
        for axis in range(3):
            centred = (x[own, axis] + x[cells.neighbours[own, 2 * axis + 1], axis]) / 2
            if axis == cells.axis and not periodic:
                centred[(layer == 0) | (layer == last)] *= 2  # only their inner face is stored
            velocity[z, rows, columns, 2 - axis] = centred
        pressure[z, rows, columns] = x[own, PRESSURE] + (last - layer)
    return velocity, pressure
