"""From what Snakemake was given to a checked study, before any job starts."""

import importlib.util
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from liets.errors import LietsError
from liets.io.text import read_yaml
from liets.study.config import Study
from liets.study.laboratory import LaboratoryData

DEFAULT_CONFIG = Path("config", "config.yaml")


def workflow_folder() -> Path:
    """Where the Snakefile is: in the installed package or, in a checkout, at its root."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundled" if (package / "bundled" / "Snakefile").exists() else package.parents[1]


def load_study(config: dict[str, Any], files: Iterable[Path], overrides: Iterable[str]) -> Study:
    """The study for Snakemake's `config`, which came from `files` and from the --config keys `overrides`.

    A config with scans, or with both recipes and sweeps, stands alone. Any other changes the default one.
    """
    # Snakemake's own reader lets a duplicate key pass.
    keys = {key for file in files for key in read_yaml(file)} | (set(config) - set(overrides))
    if "scans" not in keys and not {"recipes", "sweeps"} <= keys:
        default = DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else workflow_folder() / DEFAULT_CONFIG
        config = _merge(read_yaml(default), config)
    study = Study.parse(config)

    for name, scan in study.scans.items():
        path = Path(scan.path).expanduser()
        if not path.exists():
            raise LietsError(f"scans.{name}.path: {scan.path} does not exist. Paths start from {Path.cwd()}.")
        if path.resolve().is_relative_to(Path(study.output, "volumes").resolve()):
            raise LietsError(f"scans.{name}.path: the study may overwrite {scan.path}. Copy it elsewhere.")
    groups = (*study.sweeps.values(), *study.scans.values())
    if any("maxball" in group.methods for group in groups) and not importlib.util.find_spec("pypne"):
        raise LietsError("methods: maxball needs the pypne package: pip install pypne==0.1.0")
    for table in study.laboratory.tables():
        if Path(table.path).expanduser().resolve().parent == Path(study.output, "tables").resolve():
            raise LietsError(f"laboratory: the study may overwrite {table.path}. Copy it elsewhere.")
    LaboratoryData(study.laboratory)  # a bad table stops the run now; the job that reads them for good will warn
    return study


def _merge(base: dict[Any, Any], changes: dict[Any, Any]) -> dict[Any, Any]:
    nested = {
        k: _merge(base[k], v) for k, v in changes.items() if isinstance(v, dict) and isinstance(base.get(k), dict)
    }
    return base | changes | nested
