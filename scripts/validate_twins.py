"""Fit twins, and set their permeability, formation factor and surface against those of their scans."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from common import KETTON_VOXEL_UM, berea, parser_with_berea, row, timed
from scipy import ndimage
from scipy.spatial import cKDTree

import liets
from liets.io.text import read_yaml
from liets.io.twins import record, write_recipe
from liets.morphology.describe import specific_surface
from liets.report.figures.twin import save_plot

GROWN: dict[str, dict[str, Any]] = {
    "tight": {"preset": "fontainebleau", "porosity": 0.08},
    "rough": {"porosity": 0.3, "seed_probability": 2e-4},
    "bedded": {"porosity": 0.2, "grain_diameter_um": 130, "packing": 0.5, "size_spread": 0.35, "elongation": 2}
    | {"bedding": "z", "angularity": 0.6, "hits": 4, "smooth": "median"},
}


def scans(args: argparse.Namespace) -> dict[str, Any]:
    """By name, a function that gives the scan to fit, and the rock to judge by."""

    def ketton() -> liets.Volume:
        with np.load(args.ketton) as data:
            return liets.Volume(data["pore"][:400, :400, :400], KETTON_VOXEL_UM, pore_value=1)

    def one_slice(rock: liets.Volume, z: int) -> tuple[liets.Volume, liets.Volume]:
        return liets.Volume(rock.voxels[z], rock.voxel_size_um, rock.pore_value), rock

    real = {"berea": lambda: berea(args.berea), "ketton": ketton}
    found: dict[str, Any] = {name: lambda load=load: (load(),) * 2 for name, load in real.items()}
    for z in 100, 200, 300:
        found |= {f"{name}-z{z}": lambda load=load, z=z: one_slice(load(), z) for name, load in real.items()}
    for name, keys in GROWN.items():
        found[name] = lambda keys=keys: (liets.generate(shape=(300,) * 3, seed=1, **keys),) * 2
    return found | {"fracture": lambda: (fracture(), None), "foam": lambda: (foam(), None)}


def fracture() -> liets.Volume:
    """Between two rough walls."""
    walls = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(2, 200, 200)), (0, 10, 10))
    middle, gap = walls / walls.std()
    return liets.Volume(np.abs(np.arange(120)[:, None, None] - 60 - 5 * middle) < 6 + 2 * gap, 5, pore_value=1)


def foam() -> liets.Volume:
    """Open cells: struts along the edges of a Voronoi tessellation."""
    cells = cKDTree(np.random.default_rng(1).random((150, 3)) * 180, boxsize=180)
    distances = cells.query(np.indices((180,) * 3).reshape(3, -1).T, k=3, workers=-1)[0]
    return liets.Volume((distances[:, 2] - distances[:, 0] > 4).reshape((180,) * 3), 5, pore_value=1)


def numbers(rock: liets.Volume) -> np.ndarray:
    """Permeability and formation factor along x, and specific surface."""
    flow = liets.permeability(rock)
    return np.array([flow.permeability_mD, flow.formation_factor or np.inf, specific_surface(rock.pore)])


def main() -> None:
    parser = parser_with_berea(__doc__)
    parser.add_argument("ketton", help="the same for the Ketton image")
    parser.add_argument(
        "folder", type=Path, help="for the recipes and pictures; a recipe that is there is not fitted again"
    )
    parser.add_argument("--only", nargs="+", help="names of the scans to fit")
    parser.add_argument("--realizations", type=int, default=3)
    args = parser.parse_args()
    warnings.simplefilter("ignore", liets.LietsWarning)
    row("Scan", "Fit, s", "Mismatch", "Scatter", "Warned", "Scan, mD", "Permeability", "Formation factor", "Surface")
    known: dict[str, np.ndarray] = {}
    for name in args.only or scans(args):
        scan, rock = scans(args)[name]()
        cells: list[Any] = [name, "", "", "", ""]
        if not (path := args.folder / f"{name}.yaml").exists():
            twin, seconds = timed(liets.fit, scan)
            write_recipe(twin, name, path)
            save_plot(record(twin), twin.slices, str(path.with_suffix(".png")))
            cells = [name, seconds, twin.mismatch, twin.scatter, bool(twin.warnings)]
        if rock is not None and args.realizations:
            if (source := name.partition("-")[0]) not in known:
                known[source] = numbers(rock)
            grown = [
                numbers(liets.generate(seed=seed, **read_yaml(path))) for seed in range(101, 101 + args.realizations)
            ]
            cells += [known[source][0], *(np.mean(grown, axis=0) / known[source]).tolist()]
        row(*cells)


if __name__ == "__main__":
    main()
