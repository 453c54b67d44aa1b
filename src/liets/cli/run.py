"""Run the study in this folder.

All arguments go to Snakemake: -n, --cores 4, --configfile FILE, --directory DIR, --profile profiles/slurm.
"""

import codecs
import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.errors import LietsError
from liets.storage.files import check_writable
from liets.storage.text import read_text, read_yaml
from liets.study.location import DEFAULT_CONFIG, SNAKEFILE


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("arguments", nargs="*", metavar="SNAKEMAKE_ARGUMENT")


def run(args: Namespace) -> None:
    # This parser only peeks at a few of Snakemake's arguments. Snakemake gets them all, unchanged.
    parser = ArgumentParser(prog="liets run", add_help=False, allow_abbrev=False)
    parser.add_argument("-d", "--directory", type=Path, default=Path())
    parser.add_argument("--configfile", "--configfiles", nargs="+", default=[])
    parser.add_argument("-c", "--cores", "-j", "--jobs", "--profile", "-e", "--executor", dest="parallelism")
    given = parser.parse_known_args(args.arguments)[0]
    if not given.configfile and not (given.directory / DEFAULT_CONFIG).exists():
        raise LietsError(f"There is no {given.directory / DEFAULT_CONFIG}. Start a study with: liets init DIR")
    for file in given.configfile or [given.directory / DEFAULT_CONFIG]:
        read_yaml(file)  # for a broken file, this error is quicker and clearer than Snakemake's
    for file in given.configfile:
        if Path(file).read_bytes().removeprefix(codecs.BOM_UTF8) != read_text(file).encode():
            raise LietsError(f"{file} is not in UTF-8, the only encoding that Snakemake reads. Save it as UTF-8.")
    check_writable(given.directory / ".snakemake" / "log")
    cores = [] if given.parallelism or os.environ.get("SNAKEMAKE_PROFILE") else ["--cores", "all"]
    snakefile = ["--snakefile", str(SNAKEFILE)]
    _replace_process([sys.executable, "-m", "snakemake", *cores, *snakefile, *args.arguments])


def _replace_process(command: list[str]) -> None:
    """Replace this process with `command`, so that the command receives every signal.

    On Windows, exec returns to the prompt at once, so the command runs as a child process there.
    """
    if sys.platform != "win32":
        os.execv(command[0], command)
    import signal
    import subprocess

    with subprocess.Popen(command) as child:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the console sends Ctrl-C to both
        raise SystemExit(child.wait())
