"""Find a table in a file, and read its columns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.laboratory.blocks import Sheet
from liets.laboratory.decks import NumberedRows, deck_rows
from liets.laboratory.quantities import Columns
from liets.laboratory.search import Search
from liets.storage.tables import is_workbook, readings, table_text


@dataclass(frozen=True)
class Reading:
    """The rows that were kept, and sentences on how they were read and on what was left out."""

    values: np.ndarray
    steps: list[str]
    warnings: list[str]


def read_columns(path: Path, search: Search, convert: Callable[[Columns], list[np.ndarray]]) -> Reading:
    """Return the column of each role, from under every header, as `convert` reads them."""
    sheet, steps = choose_sheet(path, search)
    parts, warnings = [], []
    headers: dict[str, dict[int, None]] = {}
    for block in (block for block in sheet.blocks if block.rows):
        table = Columns(sheet, block.header, block.header.columns, [(n, block.cells(row)) for n, row in block.rows])
        parts.append(np.column_stack(convert(table)))
        headers.setdefault(block.header.account(), {})[block.line] = None
        warnings += table.warnings
    values = np.concatenate(parts)
    steps += [f"Under the header in {listed_rows([*lines])}: {text}" for text, lines in headers.items()]
    titles = f" Titles or notes: {listed_rows(sheet.titles)}." if sheet.titles else ""
    steps.append(f"Rows kept: {len(values)}. Left out: {len(sheet.left_out)}.{titles}")
    warnings += [f"Row {line} {reason}, and is left out." for line, reason in sheet.left_out.items()]
    return Reading(values, steps, list(dict.fromkeys(warnings)))


def listed_rows(lines: list[int]) -> str:
    """Spell the lines' numbers, as in 'rows 2, 5'."""
    return f"row{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:12]))}{', ...' * (len(lines) > 12)}"


def choose_sheet(path: Path, search: Search) -> tuple[Sheet, list[str]]:
    """Return the one sheet with such a table, or the first separator that gives one, and a sentence on that choice."""
    found: dict[str | None, Sheet] = {}
    names, near_misses, wanted = [], [], search.sheet
    for name, rows in _readings(path):
        if name is None and wanted is not None:
            advice = search.advice("sheet", "Leave out {}.", "")
            raise LietsError(f"{path} is not a workbook, so it has no sheet '{wanted}'. {advice}")
        names.append(name or "")
        if name is None or wanted is None or name.strip().lower() == wanted.strip().lower():
            sheet = Sheet(rows, f"{path}, sheet '{name}'" if name else str(path), search, ragged=bool(name))
            if sheet.blocks and name is None:
                return _with_rows(sheet), []
            near_misses.append(sheet.near_miss)
            found |= {name: sheet} if sheet.blocks else {}
    if not near_misses:
        raise LietsError(f"{path} has no sheet '{wanted}'. Its sheets are {names}.")
    chosen = [name for name, sheet in found.items() if _has_plain_names(sheet)] or list(found)
    if len(chosen) > 1:
        advice = search.advice("sheet", "Choose one with {}.", "Save one of them alone.")
        raise LietsError(f"{path} has such a table on the sheets {list(found)}. {advice}")
    if not chosen:
        raise _no_table(path, search, next(filter(None, near_misses), None))
    others = ", ".join(repr(name) for name in names if name != chosen[0])
    return _with_rows(found[chosen[0]]), [f"Read the sheet '{chosen[0]}'{f', not {others}' if others else ''}."]


def _readings(path: Path) -> Iterator[tuple[str | None, NumberedRows]]:
    if not is_workbook(path) and (rows := deck_rows(table_text(path), path)):
        yield None, rows
    for name, cells in readings(path):
        yield name, list(enumerate(cells, start=1))


def _has_plain_names(sheet: Sheet) -> bool:
    return not any(heading.rank for heading in sheet.blocks[0].header.meanings.values())


def _with_rows(sheet: Sheet) -> Sheet:
    if not any(block.rows for block in sheet.blocks):
        wanted = sheet.blocks[0].cells(sheet.blocks[0].header.texts)
        raise LietsError(f"{sheet.where} has no row with a value under each of {wanted}. Add some.")
    return sheet


def _no_table(path: Path, search: Search, near_miss: str | None) -> LietsError:
    listed = ", ".join(" or ".join(search.named.get(each.name, [each.name])) for each in search.quantities)
    problem = near_miss or f"has no header row, above numbers, with a column for each of: {listed}"
    how = "Add or rename the headings, or give them with {}. Where there are none, give the columns' numbers."
    return LietsError(f"{path} {problem}. {search.advice('columns', how, 'Add or rename the headings.')}")
