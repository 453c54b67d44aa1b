"""Time the Stokes solver against SciPy with PyAMG on a crop of Berea, or against peclet-flow on a periodic rock."""

import contextlib
import itertools
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyamg
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, minres

import liets
from liets.morphology.connectivity import flowing_pores
from liets.units import M2_PER_MILLIDARCY
from scripts.common import BEREA_VOXEL_UM, berea, parser_with_berea, row, timed

MD_PER_VOXEL2 = (BEREA_VOXEL_UM * 1e-6) ** 2 / M2_PER_MILLIDARCY
PECLET_TIME_STEP = 3  # the time step with which peclet-flow converged fastest, of six tried


def assemble(pore: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
    """Return the Laplacian, the pressure gradient and the force of Stokes flow on a staggered grid.

    `pore` is a boolean (z, y, x) image. The sides are sealed, and the pressure drops by 1 along x.
    """
    cells = np.pad(np.pad(pore, [(2, 2), (2, 2), (0, 0)]), [(0, 0), (0, 0), (2, 2)], mode="edge")
    real = np.pad(pore, 2)
    number = np.where(real, np.cumsum(real).reshape(real.shape) - 1, -1)
    laplacians = []
    gradients = []
    forces = []
    for axis in range(3):
        wet = cells & np.roll(cells, 1, axis)
        buried = ~cells & ~np.roll(cells, 1, axis)
        face = wet & (real | np.roll(real, 1, axis))
        index = np.where(face, np.cumsum(face).reshape(face.shape) - 1, -1)
        count = int(face.sum())
        diagonal = np.zeros(count)
        links = sparse.csr_array((count, count))
        for step, across in itertools.product((1, -1), range(3)):
            other = np.roll(index, step, across)[face]
            beyond_end = np.roll(wet & ~face, step, across)[face]
            diagonal += 1.0 - beyond_end + np.roll(buried, step, across)[face]
            links += _ones(other, count)
        laplacians.append(sparse.diags_array(diagonal) - links)
        ahead = number[face]
        behind = np.roll(number, 1, axis)[face]
        gradients.append(_ones(ahead, int(real.sum())) - _ones(behind, int(real.sum())))
        forces.append((behind < 0).astype(float))
    return sparse.block_diag(laplacians, format="csr"), sparse.vstack(gradients, format="csr"), np.concatenate(forces)


def _ones(columns: np.ndarray, width: int) -> sparse.csr_array:
    """Return a sparse matrix with a 1 in row i at column `columns[i]`. A row with a negative column stays empty."""
    rows = np.flatnonzero(columns >= 0).astype(np.int32)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows].astype(np.int32))), (len(columns), width))


def with_pyamg(pore: np.ndarray, known_mD: float) -> float:
    """Return the permeability along x in mD, by SciPy's MINRES with PyAMG blocks as the preconditioner.

    The solve stops as soon as three iterates in a row are within 1% of the converged answer `known_mD`.
    """
    a, g, force = assemble(flowing_pores(pore, 2)[0])
    faces = len(force)
    scale = (pore.shape[2] + 1) / pore[..., 0].size * MD_PER_VOXEL2
    velocity = pyamg.smoothed_aggregation_solver(a).aspreconditioner()
    mobility = sparse.diags_array((velocity @ np.ones(faces)).clip(0.05))
    pressure = pyamg.smoothed_aggregation_solver((g.T @ mobility @ g).tocsr()).aspreconditioner()
    system = sparse.block_array([[a, g], [g.T, None]], format="csr")
    blocks = LinearOperator(system.shape, lambda r: np.append(velocity @ r[:faces], r[faces:] + pressure @ r[faces:]))
    history = []

    def check(x: np.ndarray) -> None:
        history.append(force @ x[:faces] * scale)
        if len(history) > 2 and np.allclose(history[-3:], known_mD, rtol=0.01):
            raise StopIteration

    with contextlib.suppress(StopIteration):
        minres(system, np.append(force, np.zeros(g.shape[1])), M=blocks, rtol=1e-7, maxiter=200, callback=check)
    return history[-1]


def beside_peclet(python: str, size: int) -> None:
    """Time liets and peclet-flow on a periodic rock, each until it is within 1% of its own converged answer.

    liets has to decide when to stop, while peclet-flow is stopped by hindsight. `python` is an interpreter that has
    peclet-flow, and `size` is the rock's edge in voxels.
    """
    rock = liets.generate(preset="fontainebleau", porosity=0.2, shape=(size,) * 3, seed=1)
    known = liets.permeability(rock, boundary="periodic", tolerance=1e-4).permeability_mD
    runs = [timed(liets.permeability, rock, boundary="periodic") for _ in range(3)]
    flow, seconds = sorted(runs, key=lambda run: run[1])[1]  # the run with the median time
    row("Solver", "Converged, mD", "When timed, mD", "Seconds")
    row("liets", known, flow.permeability_mD, seconds)
    pore = np.pad(rock.pore, 20, "wrap")
    inner = (slice(20, -20),) * 3
    distance = np.where(pore, ndimage.distance_transform_edt(pore) - 0.5, 0.5 - ndimage.distance_transform_edt(~pore))
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, distance[inner])
        command = [python, Path(__file__).with_name("peclet_flow.py"), file.name, str(PECLET_TIME_STEP)]
        seconds, values = np.transpose(json.loads(subprocess.check_output(command).splitlines()[-1]))
    values *= (rock.voxel_size_um * 1e-6) ** 2 / M2_PER_MILLIDARCY
    step = np.flatnonzero(np.abs(values / values[-1] - 1) > 0.01).max(initial=-1) + 1
    row("peclet-flow", values[-1], values[step], seconds[step])


def main() -> None:
    parser = parser_with_berea(__doc__)
    parser.add_argument("--size", type=int, default=200, help="edge of the central crop")
    parser.add_argument("--peclet", metavar="PYTHON", help="a Python that has peclet-flow")
    args = parser.parse_args()
    if args.peclet:
        beside_peclet(args.peclet, args.size)
        return
    rock = berea(args.berea, args.size)
    known = liets.permeability(rock, tolerance=1e-4).permeability_mD
    print(f"Converged: {known:.4g} mD")
    row("Solver", "mD", "Seconds")
    flow, seconds = timed(liets.permeability, rock)
    row("liets", flow.permeability_mD, seconds)
    row("SciPy and PyAMG", *timed(with_pyamg, rock.pore, known))


if __name__ == "__main__":
    main()
