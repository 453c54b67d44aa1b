"""Solve periodic Stokes flow along x with peclet-flow. stokes_speed.py runs this in a Python that has that package.

The arguments are a .npy file of the signed distance to the wall, indexed (z, y, x), and a time step. The output is a
JSON list of the elapsed seconds and the permeability in voxels² after each step.
"""

import json
import sys
import time

import numpy as np
from peclet import flow

distance = np.asfortranarray(np.load(sys.argv[1]).T, np.float64)
history: list[tuple[float, float]] = []
started = time.perf_counter()
solver = flow.Solver(*distance.shape)
solver.set_rho(1.0)
solver.set_mu(1.0)
solver.set_dt(float(sys.argv[2]))
solver.set_body_force((1e-3, 0, 0))
solver.set_advection(False)
solver.set_pressure_multigrid(True, levels=int(np.log2(min(distance.shape))) - 1)
solver.set_pressure_pcg(True, 200, 1e-2)
solver.set_solid(distance, cutcell_pressure=True)


def permeability() -> float:
    return float(solver.get_u().mean() / 1e-3)


def record(*_: object) -> None:
    history.append((time.perf_counter() - started, permeability()))


flow.march_to_steady(solver, permeability, rtol=2e-3, max_steps=25, callback=record)
print(json.dumps(history))
