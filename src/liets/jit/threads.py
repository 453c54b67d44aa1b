"""Share the work of a kernel or a NumPy function among threads.

Kernels release the global interpreter lock, so plain Python threads run them in parallel. Such kernels compile several
times faster than Numba's parallel loops, and need no process-wide setting of the thread count.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from liets.errors import LietsError


def thread_count(threads: int | None) -> int:
    """Return the number of threads to use: `threads` if it is valid, or for None the cores available to this process.

    OMP_NUM_THREADS, if set, limits the number that None gives.
    """
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return min(cores, int(limit)) if limit.isdigit() and int(limit) > 0 else cores
    if not 1 <= threads <= 4096:
        raise LietsError(f"`threads` must be from 1 to 4096, not {threads}.")
    return threads


@functools.cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """Return a shared thread pool. Each `process` id gets its own pool, because threads do not survive a fork."""
    return ThreadPoolExecutor(workers, thread_name_prefix=f"liets-{process}")


def in_parallel(function: Callable[..., Any], count: int, threads: int, *args: Any, pieces: int = 1) -> list[Any]:
    """Call `function(start, stop, *args)` on equal parts of `range(count)` in threads, and list the results in order.

    The range is cut into `pieces` parts for each thread. With several, a fast core takes over work from a slow one.
    """
    parts = max(1, min(threads * pieces if threads > 1 else 1, count))
    results: list[Any] = [None] * parts
    remaining = iter(range(parts))  # all threads draw from this one iterator

    def work() -> None:
        try:
            for part in remaining:
                results[part] = function(count * part // parts, count * (part + 1) // parts, *args)
        except BaseException:
            list(remaining)  # use up the parts, so that after an error or Ctrl-C the other threads start nothing new
            raise

    others = [_pool(threads - 1, os.getpid()).submit(work) for _ in range(min(threads, parts) - 1)]
    work()
    for other in others:
        other.result()
    return results


def by_planes(function: Callable[..., Any], threads: int, *images: np.ndarray) -> list[Any]:
    """Cut the `images` into matching slabs along their first axis, and call `function(*slabs)` on each in a thread.

    Return the result of each call, in order.
    """
    return in_parallel(lambda start, stop: function(*(each[start:stop] for each in images)), len(images[0]), threads)


def zeros(shape: tuple[int, ...], dtype: type, threads: int) -> np.ndarray:
    """Return an array of zeros, filled by several threads so that a serial kernel does not wait for each page fault."""
    array: np.ndarray = np.empty(shape, dtype)
    by_planes(lambda part: part.fill(0), threads, array)
    return array


def listed(
    function: Callable[..., int], count: int, threads: int, room: tuple[int, ...], *args: Any, dtype: type = np.int64
) -> np.ndarray:
    """Run a kernel that lists rows on parts of `range(count)` in threads, and return all of its rows in order.

    The kernel is called as `function(start, stop, *args, out)`. It must write as many rows as fit in `out`, and return
    how many it found. `out` first has the shape `room`. If the kernel returns more than fit, which may be an
    overestimate, it is called again with room for that many rows.
    """

    def part(start: int, stop: int) -> np.ndarray:
        out: np.ndarray = np.empty(room, dtype)
        found = function(start, stop, *args, out)
        if found > len(out):
            out = np.empty((found, *room[1:]), dtype)
            found = function(start, stop, *args, out)
        return out[:found]

    return np.concatenate(in_parallel(part, count, threads))
