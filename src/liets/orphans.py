"""Stop a job when the Snakemake process that started it has died.

Such an orphaned job could otherwise finish late, and overwrite the result of a later run.
"""

import os
import signal
import socket
import threading
import time

VARIABLE = "LIETS_SNAKEMAKE"
SECONDS_BETWEEN_CHECKS = 1
_watched: list[tuple[int, float]] = []  # the process id and start time of this job's Snakemake


def name_this_snakemake() -> None:
    """Record this Snakemake's process id, start time and host in an environment variable, for its jobs to watch."""
    import psutil

    os.environ[VARIABLE] = f"{os.getpid()} {psutil.Process().create_time()} {socket.gethostname()}"


def stop_with_snakemake() -> None:
    """Start a thread that terminates this job when the Snakemake process that started it dies.

    Nothing is watched if Snakemake did not start the job, or runs on another host.
    """
    words = os.environ.get(VARIABLE, "").split(maxsplit=2)
    if words[2:] == [socket.gethostname()]:
        _watched[:] = [(int(words[0]), float(words[1]))]
        # This first check imports psutil. If the thread imported it, a worker that is forked meanwhile would inherit
        # the lock on that import, and would wait for it for ever.
        refuse_if_orphaned()
        threading.Thread(target=_watch, daemon=True).start()


def refuse_if_orphaned() -> None:
    """Raise KeyboardInterrupt if the Snakemake process that started this job has died.

    Every write of a file calls this, because a long kernel delays the signal from the watching thread.
    """
    if _watched and not is_alive(*_watched[0]):
        raise KeyboardInterrupt


def is_alive(pid: int, started: float) -> bool:
    """Tell whether the process `pid` still runs. `started`, its creation time in seconds, guards against reused ids."""
    import psutil

    try:
        process = psutil.Process(pid)
        return abs(process.create_time() - started) < 2 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _watch() -> None:
    """Wait until this job's Snakemake process has died, and then send SIGTERM to this process."""
    time.sleep(SECONDS_BETWEEN_CHECKS)
    while is_alive(*_watched[0]):
        time.sleep(SECONDS_BETWEEN_CHECKS)
    signal.raise_signal(signal.SIGTERM)
