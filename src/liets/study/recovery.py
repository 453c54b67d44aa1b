"""Let a run follow one that was killed, without `--unlock`."""

import atexit
import contextlib
import shutil
import socket
from pathlib import Path

import filelock

STATE = Path(".snakemake")


def clear_after_kill(results: Path) -> None:
    """If the last run here died on this host, remove Snakemake's lock and any half-written files.

    A run holds a lock that the system frees however it ends, and leaves a note that only a clean exit removes.
    """
    lock, note, host = (
        filelock.FileLock(STATE / "liets.lock"),
        (STATE / "liets.running").resolve(),
        socket.gethostname(),
    )
    with contextlib.suppress(OSError, NotImplementedError):  # includes the time-out: a live run holds the lock
        lock.acquire(timeout=0)
        atexit.register(lock.release)
        if note.exists():
            if note.read_text() not in (host, ""):
                return  # locks may not reach across hosts, so that run could be alive
            shutil.rmtree(STATE / "locks", ignore_errors=True)
            for partial in results.glob("**/.partial-*"):
                partial.unlink()
        atexit.register(note.unlink, missing_ok=True)
        note.write_text(host)
