"""A lock that only saves repeated work, so nobody waits long for it, and nobody needs it.

Lock libraries fall back on a marker file where the file system cannot lock, and a killed job leaves that behind.
"""

import contextlib
import importlib.util
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

PATIENCE_S = 120.0  # for all locks together: several times the longest compilation
_waited_s = 0.0


class Busy(Exception):
    """Somebody else is doing that work."""


@contextlib.contextmanager
def if_possible(path: Path | None, wait: bool = True) -> Iterator[None]:
    """Hold the system's lock on `path`, which it frees however the process ends. Failing that, go on without."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            if path:
                _acquire(stack.enter_context(path.open("ab")), wait)
        yield


@contextlib.contextmanager
def turn_on_gpu(needed: bool) -> Iterator[None]:
    """Wait for a study's other jobs on this machine's card. Slurm gives each job a card of its own."""
    with contextlib.ExitStack() as stack:
        if needed and "SLURM_JOB_ID" not in os.environ and importlib.util.find_spec("cupy"):
            with contextlib.suppress(ImportError, OSError):  # without locks, the card's memory is still checked
                import fcntl

                lock = Path(tempfile.gettempdir(), f"liets-gpu-{os.getuid()}.lock")
                fcntl.flock(stack.enter_context(lock.open("ab")), fcntl.LOCK_EX)
        yield


def _acquire(file: IO[bytes], wait: bool) -> None:
    import fcntl

    global _waited_s
    while True:
        with contextlib.suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if not wait:
            raise Busy
        if _waited_s >= PATIENCE_S:  # its holder is suspended or stuck
            return
        time.sleep(0.05)
        _waited_s += 0.05
