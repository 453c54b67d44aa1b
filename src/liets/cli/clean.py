"""Delete the files of samples that a study no longer has, and the outdated files that its runs have set aside.

The samples of the config are kept, and so are the samples of the study's last run. Your own files are left alone.
"""

import contextlib
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.errors import LietsError
from liets.storage.text import read_yaml
from liets.study import inventory, recovery
from liets.study.config import Study
from liets.study.ledger import Ledger
from liets.study.loading import with_defaults
from liets.study.location import DEFAULT_CONFIG
from liets.study.plan import Plan
from liets.study.state import State


def add_arguments(parser: ArgumentParser) -> None:
    study = parser.add_mutually_exclusive_group()
    study.add_argument(
        "--configfile", metavar="FILE", type=Path, help="Config file of the study. Default: config/config.yaml."
    )
    study.add_argument(
        "--results",
        metavar="DIR",
        type=Path,
        help="Results folder to clean without reading a config. Only the samples of its last run are kept.",
    )
    parser.add_argument(
        "-d",
        "--directory",
        metavar="DIR",
        type=Path,
        default=Path(),
        help="Working directory in which the study is run. Default: the current one.",
    )
    parser.add_argument("-n", "--dry-run", action="store_true", help="List the files to delete, but delete nothing.")


def run(args: Namespace) -> None:
    configfile = args.configfile.absolute() if args.configfile else None
    if not args.directory.is_dir():
        raise LietsError(f"There is no folder {args.directory}. Check --directory.")
    with contextlib.chdir(args.directory):
        study = None if args.results else _read_config(configfile)
        _clean(Path(study.output if study else args.results).expanduser(), study, args.dry_run)


def _read_config(path: Path | None) -> Study:
    if not (path or DEFAULT_CONFIG.exists()):
        raise LietsError(f"There is no {DEFAULT_CONFIG} in {Path.cwd()}. Give --configfile FILE or --results DIR.")
    return Study.parse(with_defaults(read_yaml(path or DEFAULT_CONFIG), is_module=False))


def _clean(results: Path, study: Study | None, is_dry_run: bool) -> None:
    if recovery.is_claimed(results):
        raise LietsError(f"A run is at work on {results}, so nothing was deleted. Wait for the run to end.")
    state = State(results)
    if not state.ledger.exists():
        raise LietsError(f"No run in {Path.cwd()} has a record of {results}. Check the folder, or run the study first.")
    ledger = Ledger(state.ledger, results)
    last_run = ledger.samples
    configured = Plan(study).sample_names() if study else set()
    departed = inventory.departed_files(ledger.own_files(), configured | last_run)
    paths = [results / name for name in sorted(departed)]
    paths += [path for path in state.outdated.rglob("*") if path.is_file()]
    megabytes = sum(path.stat().st_size for path in paths) / 1e6
    if is_dry_run:
        for path in paths:
            print(path)
    else:
        for name in departed:
            (results / name).unlink()
        inventory.remove_empty_folders(results, departed)
        shutil.rmtree(state.outdated, ignore_errors=True)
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
