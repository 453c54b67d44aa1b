"""Find how much memory this process may use, and refuse work that cannot fit before it starts."""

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
    """Return an array of zeros whose data starts on a 64-byte cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _control_group_limits() -> Iterator[int]:
    """Yield the memory limits, in bytes, of this process's Linux control groups (v1 or v2) and of their parents."""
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


def _environment_number(name: str) -> int:
    """Return the whole number in an environment variable, or 0 if it holds none."""
    value = os.environ.get(name, "")
    return int(value) if value.isdigit() else 0


def _slurm_limits() -> Iterator[int]:
    """Yield the bytes of memory that Slurm has given this job on this node, if it has set a limit."""
    megabytes = _environment_number("SLURM_MEM_PER_NODE")
    if not megabytes:
        megabytes = _environment_number("SLURM_MEM_PER_CPU") * _environment_number("SLURM_CPUS_ON_NODE")
    if megabytes:
        yield megabytes * 2**20


def available_bytes() -> int:
    """Return the bytes of memory that this process can still allocate.

    That is the machine's available memory, or less under the limit of a control group, a Slurm job or `ulimit -v`.
    """
    try:
        import psutil
    except ImportError:  # psutil does not support this system, so no work is refused
        return sys.maxsize
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    room += [limit - used.rss for limit in (*_control_group_limits(), *_slurm_limits())]
    if hasattr(psutil, "RLIMIT_AS"):
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space > 0:
            room.append(address_space - used.vms)
    return max(0, min(room))


def require_memory(needed: float, task: str, available: int | None = None, kind: str = "memory") -> None:
    """Raise `LacksMemory` unless `needed` bytes are free.

    `task` names the work in the message, as in "The watershed". For a GPU, pass its free bytes as `available`, and the
    name of its memory as `kind`.
    """
    available = available_bytes() if available is None else available
    if needed > available:
        raise LacksMemory(
            f"{task} needs {needed / 1e9:,.2f} GB of {kind}, and {available / 1e9:,.2f} GB is available. "
            "Use a smaller image, or a machine or job with more memory."
        )
