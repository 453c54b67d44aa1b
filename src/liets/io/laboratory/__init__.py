"""Laboratory tables, as people save them. No row is dropped and no column is chosen in silence."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.io.laboratory.blocks import Sheet
from liets.io.laboratory.cells import decimal_marks
from liets.io.laboratory.quantities import Columns
from liets.io.tables import readings


@dataclass(frozen=True)
class Reading:
    """The rows that were kept, and sentences on how they were read and on what was left out."""

    values: np.ndarray
    steps: list[str]
    warnings: list[str]


def read_table(
    path: Path,
    permeabilities: tuple[str, ...],
    porosity_unit: str | None = None,
    permeability_unit: str | None = None,
    columns: dict[str, str] | None = None,
    sheet: str | None = None,
) -> Reading:
    """Rows of porosity as a fraction, then each of `permeabilities` in mD.

    Columns are found by their headings' words, unless `columns` gives the headings.
    """

    def convert(table: Columns) -> list[np.ndarray]:
        porosity = table.porosity(0, porosity_unit)
        return [porosity, *(table.permeability(1 + n, permeability_unit) for n in range(len(permeabilities)))]

    return read_columns(path, ("porosity", *permeabilities), convert, columns or {}, sheet)


def read_columns(
    path: Path,
    roles: tuple[str, ...],
    convert: Callable[[Columns], list[np.ndarray]],
    named: dict[str, str],
    wanted_sheet: str | None,
) -> Reading:
    """The column of each of `roles`, from under every header, as `convert` reads them."""
    sheet, steps = _choose_sheet(path, roles, named, wanted_sheet)
    marks = decimal_marks(cell for block in sheet.blocks for _, row in block.rows for cell in row)
    parts, warnings = [], []
    headers: dict[str, list[int]] = {}
    for block in (block for block in sheet.blocks if block.rows):
        table = Columns(block, sheet.where, marks)
        parts.append(np.column_stack(convert(table)))
        read = ", ".join(f"{role} from '{block.headings[n]}' ({table.units[n]})" for n, role in enumerate(roles))
        others = f" Passed over {', '.join(map(repr, block.passed_over))}." * bool(block.passed_over)
        headers.setdefault(f"{read}.{others}", []).append(block.line)
        warnings += table.doubts
    if not parts:
        raise LietsError(f"{sheet.where} has no row with a value under each of {sheet.blocks[0].headings}. Add some.")
    values = np.concatenate(parts)
    steps += [f"Under the header in {_rows(lines)}: {text}" for text, lines in headers.items()]
    titles = f" Titles or notes: {_rows(sheet.titles)}." if sheet.titles else ""
    steps.append(f"Rows kept: {len(values)}. Left out: {len(sheet.left_out)}.{titles}")
    warnings += [f"Row {line} {reason}, and is left out." for line, reason in sheet.left_out.items()]
    return Reading(values, steps, list(dict.fromkeys(warnings)))


def _rows(lines: list[int]) -> str:
    return f"row{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:12]))}{', ...' * (len(lines) > 12)}"


def _choose_sheet(
    path: Path, roles: tuple[str, ...], named: dict[str, str], wanted: str | None
) -> tuple[Sheet, list[str]]:
    """The one sheet with such a table, or the first separator that gives one, and a sentence on that choice."""
    found: dict[str | None, Sheet] = {}
    names, near_misses = [], []
    for name, rows in readings(path):
        if name is None and wanted is not None:
            raise LietsError(f"{path} is not a workbook, so it has no sheet '{wanted}'. Leave out sheet.")
        names.append(name or "")
        if name is None or wanted is None or name.strip().lower() == wanted.strip().lower():
            sheet = Sheet(rows, f"{path}, sheet '{name}'" if name else str(path), roles, named, ragged=bool(name))
            if sheet.blocks and name is None:
                return sheet, []
            near_misses.append(sheet.near_miss)
            found |= {name: sheet} if sheet.blocks else {}
    if not near_misses:
        raise LietsError(f"{path} has no sheet '{wanted}'. Its sheets are {names}.")
    chosen = [name for name, sheet in found.items() if not sheet.blocks[0].by_mnemonic] or list(found)
    if len(chosen) > 1:
        raise LietsError(f"{path} has such a table on the sheets {list(found)}. Choose one, as sheet: {chosen[0]}")
    if not chosen:
        listed = ", ".join(named.get(role, role) for role in roles)
        missing = f"has no header row, above numbers, with a column for each of: {listed}"
        raise LietsError(
            f"{path} {next(filter(None, near_misses), missing)}. "
            f"Add or rename the columns, or name them in the config, as columns: {{{roles[0]}: HEADING, ...}}."
        )
    others = [name for name in names if name != chosen[0]]
    return found[chosen[0]], [
        f"Read the sheet '{chosen[0]}'" + f", not {', '.join(map(repr, others))}" * bool(others) + "."
    ]
