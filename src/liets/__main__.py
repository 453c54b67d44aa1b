"""`python -m liets`."""

from liets.cli.main import command

raise SystemExit(command())
