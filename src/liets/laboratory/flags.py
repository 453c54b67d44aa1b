"""Spell a laboratory table and its options as flags of the `liets` command."""

from typing import Any

from liets.settings import flag_name

# A table that a recipe is fitted to has a flag of its own name: --mercury or --plugs. The values describe its contents.
# A table that is only compared with a result is given as --laboratory.
FITTED_TO = {
    "mercury": "one mercury injection curve",
    "plugs": "the porosity, permeability and optionally the facies of core plugs",
}


def flag_of(kind: str) -> str:
    """Return the name, without dashes, of the flag that takes the path of this `kind` of laboratory table."""
    return kind if kind in FITTED_TO else "laboratory"


def table_as_flags(table: Any, kind: str = "") -> list[str]:
    """Return the command-line flags that pass a laboratory `table` from a study's config, with all its options."""
    given = table.model_dump(exclude_defaults=True, exclude={"path", "columns", "plug"})
    return [
        f"--{flag_of(kind)}={table.file}",
        *(f"{flag_name(name)}={value}" for name, value in given.items()),
        *(f"--columns={role}={name}" for role, name in table.columns.items()),
        *(f"--plug={name}" for name in getattr(table, "plug", ())),
    ]
