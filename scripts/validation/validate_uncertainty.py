"""Count how often the 95% range of a blurred, noisy crop holds the permeability of the clean, whole image."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

import liets
from liets.properties.permeability.settings import UNCERTAINTY_PARTS as PARTS
from scripts.common import BENTHEIMER_VOXEL_UM, berea, parser_with_berea, row

PORE_GREY = 70
SOLID_GREY = 170


def scanned(whole: liets.Volume, edge: int, rng: np.random.Generator, path: Path) -> tuple[liets.Volume, str]:
    """Simulate a scan of a random crop at `path`, and return it segmented, with a description of its blur and noise.

    The scan is segmented as a user would do it: by Otsu's method, after a median filter if it is noisy.
    """
    window = tuple(slice(start, start + edge) for start in rng.integers(0, np.array(whole.voxels.shape) - edge + 1))
    blur = rng.uniform(0.5, 1.5)
    noise = rng.uniform(0.05, 0.25)
    grey = ndimage.gaussian_filter(np.where(whole.pore[window], PORE_GREY, SOLID_GREY).astype(np.float32), blur)
    grey += noise * (SOLID_GREY - PORE_GREY) * rng.standard_normal(grey.shape, np.float32)
    tifffile.imwrite(path, grey.clip(0, 255).astype(np.uint8))
    median = 3 if noise > 0.15 else None
    scan = liets.load(path, threshold="otsu", median=median, voxel_size_um=whole.voxel_size_um)
    description = f"blur {blur:.1f}, noise {noise:.2f}"
    if median:
        description += ", median"
    return scan, description


def trials(name: str, whole: liets.Volume, count: int, seed: int) -> None:
    """Scan `count` crops of each of three sizes, and print whether each one's range holds the whole's permeability."""
    rng = np.random.default_rng(seed)
    truth = liets.permeability(whole, "all").values
    for edge in 100, 150, 200:
        inside = []
        spans = []
        for number in range(count):
            axis = "xyz"[number % 3]
            with tempfile.TemporaryDirectory() as folder:
                scan, how = scanned(whole, edge, rng, Path(folder, "scan.tif"))
            found = liets.permeability(scan, axis, uncertainty=True)
            own = (found.uncertainty or {}).get("permeability_mD")
            inside.append(bool(own and own["low"] <= truth[axis] <= own["high"]))
            spans.append(own["high"] / own["low"] if own else np.inf)
            parts = [own[part] for part in PARTS] if own else []
            row(name, edge, how, found.permeability_mD / truth[axis], *parts, spans[-1], inside[-1])
        print(f"{name}, {edge}³: {sum(inside)} of {count} inside; median span {np.median(spans):.2f}")


if __name__ == "__main__":
    parser = parser_with_berea(__doc__)
    parser.add_argument("--crops", type=int, default=10, help="number of crops of each size")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", liets.LietsWarning)
    row("Rock", "Edge", "Scan", "Over the whole's", *PARTS, "High over low", "Inside")
    trials("Berea", berea(args.berea), args.crops, args.seed)
    with np.load(Path(args.berea).with_name("bentheimer_240.npz")) as data:
        trials("Bentheimer", liets.Volume(data["pore"], BENTHEIMER_VOXEL_UM, 1), args.crops, args.seed)
