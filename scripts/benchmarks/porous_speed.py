"""Time Stokes-Brinkman flow through a microporous limestone, and conduction in Berea against TauFactor.

python -m scripts.benchmarks.porous_speed BEREA.npz ESTAILLADES.npz --taufactor PYTHON
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import liets
from scripts.common import run_timed

MICRITE = json.dumps({2: {"porosity": 0.35, "permeability_mD": 2}})
WATER_IN_QUARTZ = json.dumps({0: {"conductivity": 0.6}, 1: {"conductivity": 7.7}})
TAUFACTOR = """
import sys, time, numpy, tifffile, torch, taufactor
torch.set_num_threads(2)
image, started = tifffile.imread(sys.argv[1]).T + 1, time.perf_counter()
solver = taufactor.MultiPhaseSolver(numpy.ascontiguousarray(image), {1: 0.6, 2: 7.7}, device="cpu")
solver.solve(verbose=False)
print(float(numpy.ravel(solver.D_eff)[0]), time.perf_counter() - started)
"""


def command(*words: object) -> tuple[dict, float, float]:
    """Run a liets command on two threads, and return its JSON result, its seconds and its peak memory in bytes."""
    printed, seconds, peak = run_timed([sys.executable, "-m", "liets", *map(str, words), "--threads", "2", "--json"])
    return json.loads(printed), seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("berea", help="a .npz whose array 'pore' is the 400³ Berea image, true in the pores")
    parser.add_argument("limestone", help="a .npz whose array 'labels' is 0 in pores, 1 in grains and 2 in micrite")
    parser.add_argument("--taufactor", metavar="PYTHON", help="a Python interpreter that has TauFactor")
    args = parser.parse_args()
    solid = np.load(args.berea)["pore"] == 0
    labels = np.load(args.limestone)["labels"]
    with tempfile.TemporaryDirectory() as folder:
        crop = Path(folder, "crop.tif")
        lime = Path(folder, "lime.tif")
        liets.Volume(solid[100:300, 100:300, 100:300], 5.345, 0).save(crop)
        liets.Volume(labels, 4.0, 0).save(lime)
        voxels = np.count_nonzero(labels != 1)
        for axis in "xyz":
            name = f"Limestone, {axis}"
            found, seconds, peak = command("permeability", lime, "--axis", axis, "--materials", MICRITE)
            each = f"{1e9 * seconds / voxels:.0f} ns and {peak / voxels:.0f} bytes a voxel that is not solid"
            print(f"{name:<14}{found['permeability_mD']:9.4g} mD, {found['iterations']} steps, {seconds:.1f} s, {each}")
        for tolerance in 1e-3, 1e-8:
            found, seconds, _ = command("conductivity", crop, "--materials", WATER_IN_QUARTZ, "--tolerance", tolerance)
            print(f"liets, to {tolerance:g}: {found['conductivity']:.5f} in {seconds:.2f} s, as a whole command")
        if args.taufactor:
            value, seconds = map(float, subprocess.check_output([args.taufactor, "-c", TAUFACTOR, crop]).split()[-2:])
            print(f"TauFactor: {value:.5f} in {seconds:.1f} s, without start-up")


if __name__ == "__main__":
    main()
