"""Time whole commands on two threads, in fills, with their peak memory. Run it on an idle machine."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import berea, parser_with_berea, row

import liets
from liets.benchmark.timing import fill_seconds

PAPER = "--porosity 0.2 --seed-probability 2e-4 --spacing 15 --seed 1 -o rock.tif"
# Each command, and how often it runs.
COMMANDS = {
    "small": (f"generate --shape 64 64 64 {PAPER}", 5),
    "paper": (f"generate --shape 400 400 400 {PAPER}", 5),
    "flow-200": ("permeability berea200.tif --json", 3),
    "flow-400": ("permeability berea400.tif --json", 1),
    "capillary": ("capillary berea400.tif", 1),
    "relperm": ("relperm berea200.tif", 1),
    "flow-800": ("permeability berea800.tif --json", 1),
}
FIRST_USE = ("generate --shape 64 64 64 " + PAPER, "permeability rock.tif", "sizes rock.tif")


def run(words: str, folder: str, **environment: str) -> tuple[float, float, str]:
    """Seconds, peak gigabytes and output. The job's own log gives the peak, which is at least this process's size."""
    command = [sys.executable, "-m", "liets", "--log", "log", *words.split(), "--threads", "2"]
    started = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - started, float(Path(folder, "log").read_text().split()[-2]) / 1e3, done.stdout


def main() -> None:
    parser = parser_with_berea(__doc__)
    parser.add_argument("--only", nargs="+", choices=[*COMMANDS, "first-use"], default=[*COMMANDS, "first-use"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for size in 64, 200, 400:
            berea(args.berea, size).save(f"{folder}/berea{size}.tif")
        if "flow-800" in args.only:
            whole = berea(args.berea)
            liets.Volume(np.pad(whole.voxels, (0, 400), "symmetric"), whole.voxel_size_um, 1).save(
                f"{folder}/berea800.tif"
            )
        for words in (*FIRST_USE, "relperm berea64.tif --saturations 3", "capillary berea64.tif"):
            run(words, folder)  # so that every kernel is compiled
        row("Command", "Seconds", "Fills", "A fill, s", "Peak, GB", "Output")
        for name in filter(COMMANDS.__contains__, args.only):
            words, repeats = COMMANDS[name]
            fills, runs = [fill_seconds()], []
            for _ in range(repeats):
                runs.append(run(words, folder))
                fills.append(fill_seconds())
            seconds, fill = statistics.median(each[0] for each in runs), statistics.median(fills)
            row(words, seconds, seconds / fill, fill, runs[0][1], runs[0][2].strip() if "--json" in words else "")
        if "first-use" in args.only:
            cold, warm = ([run(words, folder, NUMBA_CACHE_DIR=folder)[0] for words in FIRST_USE] for _ in range(2))
            print(
                "Compiling growth, Stokes flow and sizes:",
                ", ".join(f"{each:.1f} s" for each in np.subtract(cold, warm)),
            )


if __name__ == "__main__":
    main()
