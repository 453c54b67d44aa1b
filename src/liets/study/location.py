"""The location of the Snakefile and its rules: inside the installed package, or at the root of a checkout."""

from pathlib import Path

DEFAULT_CONFIG = Path("config", "config.yaml")  # in a study's working directory, or in WORKFLOW_FOLDER
_PACKAGE = Path(__file__).resolve().parents[1]
WORKFLOW_FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled" / "Snakefile").exists() else _PACKAGE.parents[1]
SNAKEFILE = WORKFLOW_FOLDER / "Snakefile"
"""The path of the installed workflow, for the ``snakefile`` of a Snakemake module."""
