"""Delete the files of samples that a study no longer has, and the outdated files that its runs have set aside.

The samples of the config are kept, and so are those of the study's last run. Your own files are left alone.
"""

import contextlib
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from liets.errors import LietsError

if TYPE_CHECKING:
    from liets.study.config import Study


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--configfile", metavar="FILE", type=Path, help="the study's config (default: config/config.yaml)")
    add("--results", metavar="DIR", type=Path, help="a results folder, to keep the samples of its last run alone")
    add = parser.add_argument
    add("-d", "--directory", metavar="DIR", type=Path, default=Path(), help="the folder in which the study is run")
    add("-n", "--dry-run", action="store_true", help="list the files, and delete nothing")


def run(args: Namespace) -> None:
    configfile = args.configfile and args.configfile.absolute()
    if not args.directory.is_dir():
        raise LietsError(f"There is no folder {args.directory}. Check --directory.")
    with contextlib.chdir(args.directory):
        study = None if args.results else _read_config(configfile)
        _clean(Path(study.output if study else args.results).expanduser(), study, args.dry_run)


def _read_config(path: Path | None) -> "Study":
    from liets.storage.text import read_yaml
    from liets.study.config import Study
    from liets.study.loading import DEFAULT_CONFIG, over_default

    if not (path or DEFAULT_CONFIG.exists()):
        raise LietsError(f"There is no {DEFAULT_CONFIG} in {Path.cwd()}. Give --configfile FILE or --results DIR.")
    return Study.parse(over_default(read_yaml(path or DEFAULT_CONFIG), is_module=False))


def _clean(results: Path, study: "Study | None", is_dry_run: bool) -> None:
    from liets.study import inventory, recovery
    from liets.study.ledger import Ledger
    from liets.study.plan import Plan
    from liets.study.state import State

    if recovery.is_claimed(results):
        raise LietsError(f"A run is at work on {results}. Wait for it to end.")
    state = State(results)
    if not state.ledger.exists():
        raise LietsError(f"No run in {Path.cwd()} has a record of {results}. Check the folder, or run the study first.")
    ledger = Ledger(state.ledger, results)
    last_run = ledger.samples
    configured = Plan(study).sample_names() if study else set()
    departed = inventory.departed_files(ledger.own_files(), configured | last_run)
    aside = state.outdated
    paths = [results / name for name in sorted(departed)] + [path for path in aside.rglob("*") if path.is_file()]
    megabytes = sum(path.stat().st_size for path in paths) / 1e6
    if is_dry_run:
        print(*paths, sep="\n", end="\n" if paths else "")
    else:
        for name in departed:
            (results / name).unlink()
        inventory.remove_empty_folders(results, departed)
        shutil.rmtree(aside, ignore_errors=True)
    samples = set().union(*departed.values())
    print(
        f"{'Would delete' if is_dry_run else 'Deleted'} {len(departed)} file(s) of {len(samples)} sample(s) and "
        f"{len(paths) - len(departed)} outdated file(s): {megabytes:.1f} MB."
    )
    if study and last_run - configured:
        print(
            f"Kept {len(last_run - configured)} sample(s) that this config lacks, because the last run had them. "
            "To delete those too, run the study with this config first."
        )
