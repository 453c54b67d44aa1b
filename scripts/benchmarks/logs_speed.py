"""Time elasticity against the FANS solver, or elasticity, NMR and Stokes flow, as whole commands on two cores."""

import json
import os
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

import liets
from liets.properties.elasticity.rock_physics import isotropic_moduli
from scripts.common import berea, parser_with_berea, row, run_timed

LIETS = [sys.executable, "-m", "liets"]
# The factors that turn Voigt's notation into Mandel's, which FANS uses.
MANDEL = np.array([1, 1, 1, 2**0.5, 2**0.5, 2**0.5])
ITERATIONS = (4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192)


def fans(prefix: Path, folder: Path, iterations: int) -> tuple[tuple[float, float], float]:
    """Run FANS on `folder`/rock.h5, and return the bulk and shear moduli in GPa, and the wall time in seconds.

    FANS solves for six unit strains, with `iterations` iterations for each. `prefix` is its conda environment.
    """
    quartz = {"bulk_modulus": [0, 37], "shear_modulus": [0, 44]}
    model = {"phases": [0, 1], "matmodel": "LinearElasticIsotropic", "material_properties": quartz}
    settings = {
        "microstructure": {"filepath": "rock.h5", "datasetname": "/rock/ms", "L": [1, 1, 1]},
        "problem_type": "mechanical",
        "materials": [model],
        "FE_type": "HEX8",
        "method": "cg",
        "error_parameters": {"measure": "Linfinity", "type": "absolute", "tolerance": 1e-14},
        "n_it": iterations,
        "macroscale_loading": [[strain] for strain in np.eye(6).tolist()],
        "results": ["stress_average"],
    }
    (folder / "fans.json").write_text(json.dumps(settings))
    (folder / "out.h5").unlink(missing_ok=True)
    command = [
        str(prefix / "bin/mpiexec"),
        "--oversubscribe",
        "-n",
        "2",
        str(prefix / "bin/FANS"),
        "fans.json",
        "out.h5",
    ]
    allowed = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMP_NUM_THREADS": "1"}
    seconds = run_timed(command, cwd=folder, env=os.environ | allowed)[1]
    stresses = []
    with h5py.File(folder / "out.h5") as file:
        file.visititems(
            lambda name, each: stresses.append(each[:].ravel()) if name.endswith("stress_average") else None
        )
    return isotropic_moduli(np.array(stresses) / np.outer(MANDEL, MANDEL), [0, 1, 2]), seconds


def beside_fans(prefix: Path, folder: Path, edges: list[int]) -> None:
    """Print the times and errors of liets and FANS for the elastic moduli of grown cubes with these `edges`.

    FANS is given the fewest iterations that bring it within 1%. That favours FANS, since a user would not know them.
    """
    row("Edge", "liets, s", "Its error", "FANS, s", "Its error", "Its iterations a load", "Ratio")
    start = 0
    for edge in edges:
        rock = liets.generate(preset="fontainebleau-2", porosity=0.2, shape=(edge,) * 3, seed=1)
        rock.save(folder / "rock.tif")
        with h5py.File(folder / "rock.h5", "w") as file:
            file["rock/ms"] = rock.voxels.astype(np.uint16)
        exact = liets.elasticity(rock, tolerance=1e-3)
        wanted = exact.bulk_modulus_GPa, exact.shear_modulus_GPa
        printed, seconds, _ = run_timed([*LIETS, "elasticity", str(folder / "rock.tif"), "--json"])
        ours = [json.loads(printed)[key] for key in ("bulk_modulus_GPa", "shear_modulus_GPa")]
        for iterations in ITERATIONS[start:]:
            moduli, theirs = fans(prefix, folder, iterations)
            error = float(np.abs(np.divide(moduli, wanted) - 1).max())
            if error < 0.01:
                break
        start = max(ITERATIONS.index(iterations) - 1, 0)
        row(
            edge, seconds, float(np.abs(np.divide(ours, wanted) - 1).max()), theirs, error, iterations, theirs / seconds
        )


def beside_stokes(path: str, folder: Path) -> None:
    """Print the time and peak memory of the permeability, nmr and elasticity commands on the Berea image at `path`."""
    image = folder / "berea.tif"
    berea(path).save(image)
    row("Berea 400³", "Seconds", "GB", "Bytes a voxel", "Result")
    for command, key in ("permeability", "permeability_mD"), ("nmr", "t2_log_mean_s"), ("elasticity", "vp_m_per_s"):
        run_timed([*LIETS, command, str(image), "--crop", ":60,:60,:60"])  # to compile
        printed, seconds, peak = run_timed([*LIETS, command, str(image), "--json"])
        row(command, seconds, peak / 1e9, peak / 400**3, f"{key} {json.loads(printed)[key]:.4g}")


if __name__ == "__main__":
    parser = parser_with_berea(__doc__)
    parser.add_argument("--fans", type=Path, metavar="PREFIX", help="a conda environment with FANS, to compare with")
    parser.add_argument("--edges", type=int, nargs="+", default=[64, 128], help="cube edges in voxels, with --fans")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if args.fans:
            beside_fans(args.fans, Path(scratch), args.edges)
        else:
            beside_stokes(args.berea, Path(scratch))
