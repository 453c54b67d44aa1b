"""After a successful run, move aside every file in the results folder that does not match the config."""

import contextlib
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from liets.study import inventory
from liets.study.archives import Archive
from liets.study.ledger import Ledger
from liets.study.products import Products


class Tidied(NamedTuple):
    """The files that `tidy` moved, restored or left alone in a results folder."""

    moved: list[str]  # the files that may not match the config, and that were set aside
    restored: list[str]  # the loose copies that were missing or differed from their archives
    departed: dict[str, set[str]]  # the files of samples that the config no longer has, which were left alone


def tidy(products: Products, ledger: Ledger, in_run: Collection[str], asked: Collection[str], aside: Path) -> Tidied:
    """Move each outdated file out of the results folder, and update the unpacked copies of the batches' files.

    Parameters
    ----------
    products, ledger
        The study's outputs, and its ledger with this run entered.
    in_run
        The names of the outputs and logs of every job that this run did or checked. Those files are current.
    asked
        The names of the volumes that must stay even if the study keeps none.
    aside
        The folder to which outdated files are moved.
    """
    results = ledger.results
    keeps_volumes = products.plan.study.keep_volumes
    files = ledger.own_files()
    departed = inventory.departed_files(files, ledger.samples)
    current = {name for name in ledger.entries if ledger.is_current(products, name)}
    current |= {ledger.entries[name].log for name in current} | set(in_run)
    if not keeps_volumes:
        current = {name for name in current if not name.startswith("volumes/") or name in asked}
    restored = []
    for name in [name for name in current if name.endswith(".zip")]:
        job = products.batches.job(name)
        if job and (results / name).exists():
            with contextlib.closing(Archive(results / name)) as archive:
                restored += archive.restore_copies(results)
                current.update(archive.names())
        elif job:  # it was deleted to save space, after its job had written the copies
            current.update(copy for copy, own in job.archive_of.items() if own == name)

    logs = {entry.log for entry in ledger.entries.values() if entry.log}
    logs |= {path.relative_to(results).as_posix() for path in results.glob("logs/unpacked/**/*.log")}
    outdated = sorted((files.keys() | logs) - current - departed.keys())
    moved = []
    for name in outdated:
        is_unkept_volume = name.startswith("volumes/") and not keeps_volumes
        if is_unkept_volume or name.startswith("logs/") or inventory.HALF_WRITTEN.search(name):
            (results / name).unlink(missing_ok=True)
        else:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(results / name, aside / name)
            moved.append(name)
    inventory.remove_empty_folders(results, outdated)
    return Tidied(moved, restored, departed)
