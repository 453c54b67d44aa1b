"""Take memory, and refuse work that cannot fit before it starts."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from liets.errors import LacksMemory

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Return zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _control_group_limits() -> Iterator[int]:
    """Yield the limits of this process's control groups and their parents, in either cgroup version."""
    with contextlib.suppress(OSError):
        for line in CGROUP_MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError):
                    yield int((CGROUP_ROOT / controllers / folder / name).read_text())


def _slurm_limits() -> Iterator[int]:
    per_node, per_cpu, cpus = (
        int(value) if (value := os.environ.get(name, "")).isdigit() else 0
        for name in ("SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE")
    )
    if megabytes := per_node or per_cpu * cpus:
        yield megabytes * 2**20


def available_bytes() -> int:
    """Return the memory that this process can still take: the machine's, or less under a job's or shell's limit."""
    try:
        import psutil
    except ImportError:  # on a system that it does not know, nothing is refused
        return sys.maxsize
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    room += [limit - used.rss for limit in (*_control_group_limits(), *_slurm_limits())]
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(address_space - used.vms)
    return max(0, min(room))


def require_memory(needed: float, task: str, available: int | None = None, kind: str = "memory") -> None:
    """Raise unless `needed` bytes are free for `task`."""
    available = available_bytes() if available is None else available
    if needed > available:
        raise LacksMemory(
            f"{task} needs {needed / 1e9:,.2f} GB of {kind}, and {available / 1e9:,.2f} GB is available. "
            "Use a smaller image, or a machine or job with more."
        )
