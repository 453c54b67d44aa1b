"""File locks between processes: one for compiling each kernel, and one for the machine's GPU.

Neither lock is needed for a correct result, so work goes on unlocked where the file system cannot lock. These are the
operating system's locks, which are freed however their process ends. Marker files are not used in their place, because
a killed job would leave its marker behind.
"""

import contextlib
import getpass
import importlib.util
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

PATIENCE_S = 120.0  # a process's total wait for compile locks: several times the longest compilation
_waited_s = 0.0


class Busy(Exception):
    """Another process holds the lock on compiling a kernel, and the caller chose not to wait."""


@contextlib.contextmanager
def _locked(path: Path, timeout_s: float) -> Iterator[bool]:
    """Try to hold the file lock at `path`, and yield whether the wait timed out. A negative timeout has no limit."""
    import filelock  # it is slow to import, and a run with a warm cache takes no lock

    timed_out = False
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(path, timeout_s, fallback_to_soft=False))
        except filelock.Timeout:
            timed_out = True
        except OSError:
            pass  # this file system cannot lock, or the lock file cannot be opened
        yield timed_out


@contextlib.contextmanager
def if_possible(path: Path | None, wait: bool = True) -> Iterator[None]:
    """Hold the file lock at `path` while compiling, so that jobs that start together do not repeat the work.

    The block runs without the lock if `path` is None, or once this process has waited `PATIENCE_S` in all, since the
    holder is then suspended or stuck. With ``wait=False``, a lock that is held raises `Busy`.
    """
    global _waited_s
    if path is None:
        yield
        return
    timeout_s = max(PATIENCE_S - _waited_s, 0) if wait else 0
    started = time.monotonic()
    with _locked(path, timeout_s) as timed_out:
        _waited_s += time.monotonic() - started
        if timed_out and not wait:
            raise Busy
        yield


@contextlib.contextmanager
def turn_on_gpu(needed: bool) -> Iterator[None]:
    """Wait until the user's other jobs have finished with this machine's GPU, and reserve it for the block.

    Nothing is locked if the GPU is not `needed`, if CuPy is not installed, or under Slurm, which gives each job its own
    GPU. A job checks the GPU's free memory with or without the lock.
    """
    if not needed or "SLURM_JOB_ID" in os.environ or not importlib.util.find_spec("cupy"):
        yield
        return
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    with _locked(Path(tempfile.gettempdir(), f"liets-gpu-{user}.lock"), timeout_s=-1):
        yield
