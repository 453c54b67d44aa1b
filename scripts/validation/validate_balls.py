"""Compare the maximal-ball networks of liets with pnextract's: in time, counts, permeability and floods.

    python -m scripts.validation.validate_balls extract FOLDER IMAGE [FLAGS OF liets network]
    python -m scripts.validation.validate_balls compare FOLDER...

`extract` times both extractions, and writes the networks to FOLDER. `compare` reads them from there, or from the folder
of a study's sample with methods: [ball, maxball].
"""

import argparse
import math
import sys
import warnings
from pathlib import Path

import numpy as np

import liets
from liets.properties.networks.files import read_network
from liets.properties.networks.network import Network
from liets.properties.permeability.on_network import network_permeability
from liets.properties.twophase.result import Curves
from scripts.common import row, run_timed
from scripts.validation.validate_network_floods import flood

METHODS = "ball", "maxball"
FLOODS = {"water-wet": {}, "mixed-wet": {"oil_wet_fraction": 0.5}}


def extract(folder: str, image: str, *flags: str) -> None:
    """Extract both networks of an image into `folder`, and print both times, their ratio and the memory of liets."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    commands = [[sys.executable, "-m", "liets", "network", image, *flags, "--method", method] for method in METHODS]
    ours, theirs = (run_timed([*words, "-o", f"{folder}/network_{words[-1]}_x.npz"])[1:] for words in commands)
    voxels = math.prod(liets.load(image).shape)
    row(Path(folder).name, ours[0], theirs[0], theirs[0] / ours[0], f"{ours[1] / voxels:.1f} bytes a voxel of the file")


def counts(network: Network) -> np.ndarray:
    """Return a network's numbers of pores and throats, leaving out the inlet and outlet pores."""
    is_end = network.arrays["pore.inlet"] | network.arrays["pore.outlet"]
    return np.array([np.count_nonzero(~is_end), len(network.arrays["throat.conns"])])


def difference(pair: list[Curves]) -> float:
    """Return the root mean square difference between two sets of relative permeability curves.

    It is taken over the saturations that both sets reach, for the fluid whose curves differ more.
    """
    ends = np.array([(min(each.wetting_saturation), max(each.wetting_saturation)) for each in pair])
    at = np.linspace(ends[:, 0].max(), ends[:, 1].min())

    def curves(each: Curves) -> np.ndarray:
        order = np.argsort(each.wetting_saturation)
        saturation, *both = np.array([each.wetting_saturation, each.k_wetting, each.k_nonwetting])[:, order]
        return np.array([np.interp(at, saturation, values) for values in both])

    return float(np.sqrt(np.mean((curves(pair[0]) - curves(pair[1])) ** 2, axis=1)).max())


def compare(*folders: str) -> None:
    """Print, for the two networks in each folder, how their counts, permeabilities and floods differ."""
    floods = (f"{name}: {what}" for name in FLOODS for what in ("curves", "residual"))
    row("Rock", "Pores", "Throats", "mD", "pnextract's", "Ratio", "Drainage", *floods)
    for folder in map(Path, folders):
        pair = [read_network(next(folder.glob(f"network_{method}_?.npz"))) for method in METHODS]
        flows = [network_permeability(network).permeability_mD for network in pair]
        cells = []
        for given in FLOODS.values():
            found = [flood(network, **given) for network in pair]
            cells += [difference([each.imbibition for each in found])]
            cells += [found[0].trapped_saturation - found[1].trapped_saturation]
        drainage = difference([each.drainage for each in found])
        row(folder.name, *counts(pair[0]) / counts(pair[1]), *flows, flows[0] / flows[1], drainage, *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore", liets.LietsWarning)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=("extract", "compare"))
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="the folders, image and flags, as shown above")
    args = parser.parse_args()
    if args.action == "extract":
        extract(*args.arguments)
    else:
        compare(*args.arguments)
