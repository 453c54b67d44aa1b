"""From what Snakemake was given to a checked study, before any job starts."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from liets.catalogue import METHODS, NETWORK_SOLVERS, SEGMENTATIONS, Stage
from liets.errors import LietsError
from liets.io.text import read_yaml
from liets.optional import require
from liets.shells import as_typed
from liets.study.config import Study
from liets.study.recovery import frozen_config

DEFAULT_CONFIG = Path("config", "config.yaml")


def workflow_folder() -> Path:
    """Return where the Snakefile is: in the installed package or, in a checkout, at its root."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundled" if (package / "bundled" / "Snakefile").exists() else package.parents[1]


def full_config(config: dict[str, Any], files: Iterable[Path], overrides: Iterable[str]) -> dict[str, Any]:
    """Return all the study's keys for Snakemake's `config`, which came from `files` and the --config `overrides`.

    A config with scans, or with both recipes and sweeps, stands alone. Any other changes the default one.
    """
    # Snakemake's own reader lets a duplicate key pass.
    keys = {key for file in files for key in read_yaml(file) if key in config} | (set(config) - set(overrides))
    if "scans" in keys or {"recipes", "sweeps"} <= keys:
        return config
    default = DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else workflow_folder() / DEFAULT_CONFIG
    return _merge(read_yaml(default), config)


def check_inputs(study: Study) -> None:
    """Raise now what a job would raise later: a missing scan, or a table that cannot be read."""
    for name, scan in study.scans.items():
        path = Path(scan.path).expanduser()
        if not path.exists():
            raise LietsError(f"scans.{name}.path: {scan.path} does not exist. Paths start from {Path.cwd()}.")
        if path.resolve().is_relative_to(Path(study.output, "volumes").resolve()):
            raise LietsError(f"scans.{name}.path: the study may overwrite {scan.path}. Copy it elsewhere.")
    for table in study.laboratory.tables():
        if Path(table.path).expanduser().resolve().parent == Path(study.output, "tables").resolve():
            raise LietsError(f"laboratory: the study may overwrite {table.path}. Copy it elsewhere.")
    if study.laboratory.tables():
        from liets.study.laboratory import LaboratoryData

        LaboratoryData(study.laboratory)


def check_packages(study: Study) -> None:
    """Raise now if a job would miss a package."""
    methods = {name for group in (*study.sweeps.values(), *study.scans.values()) for name in group.methods}
    stages: list[tuple[str, Stage]] = [
        ("methods", METHODS[name]) for name in methods | {study.relperm.network or "snow"}
    ]
    stages.append(("segmentation", SEGMENTATIONS[study.segmentation]))
    stages.append(("network_solver", NETWORK_SOLVERS[study.network_solver]))
    for key, stage in stages:
        if stage.package:
            require(stage.package, f"{key}: {stage.name}")


def load_study(
    config: dict[str, Any], files: Iterable[Path], overrides: Iterable[str], in_conda: bool = False
) -> tuple[Study, dict[str, Any]]:
    """Return the study and its `full_config`. A queued job gets those that its run began with."""
    if (frozen := frozen_config()) is not None:
        return Study.parse(frozen), frozen
    config = full_config(config, files, overrides)
    study = Study.parse(config)
    check_inputs(study)
    if not in_conda:  # where the jobs have packages of their own
        check_packages(study)
    return study, config


def rerun_command(files: Sequence[Path], assignments: Sequence[str]) -> str:
    """Spell the command that runs this study again, from the config files and the words after --config."""
    words = ["liets", "run", "all", "--directory", str(Path.cwd())]
    words += ["--configfile", *map(str, files)] if files else []
    words += ["--config", *assignments] if assignments else []
    return as_typed(words)


def _merge(base: dict[Any, Any], changes: dict[Any, Any]) -> dict[Any, Any]:
    nested = {
        k: _merge(base[k], v) for k, v in changes.items() if isinstance(v, dict) and isinstance(base.get(k), dict)
    }
    return base | changes | nested
