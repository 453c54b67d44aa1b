"""Where the workflow's own files are: in the installed package or, in a checkout, at its root."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
WORKFLOW_FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled" / "Snakefile").exists() else _PACKAGE.parents[1]
SNAKEFILE = WORKFLOW_FOLDER / "Snakefile"
"""The path of the installed workflow, for the ``snakefile`` of a Snakemake module."""
