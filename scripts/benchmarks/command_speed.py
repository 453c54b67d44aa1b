"""Time whole liets commands on two threads, and measure their peak memory. Run this on an idle machine."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import liets
from liets.storage.text import read_yaml
from scripts.common import berea, parser_with_berea, row

PAPER = "--porosity 0.2 --seed-probability 2e-4 --spacing 15 --seed 1 -o rock.tif"
# Each command, and the number of runs whose median is reported.
COMMANDS = {
    "small": (f"generate --shape 64 64 64 {PAPER}", 5),
    "paper": (f"generate --shape 400 400 400 {PAPER}", 5),
    "preset": ("generate --preset fontainebleau-2 --porosity 0.15 --seed 1 -o rock.tif", 3),
    "flow-200": ("permeability berea200.tif --json", 3),
    "flow-400": ("permeability berea400.tif --json", 3),
    "sizes": ("sizes paper500.tif", 2),
    "capillary": ("capillary berea400.tif", 3),
    "relperm": ("relperm berea200.tif", 3),
    "elasticity": ("elasticity berea200.tif", 5),
    "fit": ("fit --porosity 0.19 --permeability-mD 450 --seed 1 -o fitted.yaml", 3),
    "flow-800": ("permeability berea800.tif --json", 1),
}
# Each study's config, the changes to it, and the number of runs.
STUDIES: dict[str, tuple[str, list[str], int]] = {
    "default-study": ("config.yaml", [], 3),
    "paper-study": ("paper.yaml", [], 1),
    "paper-study-once": ("paper.yaml", ["--config", "sweeps={spacing: {realizations: 1}}"], 1),
}
TWO_ROCKS = [
    "--config",
    "sweeps={spacing: {realizations: 1, vary: {spacing: [30]}}, porosity: {vary: {porosity: [0.2]}}}",
]
FIRST_USE = ("generate --shape 64 64 64 " + PAPER, "permeability rock.tif", "sizes rock.tif")


def run(words: str, folder: str, **environment: str) -> tuple[float, float]:
    """Run the liets command `words` in `folder`, and return its wall time in seconds and its peak memory in GB.

    The peak is read from the command's own log. It is never less than the size of the calling process.
    """
    command = [sys.executable, "-m", "liets", "--log", "log", *words.split(), "--threads", "2"]
    started = time.perf_counter()
    subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - started, float(Path(folder, "log").read_text().split()[-2]) / 1e3


def run_study(config: str, changes: list[str], source: Path) -> float:
    """Run one of the configs of the version of liets in the folder `source` from nothing, and return its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["--cores", "2", "--configfile", str(source.parent / "config" / config), *changes]
        environment = os.environ | {"PYTHONPATH": str(source)}
        started = time.perf_counter()
        command = [sys.executable, "-m", "liets", "run", *arguments]
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - started


def time_studies(names: list[str], sources: list[Path]) -> None:
    """Print the median seconds of each named study, for each version of liets in turn."""
    for name in names:
        config, changes, repeats = STUDIES[name]
        for source in sources:  # so that every kernel is compiled
            run_study(config, TWO_ROCKS if config == "paper.yaml" else [], source)
        runs = [[run_study(config, changes, source) for source in sources] for _ in range(repeats)]
        row(name, *np.median(runs, axis=0))


def main() -> None:
    parser = parser_with_berea(__doc__)
    names = [*COMMANDS, "first-use", *STUDIES]
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--beside", metavar="SRC", help="the src folder of another version of liets, to time in turn")
    args = parser.parse_args()
    versions: list[dict[str, str]] = [{}]  # the environment variables that select each version of liets
    if args.beside:
        versions.append({"PYTHONPATH": str(Path(args.beside).resolve())})
    with tempfile.TemporaryDirectory() as folder:
        for size in 64, 200, 400:
            berea(args.berea, size).save(f"{folder}/berea{size}.tif")
        if "sizes" in args.only:
            recipe = read_yaml(Path(__file__).parents[2] / "config/paper.yaml")["recipes"]["paper"]
            liets.generate(recipe, seed=1).save(f"{folder}/paper500.tif")
        if "flow-800" in args.only:
            whole = berea(args.berea)
            liets.Volume(np.pad(whole.voxels, (0, 400), "symmetric"), whole.voxel_size_um, 1).save(
                f"{folder}/berea800.tif"
            )
        warming = (*FIRST_USE, "relperm berea64.tif --saturations 3", "capillary berea64.tif")
        warming += ("elasticity berea64.tif", "describe berea64.tif", "permeability berea64.tif --method ball")
        for words, version in itertools.product(warming, versions):
            run(words, folder, **version)  # so that every kernel is compiled
        row("Command", *["Seconds", "Peak, GB"] * len(versions))
        for name in args.only:
            if name not in COMMANDS:
                continue
            words, repeats = COMMANDS[name]
            runs = [[run(words, folder, **version) for version in versions] for _ in range(repeats)]
            row(words, *np.median(runs, axis=0).ravel())
        if "first-use" in args.only:
            for index, version in enumerate(versions):
                environment = version | {"NUMBA_CACHE_DIR": f"{folder}/cache{index}"}  # an empty cache of kernels
                seconds = [run(words, folder, **environment)[0] for words in FIRST_USE]
                row("First growth, Stokes flow and sizes", *seconds)
    sources = [Path(liets.__file__).parents[1], *(Path(each["PYTHONPATH"]) for each in versions[1:])]
    time_studies([name for name in args.only if name in STUDIES], sources)


if __name__ == "__main__":
    main()
