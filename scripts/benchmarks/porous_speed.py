"""Time Stokes-Brinkman flow beside plain Stokes flow, and conduction beside TauFactor.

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
    printed, seconds, peak = run_timed([sys.executable, "-m", "liets", *map(str, words), "--threads", "2", "--json"])
    return json.loads(printed), seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("berea")
    parser.add_argument("limestone")
    parser.add_argument("--taufactor", metavar="PYTHON", help="one that has it")
    args = parser.parse_args()
    solid, labels = np.load(args.berea)["pore"] == 0, np.load(args.limestone)["labels"]
    with tempfile.TemporaryDirectory() as folder:
        whole, crop, lime = (Path(folder, f"{name}.tif") for name in ("whole", "crop", "lime"))
        liets.Volume(solid, 5.345, 0).save(whole)
        liets.Volume(solid[100:300, 100:300, 100:300], 5.345, 0).save(crop)
        liets.Volume(labels, 4.0, 0).save(lime)
        cases = [("Berea 400³", np.count_nonzero(~solid), [whole])]
        cases += [
            (f"Limestone, {a}", np.count_nonzero(labels != 1), [lime, "--axis", a, "--materials", MICRITE])
            for a in "xyz"
        ]
        for name, voxels, words in cases:
            found, seconds, peak = command("permeability", *words)
            each = f"{1e9 * seconds / voxels:.0f} ns and {peak / voxels:.0f} bytes a voxel that is not solid"
            print(f"{name:<14}{found['permeability_mD']:9.4g} mD, {found['iterations']} steps, {seconds:.1f} s, {each}")
        for tolerance in 1e-3, 1e-8:
            found, seconds, _ = command("conductivity", crop, "--materials", WATER_IN_QUARTZ, "--tolerance", tolerance)
            print(f"liets, to {tolerance:g}: {found['conductivity']:.5f} in {seconds:.2f} s, as a whole command")
        if args.taufactor:
            value, seconds = map(float, subprocess.check_output([args.taufactor, "-c", TAUFACTOR, crop]).split()[-2:])
            print(f"TauFactor: {value:.5f} in {seconds:.1f} s, without its start")


if __name__ == "__main__":
    main()
