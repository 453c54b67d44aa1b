"""Start a study in a folder: a commented config, and a Slurm profile."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.errors import LietsError

COPIES = {
    "config/config.yaml": "config/config.yaml",
    "workflow/profiles/slurm/config.yaml": "profiles/slurm/config.yaml",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path)


def run(args: Namespace) -> None:
    from liets.io.files import write_text
    from liets.study.loading import workflow_folder

    for name in COPIES.values():
        if (args.folder / name).exists():
            raise LietsError(f"{args.folder / name} already exists. Choose another folder.")
    for source, name in COPIES.items():
        write_text(args.folder / name, (workflow_folder() / source).read_text(encoding="utf-8"))
    print(f"Edit {args.folder / 'config/config.yaml'}, then:\n  cd {shlex.quote(str(args.folder))} && liets run")
