"""Helpers that the benchmark and validation scripts share: the Berea image, timers and Markdown rows."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import liets

BEREA_VOXEL_UM = 5.345
BENTHEIMER_VOXEL_UM = 3.182
KETTON_VOXEL_UM = 5.3
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def parser_with_berea(description: str | None) -> argparse.ArgumentParser:
    """Make a parser whose first argument is the Imperial College Berea image (doi:10.6084/m9.figshare.1153794)."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("berea", help="a .npz whose array 'pore' is the 400³ Berea image, true in the pores")
    return parser


def berea(path: str, size: int = 400) -> liets.Volume:
    """Load the central cube, `size` voxels wide, of the 400³ Berea image in the .npz file at `path`."""
    window = (slice(200 - size // 2, 200 + size // 2),) * 3
    with np.load(path) as data:
        return liets.Volume(data["pore"][window], BEREA_VOXEL_UM, pore_value=1)


def timed(function: Callable[..., Any], *args: Any, **keywords: Any) -> tuple[Any, float]:
    """Call `function` with the other arguments, and return its result and the seconds that the call took."""
    started = time.perf_counter()
    return function(*args, **keywords), time.perf_counter() - started


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print(
        "| " + " | ".join(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def run_timed(command: list[str], **options: Any) -> tuple[str, float, int]:
    """Run a command, and return its standard output, its wall time in seconds and its peak memory in bytes.

    The `options` go to `subprocess.run`.
    """
    # A child process's peak memory starts at its parent's size, so a small Python process launches the command.
    done = subprocess.run(
        [sys.executable, "-c", _MEASURE, *command], capture_output=True, text=True, check=True, **options
    )
    printed, _, last = done.stdout.rstrip().rpartition("\n")
    return printed, float(last.split()[0]), 1024 * int(last.split()[1])
