"""Time a study of many small rocks with Stokes flow: its planning, its run, and a rerun with nothing left to do.

python -m scripts.benchmarks.benchmark_ensemble FOLDER --rocks 1000
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

RECIPE = {"preset": "fontainebleau-2", "shape": [64] * 3, "grain_diameter_um": 70, "spacing": 10, "porosity": 0.2}


def run_study(folder: Path, cores: int, title: str, *flags: str) -> None:
    """Call `liets run` on the study in `folder`, and print the wall time and the largest process's memory."""
    command = [sys.executable, "-m", "liets", "run", "-d", str(folder), "--cores", str(cores), *flags]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    assert status == 0, f"{title} failed"
    print(f"{title:<22}{seconds:7.1f} s, largest process {usage.ru_maxrss / 1024:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder to create for the study")
    parser.add_argument("--rocks", type=int, default=1000)
    parser.add_argument("--cores", type=int, default=2)
    args = parser.parse_args()
    (args.folder / "config").mkdir(parents=True)
    sweep = {"recipe": "sand", "realizations": args.rocks, "measure": [], "methods": ["stokes"]}
    (args.folder / "config/config.yaml").write_text(json.dumps({"recipes": {"sand": RECIPE}, "sweeps": {"s": sweep}}))
    run_study(args.folder, args.cores, "Planning", "-n")
    run_study(args.folder, args.cores, "The study")
    run_study(args.folder, args.cores, "Nothing left to do")


if __name__ == "__main__":
    main()
