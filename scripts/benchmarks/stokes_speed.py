"""Time the Stokes solver beside others: on a crop of Berea, or with --peclet on a periodic rock."""

import contextlib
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
PECLET_TIME_STEP = 3  # the fastest of those tried
POROMICS = """
import json, os, sys, time, numpy
os.environ["TI_ARCH"] = "x64"  # the same cores as the others; its search for a GPU can crash
import poromics
pore = numpy.load(sys.argv[1]).T.copy()
started = time.perf_counter()
flow = poromics.permeability_lbm(pore, axis=0, voxel_size=1.0, tol=0.01, verbose=False)
print(json.dumps([float(flow.k), time.perf_counter() - started]))
"""


def assemble(pore: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
    """Laplacian, gradient and force on a staggered grid: sealed sides, and unit pressure drop along x."""
    cells = np.pad(np.pad(pore, [(2, 2), (2, 2), (0, 0)]), [(0, 0), (0, 0), (2, 2)], mode="edge")
    real = np.pad(pore, 2)
    number = np.where(real, np.cumsum(real).reshape(real.shape) - 1, -1)
    laplacians, gradients, forces = [], [], []
    for axis in range(3):
        wet, buried = cells & np.roll(cells, 1, axis), ~cells & ~np.roll(cells, 1, axis)
        face = wet & (real | np.roll(real, 1, axis))
        index, count = np.where(face, np.cumsum(face).reshape(face.shape) - 1, -1), int(face.sum())
        diagonal, links = np.zeros(count), sparse.csr_array((count, count))
        for step, across in ((s, a) for s in (1, -1) for a in range(3)):
            other = np.roll(index, step, across)[face]
            beyond_end = np.roll(wet & ~face, step, across)[face]
            diagonal += 1.0 - beyond_end + np.roll(buried, step, across)[face]
            links += _ones(other, count)
        laplacians.append(sparse.diags_array(diagonal) - links)
        ahead, behind = number[face], np.roll(number, 1, axis)[face]
        gradients.append(_ones(ahead, int(real.sum())) - _ones(behind, int(real.sum())))
        forces.append((behind < 0).astype(float))
    return sparse.block_diag(laplacians, format="csr"), sparse.vstack(gradients, format="csr"), np.concatenate(forces)


def _ones(columns: np.ndarray, width: int) -> sparse.csr_array:
    rows = np.flatnonzero(columns >= 0).astype(np.int32)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows].astype(np.int32))), (len(columns), width))


def with_pyamg(pore: np.ndarray, known_mD: float) -> float:
    """MINRES with multigrid blocks. It is told the answer, and stops as soon as it is within 1% of it."""
    a, g, force = assemble(flowing_pores(pore, 2)[0])
    faces, scale = len(force), (pore.shape[2] + 1) / pore[..., 0].size * MD_PER_VOXEL2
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
    """Each is timed until it is within 1% of its own answer. Only liets has to find that out for itself."""
    rock = liets.generate(preset="fontainebleau", porosity=0.2, shape=(size,) * 3, seed=1)
    known = liets.permeability(rock, boundary="periodic", tolerance=1e-4).permeability_mD
    flow, seconds = sorted(
        (timed(liets.permeability, rock, boundary="periodic") for _ in range(3)), key=lambda run: run[1]
    )[1]
    row("Solver", "Converged, mD", "When timed, mD", "Seconds")
    row("liets", known, flow.permeability_mD, seconds)
    pore, inner = np.pad(rock.pore, 20, "wrap"), (slice(20, -20),) * 3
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
    parser.add_argument("--poromics", metavar="PYTHON", help="a Python that has poromics")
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
    if args.poromics:
        with tempfile.NamedTemporaryFile(suffix=".npy") as file:
            np.save(file.name, rock.pore)
            k, seconds = json.loads(
                subprocess.check_output([args.poromics, "-c", POROMICS, file.name]).splitlines()[-1]
            )
        row("poromics", k * MD_PER_VOXEL2, seconds)


if __name__ == "__main__":
    main()
