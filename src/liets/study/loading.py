"""From what Snakemake was given to a checked study, before any job starts."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from liets.errors import LietsError
from liets.morphology.settings import SEGMENTATIONS, Watershed
from liets.optional import require
from liets.properties.networks.settings import NETWORK_SOLVERS, Method, NetworkSolver
from liets.properties.permeability.settings import METHODS
from liets.storage.text import read_yaml
from liets.study.config import Study
from liets.study.location import WORKFLOW_FOLDER
from liets.study.recovery import frozen_config

DEFAULT_CONFIG = Path("config", "config.yaml")


def full_config(config: dict[str, Any], files: Iterable[Path], overrides: Iterable[str]) -> dict[str, Any]:
    """Return all the study's keys for Snakemake's `config`, which came from `files` and the --config `overrides`."""
    # Snakemake's own reader lets a duplicate key pass.
    keys = {key for file in files for key in read_yaml(file) if key in config} | (set(config) - set(overrides))
    return config if stands_alone(keys) else _merge(_default_config(is_module=False), config)


def over_default(config: dict[str, Any], is_module: bool) -> dict[str, Any]:
    """Return all the study's keys for one config, which may only change some keys of the default config."""
    return config if stands_alone(config) else _merge(_default_config(is_module), config)


def stands_alone(keys: Collection[str]) -> bool:
    """Tell whether a config with these keys is a whole study, and not a set of changes to the default one."""
    return "scans" in keys or ("recipes" in keys and "sweeps" in keys)


def _default_config(is_module: bool) -> dict[str, Any]:
    """Read the working directory's config, or else ours. A parent workflow's config/config.yaml is never a default."""
    if DEFAULT_CONFIG.exists() and not is_module:
        return read_yaml(DEFAULT_CONFIG)
    return read_yaml(WORKFLOW_FOLDER / DEFAULT_CONFIG)


def check_inputs(study: Study) -> None:
    """Raise now what a job would raise later: a missing scan, or a table that cannot be read."""
    output = Path(study.output).expanduser()
    for folder in output, *output.parents:
        if folder.is_file():
            raise LietsError(f"output: {folder} is a file, so it cannot hold the results. Choose another folder.")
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
    stages: list[tuple[str, Method | NetworkSolver | Watershed]] = [
        ("methods", METHODS[name]) for name in methods | {study.relperm.network or "snow"}
    ]
    stages.append(("segmentation", SEGMENTATIONS[study.segmentation]))
    stages.append(("network_solver", NETWORK_SOLVERS[study.network_solver]))
    for key, stage in stages:
        if stage.package:
            require(stage.package, f"{key}: {stage.name}")


def load_study(
    config: dict[str, Any],
    files: Iterable[Path],
    overrides: Iterable[str],
    in_conda: bool = False,
    is_module: bool = False,
) -> tuple[Study, dict[str, Any]]:
    """Return the study and all its keys. A queued job gets those that its run began with."""
    frozen = None if is_module else frozen_config()
    if frozen is not None:
        return Study.parse(frozen), frozen
    config = over_default(config, is_module) if is_module else full_config(config, files, overrides)
    study = Study.parse(config)
    check_inputs(study)
    if not in_conda:  # where the jobs have packages of their own
        check_packages(study)
    return study, config


def _merge(base: dict[Any, Any], changes: dict[Any, Any]) -> dict[Any, Any]:
    nested = {
        k: _merge(base[k], v) for k, v in changes.items() if isinstance(v, dict) and isinstance(base.get(k), dict)
    }
    return base | changes | nested
