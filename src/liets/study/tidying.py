"""After a successful run, make the results folder hold only what the config gives."""

import contextlib
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from liets.study import inventory
from liets.study.archives import Archive
from liets.study.ledger import Ledger


class Tidied(NamedTuple):
    """What tidying found."""

    moved: list[str]  # the files that the config does not give, and that were set aside
    departed: dict[str, set[str]]  # the files of samples that the config no longer has, which were left alone


def tidy(ledger: Ledger, in_run: Collection[str], asked: Collection[str], aside: Path) -> Tidied:
    """Set aside each outdated file, and bring the loose copies of the batches' files up to date.

    Parameters
    ----------
    ledger
        The ledger, with this run's outputs entered.
    in_run
        The names of the outputs and logs of every job that this run did or checked. Those files are current.
    asked
        The names of the volumes that must stay even if the study keeps none.
    aside
        The folder to which outdated files are moved. Outdated volumes are deleted, since they can be made again.
    """
    plan = ledger.products.plan
    files = inventory.own_files(plan.folder)
    departed = inventory.files_of_departed(plan.folder, files, plan.by_id.keys() | plan.cores.keys())
    current = {name for name in ledger.entries if ledger.is_current(name)} | set(in_run)
    if not plan.study.keep_volumes:
        current = {name for name in current if not name.startswith("volumes/") or name in asked}
    for archive in [name for name in current if name.endswith(".zip")]:
        current.update(_restore_copies(ledger, archive))

    outdated = [name for name in files if name not in current and name not in departed]
    logs = _outdated_logs(ledger, current | departed.keys(), departed)
    moved = []
    for name in *outdated, *logs:
        if name.startswith("volumes/") or name in logs or inventory.HALF_WRITTEN.search(name):
            (plan.folder / name).unlink(missing_ok=True)
        else:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(plan.folder / name, aside / name)
            moved.append(name)
    inventory.remove_empty_folders(plan.folder, [*outdated, *logs])
    return Tidied(moved, departed)


def _restore_copies(ledger: Ledger, name: str) -> list[str]:
    """Make the loose copies equal to a current archive, and list them."""
    folder = ledger.products.plan.folder
    job = ledger.products.batches.job(name)
    if not job:  # an output of a user's own rule
        return []
    if not (folder / name).exists():  # it was deleted to save space, after its job had written the copies
        return [copy for copy, archive in job.archive_of.items() if archive == name]
    with contextlib.closing(Archive(folder / name)) as archive:
        archive.restore_copies(folder)
        return archive.names()


def _outdated_logs(ledger: Ledger, staying: set[str], departed: Collection[str]) -> set[str]:
    """List the logs of jobs that the config no longer has. A job whose volume was not kept keeps its log."""
    folder = ledger.products.plan.folder
    needed = {entry.log for name, entry in ledger.entries.items() if name in departed or ledger.is_current(name)}
    known = {entry.log for entry in ledger.entries.values() if entry.log}
    unpacked = {path.relative_to(folder).as_posix() for path in folder.glob("logs/unpacked/**/*.log")}
    return {log for log in (known | unpacked) - needed - staying if (folder / log).exists()}
