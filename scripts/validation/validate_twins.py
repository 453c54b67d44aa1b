"""Fit twins to three scans, and compare their permeability, formation factor, mercury pressure and surface.

The Ketton and Bentheimer images are read from the folder of the Berea file.
"""

import itertools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import liets
from liets.fitting.plot.twin import plot_twin
from liets.fitting.twin import record
from liets.fitting.twin_files import write_recipe
from liets.morphology.describe import specific_surface
from liets.plotting.canvas import save_plot
from liets.storage.text import read_yaml
from scripts.common import BENTHEIMER_VOXEL_UM, KETTON_VOXEL_UM, berea, parser_with_berea, row, timed

SCANS = {"ketton": ("ketton_512.npz", KETTON_VOXEL_UM), "bentheimer": ("bentheimer_240.npz", BENTHEIMER_VOXEL_UM)}
NAMES = ("berea", *SCANS)


def load_scan(name: str, berea_path: str) -> liets.Volume:
    """Load up to 400³ voxels of the named scan, from the folder of the Berea file."""
    if name == "berea":
        return berea(berea_path)
    file_name, voxel_size_um = SCANS[name]
    with np.load(Path(berea_path).with_name(file_name)) as data:
        return liets.Volume(data["pore"][:400, :400, :400], voxel_size_um, pore_value=1)


def numbers(rock: liets.Volume) -> np.ndarray:
    """Return a rock's permeability, inverse smooth formation factor, median mercury pressure and specific surface.

    The first two are means over the three axes.
    """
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
    parser = parser_with_berea(__doc__)
    parser.add_argument(
        "folder", type=Path, help="for the recipes and pictures; a recipe that is there is not fitted again"
    )
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES, help="the scans to fit")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="random seeds of the fit")
    parser.add_argument("--realizations", type=int, default=3, help="number of rocks to grow from each twin")
    parser.add_argument("--match-flow", action="store_true", help="also match the scan's flow in the fit")
    args = parser.parse_args()
    warnings.simplefilter("ignore", liets.LietsWarning)
    row("Scan", "Seed", "Fit, s", "Mismatch", "Scatter", "Warned", "Permeability", "F", "Mercury", "Surface")
    known: dict[str, np.ndarray] = {}
    for name, seed in itertools.product(args.only, args.seeds):
        scan = load_scan(name, args.berea)
        cells: list[Any] = [name, seed, "", "", "", ""]
        path = args.folder / f"{name}_{seed}.yaml"
        if not path.exists():
            twin, seconds = timed(liets.fit, scan, seed=seed, match_flow=args.match_flow)
            write_recipe(twin, name, path)
            save_plot(path.with_suffix(".png"), plot_twin, record(twin), twin.slices)
            cells[2:] = seconds, twin.mismatch, twin.scatter, bool(twin.warnings)
        if args.realizations:
            if name not in known:
                known[name] = numbers(scan)
            grown = [numbers(liets.generate(seed=101 + each, **read_yaml(path))) for each in range(args.realizations)]
            ratios = np.mean(grown, axis=0) / known[name]
            ratios[1] = 1 / ratios[1]  # from the inverse of the formation factor to the factor itself
            cells += ratios.tolist()
        row(*cells)


if __name__ == "__main__":
    main()
