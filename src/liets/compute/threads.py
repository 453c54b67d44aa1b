"""Run a kernel on several threads.

Plain threads over lock-free kernels compile several times faster than Numba's parallel loops, and leave
no process-wide thread count to fight over.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from liets.errors import LietsError


def thread_count(threads: int | None) -> int:
    """`threads`, checked; by default the cores that this process may use."""
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return min(cores, int(limit)) if limit.isdigit() and int(limit) > 0 else cores
    if not 1 <= threads <= 4096:
        raise LietsError(f"threads must be from 1 to 4096, not {threads}.")
    return threads


@functools.cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(workers, thread_name_prefix=f"liets-{process}")


def in_parallel(function: Callable[..., Any], count: int, threads: int, *args: Any) -> list[Any]:
    """Call `function(start, stop, *args)` on equal parts of `range(count)`, and return each result."""
    parts = max(1, min(threads, count))
    edges = [count * part // parts for part in range(parts + 1)]
    others = [
        _pool(threads - 1, os.getpid()).submit(function, edges[part], edges[part + 1], *args)
        for part in range(1, parts)
    ]
    return [function(0, edges[1], *args), *(future.result() for future in others)]
