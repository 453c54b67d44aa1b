"""Measure what limits the speed of liets: the serial share of its work, and the memory traffic of its main loops.

Run this on an idle machine.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np

import liets
from liets.benchmark.timing import PAPER_CASE, PAPER_SPACING
from liets.generation.engines.tuned import Tuned
from liets.generation.smoothing import dilate
from liets.jit import threads
from liets.morphology.paths import Paths
from liets.properties.permeability.stokes.cells import Cells
from liets.properties.permeability.stokes.solver import Stokes
from liets.solvers.outcome import Stopping
from liets.solvers.problem import SolverOptions
from scripts.common import berea, parser_with_berea, row, timed

PAPER = PAPER_CASE | {"shape": (400,) * 3, "spacing": PAPER_SPACING, "seed": 1}
PRESET = {"shape": (400,) * 3, "porosity": 0.15, "preset": "fontainebleau-2", "seed": 1}


@contextmanager
def shared_seconds() -> Iterator[list[float]]:
    """Run all parallel work on one thread, and yield a list of the seconds of each call that threads would share."""
    seconds: list[float] = []
    in_parallel = threads.in_parallel

    def alone(function: Callable[..., Any], count: int, asked: int, *args: Any, pieces: int = 1) -> list[Any]:
        known = len(seconds)
        started = time.perf_counter()
        results = in_parallel(function, count, 1, *args)
        if min(count, asked) > 1:
            # This call's time includes that of the calls nested in it, so it replaces theirs.
            seconds[known:] = [time.perf_counter() - started]
        return results

    users = [module for module in sys.modules.values() if vars(module).get("in_parallel") is in_parallel]
    for module in users:
        module.in_parallel = alone
    yield seconds
    for module in users:
        module.in_parallel = in_parallel


def serial_share(name: str, work: Callable[[], object]) -> None:
    """Print the one-thread time of `work`, its serial share, and its gain on 8 and 64 cores by Amdahl's law."""
    work()
    with shared_seconds() as shared:
        whole = timed(work)[1]
    serial = 1 - sum(shared) / whole
    row(name, whole, f"{serial:.1%}", *(1 / (serial + (1 - serial) / cores) for cores in (8, 64)))


def bandwidth() -> float:
    """Return the memory bandwidth in bytes a second, read plus written, as two threads invert a large array."""
    array = np.ones(2**28, np.uint32)

    def flip(start: int, stop: int) -> None:
        np.invert(array[start:stop], out=array[start:stop])

    return 2 * array.nbytes / min(timed(threads.in_parallel, flip, len(array), 2)[1] for _ in range(5))


def growth_traffic() -> tuple[float, float]:
    """Return the bytes moved and the seconds taken by all growth steps of the paper's 400³ case.

    Each step reads and writes the bits of every tile, and the budgets of the tiles at the growth front.
    """
    moved = []
    seconds = []
    step = Tuned.step

    def counted(engine: Tuned, probabilities: np.ndarray) -> int:
        bits = engine.current()
        front = dilate(engine.tiling, bits.copy()) & ~bits & engine.job.free
        moved.append(2 * bits.nbytes + 2 * 64 * np.count_nonzero(front))
        gained, took = timed(step, engine, probabilities)
        seconds.append(took)
        return gained

    with mock.patch.object(Tuned, "step", counted):
        liets.generate(**PAPER, threads=2)
    return sum(moved), sum(seconds)


def cycle_traffic(rock: liets.Volume) -> tuple[float, float]:
    """Return the bytes moved and the seconds taken by one multigrid cycle of the Stokes solver on `rock`.

    The count assumes that each of the four passes over a level reads that level's arrays once.
    """
    solver = Stokes(Paths.through(rock.pore, 2), SolverOptions(Stopping(0.01), 2))
    cells = Cells.of(solver.lattice, 2)
    multigrid = solver.multigrid
    b = np.minimum(cells.diagonal, 1, dtype=np.float32)
    x = cells.vector()
    moved = 0
    multigrid.weigh(cells.diagonal)
    for depth, level in enumerate(multigrid.levels[:-1]):
        nodes = len(level.diagonal)
        links = level.targets.nbytes + level.weights.nbytes + level.starts.nbytes
        # Three passes read the links. Of the vectors, b is read by three, and x by four and written by three.
        moved += 2**depth * (3 * links + 4 * level.diagonal.nbytes + (10 * 16 + 2 * 4) * nodes)
    return moved, min(timed(multigrid.cycle, b, x)[1] for _ in range(5))


def main() -> None:
    rock = berea(parser_with_berea(__doc__).parse_args().berea)
    row("Work at 400³", "Seconds on one thread", "Serial", "Predicted gain on 8 cores", "On 64")
    serial_share("Growth, the paper's", lambda: liets.generate(**PAPER, threads=2))
    serial_share("Growth, fontainebleau-2", lambda: liets.generate(**PRESET, threads=2))
    serial_share("Stokes flow, Berea", lambda: liets.permeability(rock, threads=2))
    serial_share("Capillary pressure, Berea", lambda: liets.capillary(rock, threads=2))
    serial_share("Sizes, Berea", lambda: liets.sizes(rock, threads=2))
    most = bandwidth()
    row("Work", "GB", "Seconds", f"Share of {most / 1e9:.0f} GB/s")
    for name, (moved, seconds) in ("Growth steps", growth_traffic()), ("A multigrid cycle", cycle_traffic(rock)):
        row(name, moved / 1e9, seconds, f"{moved / seconds / most:.0%}")


if __name__ == "__main__":
    main()
