"""Time the growth of rocks by the tuned engine, and by the paper's Algorithm 2. Run this on an idle machine."""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
from typing import Any

import liets
from liets.benchmark.timing import PAPER_CASE, PAPER_SPACING
from scripts.common import row

RECIPE = PAPER_CASE | {"spacing": PAPER_SPACING}
PAPER = RECIPE | {"shape": (400,) * 3, "threads": 2}
PRESET = {"porosity": 0.15, "threads": 2}
CEMENT = {"fraction": 0.05, "seed_probability": 2e-5, "interaction": {1: 8e-4}}
CASES: dict[str, dict[str, Any]] = {
    "the paper's": PAPER,
    "one thread": PAPER | {"threads": 1},
    "anisotropic": PAPER | {"growth_probability": (8e-4, 8e-4, 2e-4)},
    "two phases": PAPER | {"extra_phases": [CEMENT]},
    "fontainebleau-2": PRESET | {"preset": "fontainebleau-2"},
    "fontainebleau": PRESET | {"preset": "fontainebleau"},
    "160³": PAPER | {"shape": (160,) * 3},
}


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()

    # The 1000³ rock is grown first, because a child process's peak memory includes what its parent holds.
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--recipe", json.dumps(RECIPE | {"shape": (1000,) * 3}), "--seed", "0", "--threads", "2", "--json"]
        command = [sys.executable, "-m", "liets", "generate", *flags, "-o", f"{folder}/rock.tif"]
        largest = json.loads(subprocess.check_output(command))
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024

    # The cases take turns, so that a drift in the machine's speed affects all of them alike.
    runs: dict[str, list[dict[str, Any]]] = {name: [] for name in CASES}
    for seed in range(3):
        for name, keys in CASES.items():
            runs[name].append(liets.generate(seed=seed, **keys).provenance)
    runs["1000³"] = [largest]
    runs["160³, Algorithm 2"] = [liets.generate(seed=0, engine="vectorized", **CASES["160³"]).provenance]

    row("Case", "Steps", "Seconds", "Range, s")
    for name, records in runs.items():
        seconds = [record["generation_seconds"] for record in records]
        middle = statistics.median(seconds)
        row(name, records[0]["steps"], middle, f"{min(seconds):.2f} to {max(seconds):.2f}")
    print(f"Peak memory at 1000³: {peak / 1e9:.2f} bytes a voxel.")


if __name__ == "__main__":
    main()
