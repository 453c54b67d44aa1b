"""Time a study of many small rocks beside a plain Python loop over the same rocks, and check that they agree.

python -m scripts.benchmarks.benchmark_ensemble FOLDER --rocks 1000
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

RECIPE = {"preset": "fontainebleau-2", "shape": [64] * 3, "grain_diameter_um": 70, "spacing": 10, "porosity": 0.2}


def grow_and_solve(seed: int) -> float:
    import liets

    warnings.simplefilter("ignore")
    return liets.permeability(liets.generate(seed=seed, threads=1, **RECIPE), threads=1).permeability_mD


def run_study(folder: Path, cores: int, title: str, *more: str) -> float:
    command = [sys.executable, "-m", "liets", "run", "-d", str(folder), "--cores", str(cores), *more]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    assert status == 0, f"{title} failed"
    print(f"{title:<22}{seconds:7.1f} s, largest process {usage.ru_maxrss / 1024:.0f} MB", flush=True)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new one")
    parser.add_argument("--rocks", type=int, default=1000)
    parser.add_argument("--cores", type=int, default=2)
    args = parser.parse_args()
    (args.folder / "config").mkdir(parents=True)
    sweep = {"recipe": "sand", "realizations": args.rocks, "measure": [], "methods": ["stokes"]}
    (args.folder / "config/config.yaml").write_text(json.dumps({"recipes": {"sand": RECIPE}, "sweeps": {"s": sweep}}))
    run_study(args.folder, args.cores, "Planning", "-n")
    study_seconds = run_study(args.folder, args.cores, "The study")
    run_study(args.folder, args.cores, "Nothing left to do")

    import pandas as pd

    samples, flows = (pd.read_csv(args.folder / f"results/tables/{name}.csv") for name in ("samples", "permeability"))
    started = time.perf_counter()
    with multiprocessing.Pool(args.cores) as pool:
        found = pool.map(grow_and_solve, samples["seed"].tolist(), chunksize=5)
    seconds = time.perf_counter() - started
    print(f"{'The loop':<22}{seconds:7.1f} s. The study takes {study_seconds / seconds:.2f} times that.")
    print(f"Largest difference in permeability: {(flows['permeability_mD'] / found - 1).abs().max():.1e} of it.")


if __name__ == "__main__":
    main()
