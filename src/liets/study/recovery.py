"""Let a run follow one that was killed: without `--unlock`, and without trampling on jobs that outlived it."""

import atexit
import contextlib
import json
import re
import shutil
import socket
import subprocess
from pathlib import Path
from typing import Any

import psutil

from liets.errors import LietsError

STATE = Path(".snakemake")
RUN_NAME = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"  # of every Slurm job that Snakemake submits


def begin_run(results: Path, uses_queue: bool) -> None:
    """If the last run here died, remove Snakemake's lock and any half-written files.

    A run leaves a note that names its process, and that only a clean exit removes. No file lock is needed.
    """
    note = (STATE / "liets.running").resolve()
    if note.exists():
        last = _read(note)
        if _is_alive(last):
            return  # Snakemake's own lock decides whether two runs can share the folder
        if last.get("uses_queue", True):
            _refuse_while_queued(certain=bool(last.get("uses_queue")))
        if last["host"] not in (socket.gethostname(), "") and any((STATE / "locks").glob("*")):
            return  # it may be alive on that host, until the user says otherwise with --unlock
        shutil.rmtree(STATE / "locks", ignore_errors=True)
        for partial in results.glob("**/.partial-*"):
            partial.unlink(missing_ok=True)
    own = psutil.Process()
    facts = {"host": socket.gethostname(), "pid": own.pid, "started": own.create_time(), "uses_queue": uses_queue}
    with contextlib.suppress(OSError):  # a full disk gets its message from the first job
        STATE.mkdir(exist_ok=True)
        atexit.register(note.unlink, missing_ok=True)
        note.write_text(json.dumps(facts))


def _read(note: Path) -> dict[str, Any]:
    text = note.read_text()
    return json.loads(text) if text.endswith("}") else {"host": "" if text.startswith("{") else text}


def _is_alive(run: dict[str, Any]) -> bool:
    if run["host"] != socket.gethostname() or "pid" not in run:
        return False
    try:
        process = psutil.Process(run["pid"])
        return abs(process.create_time() - run["started"]) < 2 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _refuse_while_queued(certain: bool) -> None:
    """Raise if Slurm still has jobs that a run in this folder submitted, or cannot say and is `certain` to have had."""
    if not shutil.which("squeue"):
        return
    command = ["squeue", "--me", "--noheader", "--states=PD,R,S,CF,CG", "--format=%i\t%j\t%Z"]
    try:
        lines = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout.splitlines()
    except (OSError, subprocess.SubprocessError):
        if not certain:
            return
        raise LietsError(
            "The last run here was killed, and squeue does not say whether its jobs are over. Try again later or, if "
            f"you know that they are, delete {STATE / 'liets.running'} and run with --unlock."
        ) from None
    jobs = (line.split("\t", 2) for line in lines if line.count("\t") >= 2)
    if ids := [job for job, name, folder in jobs if re.search(RUN_NAME, name) and Path(folder).resolve() == Path.cwd()]:
        raise LietsError(
            f"An earlier run in this folder still has {len(ids)} job(s) in Slurm. Wait for them, or cancel them, and "
            f"run again:\n  scancel {' '.join(ids)}"
        )
