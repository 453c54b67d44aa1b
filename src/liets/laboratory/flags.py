"""How a command line names a laboratory's table."""

from typing import Any

# These are fitted to, and have a flag of their own name. Any other is laid over a plot, and has --laboratory.
FITTED_TO = {"mercury": "one curve of mercury injection", "plugs": "porosities and permeabilities, and any facies"}


def flag_of(kind: str) -> str:
    return kind if kind in FITTED_TO else "laboratory"


def table_as_flags(table: Any, kind: str = "") -> list[str]:
    """Spell a study's table as a command takes it."""
    given = table.model_dump(exclude_defaults=True, exclude={"path", "columns", "plug"})
    return [
        f"--{flag_of(kind)}={table.file}",
        *(f"--{name.replace('_', '-')}={value}" for name, value in given.items()),
        *(f"--columns={role}={name}" for role, name in table.columns.items()),
        *(f"--plug={name}" for name in getattr(table, "plug", ())),
    ]
