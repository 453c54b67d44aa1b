"""A job must not outlive the Snakemake that started it, or it could overwrite the result of a later run."""

import os
import signal
import socket
import threading
import time

VARIABLE = "LIETS_SNAKEMAKE"
SECONDS_BETWEEN_CHECKS = 1
_watched: list[tuple[int, float]] = []  # the process number and starting time of this job's Snakemake


def name_this_snakemake() -> None:
    """Tell the jobs that this process starts whom they work for."""
    import psutil

    os.environ[VARIABLE] = f"{os.getpid()} {psutil.Process().create_time()} {socket.gethostname()}"


def stop_with_snakemake() -> None:
    """Interrupt this job as soon as its Snakemake has died."""
    words = os.environ.get(VARIABLE, "").split(maxsplit=2)
    if words[2:] == [socket.gethostname()]:
        _watched[:] = [(int(words[0]), float(words[1]))]
        # This first check imports psutil. If the thread imported it, a worker that is forked meanwhile would inherit
        # the lock on that import, and would wait for it for ever.
        refuse_if_orphaned()
        threading.Thread(target=_watch, daemon=True).start()


def refuse_if_orphaned() -> None:
    """Stop a job whose Snakemake has died. A long kernel delays the interrupt, so each write asks too."""
    if _watched and not is_alive(*_watched[0]):
        raise KeyboardInterrupt


def is_alive(pid: int, started: float) -> bool:
    """Tell whether a process still runs. The starting time tells it from a later process with the same number."""
    import psutil

    try:
        process = psutil.Process(pid)
        return abs(process.create_time() - started) < 2 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _watch() -> None:
    time.sleep(SECONDS_BETWEEN_CHECKS)
    while is_alive(*_watched[0]):
        time.sleep(SECONDS_BETWEEN_CHECKS)
    signal.raise_signal(signal.SIGTERM)
