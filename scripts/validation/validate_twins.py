"""Fit twins, and set their permeability, formation factor, mercury pressure and surface against their scans'."""

import argparse
import itertools
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

import liets
from liets.fitting.plot.twin import plot_twin
from liets.fitting.twin import record
from liets.fitting.twin_files import write_recipe
from liets.morphology.describe import specific_surface
from liets.plotting.canvas import save_plot
from liets.storage.text import read_yaml
from scripts.common import BENTHEIMER_VOXEL_UM, KETTON_VOXEL_UM, berea, parser_with_berea, row, timed

GROWN: dict[str, dict[str, Any]] = {
    "tight": {"preset": "fontainebleau", "porosity": 0.08},
    "rough": {"porosity": 0.3, "seed_probability": 2e-4},
    "bedded": {"porosity": 0.2, "grain_diameter_um": 130, "packing": 0.5, "size_spread": 0.35, "elongation": 2}
    | {"bedding": "z", "angularity": 0.6, "hits": 4, "smooth": "median"},
}


def scans(args: argparse.Namespace) -> dict[str, Any]:
    """By name, a function that gives the scan to fit, and the rock to judge by."""

    def beside_berea(name: str, voxel_size_um: float) -> liets.Volume:
        with np.load(Path(args.berea).with_name(name)) as data:
            return liets.Volume(data["pore"][:400, :400, :400], voxel_size_um, pore_value=1)

    def one_slice(rock: liets.Volume, z: int) -> tuple[liets.Volume, liets.Volume]:
        return liets.Volume(rock.voxels[z], rock.voxel_size_um, rock.pore_value), rock

    real = {
        "berea": lambda: berea(args.berea),
        "ketton": lambda: beside_berea("ketton_512.npz", KETTON_VOXEL_UM),
        "bentheimer": lambda: beside_berea("bentheimer_240.npz", BENTHEIMER_VOXEL_UM),
    }
    found: dict[str, Any] = {name: lambda load=load: (load(),) * 2 for name, load in real.items()}
    for z in 100, 200, 300:
        found |= {f"{name}-z{z}": lambda load=load, z=z: one_slice(load(), z) for name, load in list(real.items())[:2]}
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
    """Permeability and one over the smooth formation factor, as means of the axes; median pressure; surface."""
    flows = liets.permeability(rock, "all", tolerance=0.03).along.values()
    mercury = liets.capillary(rock, permeability_mD=1)
    return np.array(
        [
            np.mean([flow.permeability_mD for flow in flows]),
            np.mean([1 / (flow.formation_factor_smooth or np.inf) for flow in flows]),
            np.interp(0.5, mercury.wetting_saturation[::-1], mercury.pressure_Pa[::-1]),
            specific_surface(rock.pore),
        ]
    )


def main() -> None:
    parser = parser_with_berea(__doc__ + " Ketton and Bentheimer lie beside Berea.")
    parser.add_argument(
        "folder", type=Path, help="for the recipes and pictures; a recipe that is there is not fitted again"
    )
    parser.add_argument("--only", nargs="+", help="names of the scans to fit")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="of the fit")
    parser.add_argument("--realizations", type=int, default=3)
    parser.add_argument("--match-flow", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore", liets.LietsWarning)
    row("Scan", "Seed", "Fit, s", "Mismatch", "Scatter", "Warned", "Permeability", "F", "Mercury", "Surface")
    known: dict[str, np.ndarray] = {}
    for name, seed in itertools.product(args.only or scans(args), args.seeds):
        scan, rock = scans(args)[name]()
        cells: list[Any] = [name, seed, "", "", "", ""]
        if not (path := args.folder / f"{name}_{seed}.yaml").exists():
            twin, seconds = timed(liets.fit, scan, seed=seed, match_flow=args.match_flow)
            write_recipe(twin, name, path)
            save_plot(path.with_suffix(".png"), plot_twin, record(twin), twin.slices)
            cells[2:] = seconds, twin.mismatch, twin.scatter, bool(twin.warnings)
        if rock is not None and args.realizations:
            if (source := name.partition("-")[0]) not in known:
                known[source] = numbers(rock)
            grown = [numbers(liets.generate(seed=101 + each, **read_yaml(path))) for each in range(args.realizations)]
            cells += ((np.mean(grown, axis=0) / known[source]) ** [1, -1, 1, 1]).tolist()
        row(*cells)


if __name__ == "__main__":
    main()
