"""Install liets as its users do, run the default study in each install, and compare the tables with the checkout's."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.common import row

ROOT = Path(__file__).resolve().parents[2]
UV = [sys.executable, "-m", "uv", "--quiet"]


def install(python: str, source: str, folder: Path) -> Path:
    """Make a virtual environment that holds liets from a wheel or a git URL, and return its Python."""
    if source == "wheel":
        subprocess.run([*UV, "build", "--wheel", "-o", folder / "dist", ROOT], check=True)
    wanted = next((folder / "dist").glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    subprocess.run([*UV, "venv", "--clear", "--python", python, folder / "venv"], check=True)
    own = folder / "venv" / "bin" / "python"
    subprocess.run([*UV, "pip", "install", "--compile-bytecode", "--python", own, wanted], check=True)
    return own


def run_study(python: str | Path, folder: Path, *arguments: str | Path) -> float:
    """Create the default study in `folder` unless it exists, run it with `python`, and return the seconds taken."""
    liets = [python, "-P", "-m", "liets"]
    started = time.perf_counter()
    if not (folder / "config").exists():
        subprocess.run([*liets, "init", folder], check=True, stdout=subprocess.DEVNULL)
    with (folder / "run.log").open("w", encoding="utf-8") as log:
        subprocess.run([*liets, "run", *arguments], cwd=folder, check=True, stdout=log, stderr=log)
    assert (folder / "results" / "report.html").exists()
    return time.perf_counter() - started


def difference(one: Path, other: Path) -> str:
    """Name the tables of two studies that differ, each with its largest relative difference."""
    found = []
    for path in sorted((one / "results" / "tables").glob("*.csv")):
        twin = other / "results" / "tables" / path.name
        if path.read_bytes() != twin.read_bytes():
            ours, theirs = (pd.read_csv(each).select_dtypes("number").to_numpy(float) for each in (path, twin))
            with np.errstate(divide="ignore", invalid="ignore"):
                largest = np.nanmax(np.abs(theirs / ours - 1)) if ours.shape == theirs.shape else np.inf
            found.append(f"{path.name} by {largest:.1g}")
    return ", ".join(found) or "the same bytes"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder outside the checkout, for the environments and studies")
    parser.add_argument(
        "ways", nargs="+", choices=("wheel", "git", "conda"), help="how to install; conda needs conda on PATH"
    )
    parser.add_argument("--python", default=sys.executable, help="the Python from which the environments are made")
    args = parser.parse_args()
    folder = args.folder.resolve()
    version = subprocess.check_output([args.python, "--version"], text=True).split()[1]
    row("Install", "Seconds", "Tables, beside the checkout's")
    row("checkout", run_study(sys.executable, folder / "checkout"), "")

    def report(name: str, python: str | Path, *arguments: str | Path) -> None:
        row(name, run_study(python, folder / name, *arguments), difference(folder / "checkout", folder / name))

    for way in args.ways:
        source = "git" if way == "git" else "wheel"
        python = install(args.python, source, folder / f"{source}-{version}-install")
        if way == "conda":
            in_conda = "--sdm", "conda", "--conda-prefix", folder / "environments"
            report("conda-checkout", sys.executable, *in_conda)
            report(f"conda-wheel-{version}", python, *in_conda)
        else:
            report(f"{way}-{version}", python)


if __name__ == "__main__":
    main()
