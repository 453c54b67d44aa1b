"""Keep two runs from writing to one results folder, and clean up after a run that was killed.

While a run lasts, its results folder holds a note with the run's host, process and config. The note takes the place of
Snakemake's lock, which a killed run leaves for the user to remove.
"""

import atexit
import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from liets.errors import LietsError
from liets.orphans import is_alive

NOTE = ".running"
NOTE_VARIABLE = "LIETS_RUN"  # tells jobs where the note is
PULSE_SECONDS = 20  # the note is touched this often, to show other hosts that the run is alive
SILENT_SECONDS = 120  # other hosts take the run for dead once the note is this old
RUN_NAME = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"  # ends the name of each Slurm job from Snakemake


def begin_run(results: Path, config: dict[str, Any]) -> None:
    """Claim a results folder for this run, by a note that holds its `config`. Raise if another run is using it."""
    clear_dead_run(results)
    note = (results / NOTE).absolute()
    own = psutil.Process()
    facts = {"host": socket.gethostname(), "pid": own.pid, "started": own.create_time(), "config": config}
    try:
        results.mkdir(parents=True, exist_ok=True)
        with note.open("x", encoding="utf-8") as file:
            atexit.register(note.unlink, missing_ok=True)
            json.dump(facts, file, default=str)
    except FileExistsError:
        raise LietsError(
            f"Another run has just begun in {results}. Wait for it to end, or choose another `output` folder."
        ) from None
    except OSError:  # a full disk gets its message from the first job
        return
    os.environ[NOTE_VARIABLE] = str(note)
    threading.Thread(target=_pulse, args=(note,), daemon=True).start()


def clear_dead_run(results: Path) -> None:
    """Remove the lock note and half-written files of a killed run. Raise if that run or its jobs are still alive."""
    note = (results / NOTE).absolute()
    if note.exists():
        _refuse_while_alive(note)
        _refuse_while_queued(note)
        for leftover in note, *results.glob("**/.partial-*"):
            leftover.unlink(missing_ok=True)


def is_claimed(results: Path) -> bool:
    """Tell whether another run of the workflow is using this results folder."""
    try:
        _refuse_while_alive(results / NOTE)
    except LietsError:
        return True
    return False


def frozen_config() -> dict[str, Any] | None:
    """Return the config with which this job's run began, or None in the main process.

    A queued cluster job reads the workflow again when it starts, and the config file may have been edited by then.
    """
    run = _read(Path(os.environ[NOTE_VARIABLE])) if NOTE_VARIABLE in os.environ else {}
    is_own = (run.get("host"), run.get("pid")) == (socket.gethostname(), os.getpid())
    return None if is_own else run.get("config")


def _pulse(note: Path) -> None:
    while True:
        time.sleep(PULSE_SECONDS)
        with contextlib.suppress(OSError):
            os.utime(note)


def _read(note: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(note.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return {}


def _refuse_while_alive(note: Path) -> None:
    run = _read(note)
    if not run:
        return
    if run["host"] != socket.gethostname():
        if time.time() - note.stat().st_mtime < SILENT_SECONDS:
            raise LietsError(
                f"A run on {run['host']} is at work on {note.parent}. If it was killed, try again in two minutes."
            )
        return
    if run["pid"] != os.getpid() and is_alive(run["pid"], run["started"]):
        raise LietsError(
            f"Process {run['pid']} is at work on {note.parent}, in another run of the study. Wait for that run, or"
            " choose another `output` folder."
        )


def _refuse_while_queued(note: Path) -> None:
    """Raise if Slurm still has jobs that a run in this folder submitted, or cannot say."""
    if not shutil.which("squeue"):
        return
    command = ["squeue", "--me", "--noheader", "--states=PD,R,S,CF,CG", "--format=%i\t%j\t%Z"]
    try:
        lines = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout.splitlines()
    except (OSError, subprocess.SubprocessError):
        raise LietsError(
            "The last run here was killed, and squeue does not say whether its jobs are over. Try again later or, if "
            f"you know that they are, delete {note}."
        ) from None
    jobs = (line.split("\t", 2) for line in lines if line.count("\t") >= 2)
    ids = [job for job, name, folder in jobs if re.search(RUN_NAME, name) and Path(folder).resolve() == Path.cwd()]
    if ids:
        raise LietsError(
            f"An earlier run in this folder still has {len(ids)} job(s) in Slurm. Wait for them, or cancel them, and "
            f"run again:\n  scancel {' '.join(ids)}"
        )
