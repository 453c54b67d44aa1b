"""Run a kernel on several threads.

Plain threads over lock-free kernels compile several times faster than Numba's parallel loops, and leave
no process-wide thread count to fight over.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from liets.errors import LietsError


def thread_count(threads: int | None) -> int:
    """Check a number of threads, or count the cores that this process may use."""
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return min(cores, int(limit)) if limit.isdigit() and int(limit) > 0 else cores
    if not 1 <= threads <= 4096:
        raise LietsError(f"threads must be from 1 to 4096, not {threads}.")
    return threads


@functools.cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """Return one pool for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(workers, thread_name_prefix=f"liets-{process}")


def in_parallel(function: Callable[..., Any], count: int, threads: int, *args: Any, pieces: int = 1) -> list[Any]:
    """Call `function(start, stop, *args)` on equal parts of `range(count)`, and return each result.

    With several `pieces` for each thread, a fast core takes over work from a slow one.
    """
    parts = max(1, min(threads * pieces if threads > 1 else 1, count))
    results: list[Any] = [None] * parts
    tickets = iter(range(parts))

    def work() -> None:
        try:
            for part in tickets:
                results[part] = function(count * part // parts, count * (part + 1) // parts, *args)
        except BaseException:
            list(tickets)  # after an error or Ctrl-C, the other threads start nothing new
            raise

    others = [_pool(threads - 1, os.getpid()).submit(work) for _ in range(min(threads, parts) - 1)]
    work()
    for other in others:
        other.result()
    return results


def by_planes(function: Callable[..., Any], threads: int, *images: np.ndarray) -> list[Any]:
    """Call a NumPy function on the same range of planes of each image, and return each result."""
    return in_parallel(lambda start, stop: function(*(each[start:stop] for each in images)), len(images[0]), threads)


def zeros(shape: tuple[int, ...], dtype: type, threads: int) -> np.ndarray:
    """Return zeros whose memory the threads have fetched. A kernel on one thread would wait for each page itself."""
    array: np.ndarray = np.empty(shape, dtype)
    by_planes(lambda part: part.fill(0), threads, array)
    return array


def listed(
    function: Callable[..., int], count: int, threads: int, room: tuple[int, ...], *args: Any, dtype: type = np.int64
) -> np.ndarray:
    """Return the rows that `function(start, stop, *args, out)` finds, in order.

    It writes as many as fit in `out`, which at first has the shape `room`, and returns how many there are. If they
    do not fit, it may return more.
    """

    def part(start: int, stop: int) -> np.ndarray:
        out: np.ndarray = np.empty(room, dtype)
        if (found := function(start, stop, *args, out)) > len(out):
            found = function(start, stop, *args, out := np.empty((found, *room[1:]), dtype))
        return out[:found]

    return np.concatenate(in_parallel(part, count, threads))
