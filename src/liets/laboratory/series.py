"""Split a table of curves into series of points: one for each pair of columns, and each plug or process in them."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from liets.errors import LietsError
from liets.laboratory import headings, pairs
from liets.laboratory.blocks import Block, Sheet
from liets.laboratory.cells import text_of, why_no_value
from liets.laboratory.columns import Header, cell_in, columns_named
from liets.laboratory.options import CurveTable
from liets.laboratory.quantities import Columns
from liets.laboratory.reading import choose_sheet, listed_rows
from liets.laboratory.search import Search, as_flag_and_key
from liets.laboratory.vocabulary import PLUG, Quantity

FEWEST_POINTS = 3
KINDS = r"\b(system|fluids?|process|cycle|curve|phase|test|method|direction)\b"  # of columns that say what a row is
Curve = TypeVar("Curve")


class Series(NamedTuple):
    """Two columns, for one plug."""

    table: Columns
    plug: str  # empty if the table names none
    kind: str  # what columns such as 'System' or 'Process' say of its rows
    column: str  # its heading, if the table has several like it
    block: Block


@dataclass
class Measured(Generic[Curve]):
    """The ``curves`` of a table, with sentences on the ``steps`` of reading it, and ``warnings``."""

    curves: list[Curve] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict, repr=False)  # rows, by the reason
    headers: list[Header] = field(default_factory=list, repr=False)

    def leave_out(self, lines: list[int], reason: str) -> None:
        """Note rows that are left out. The `reason` is worded for one row."""
        if lines:
            self.left_out.setdefault(reason, []).extend(lines)

    def finished(self) -> "Measured[Curve]":
        """Return the same with each thing said once, since a file may hold hundreds of plugs."""
        self.steps += [f"Read {header.account()}" for header in self.headers]
        self.headers = []
        for reason, lines in self.left_out.items():
            rows = sorted(set(lines))
            subject = listed_rows(rows).capitalize() if len(rows) == 1 else f"Each of {listed_rows(rows)}"
            self.warnings.append(f"{subject} {reason}, and is left out.")
        self.steps, self.warnings = list(dict.fromkeys(self.steps)), list(dict.fromkeys(self.warnings))
        return self


def find_series(
    table: CurveTable,
    quantities: tuple[Quantity, Quantity],
    named: Mapping[str, tuple[str, ...]],
    measured: Measured[Any],
    as_measured: pairs.AsMeasured = list,
) -> list[Series]:
    """Find the series of a file. What is left out is noted in `measured`."""
    sheet, steps = choose_sheet(table.file, Search(quantities, named, table.sheet, as_flag_and_key, is_for_curves=True))
    measured.steps += steps
    for line, reason in sheet.left_out.items():
        measured.leave_out([line], reason)
    found: list[Series] = []
    for block in (block for block in sheet.blocks if block.rows):
        measured.headers.append(block.header)
        found += _series_in(sheet, block, pairs.pairs_in(block, sheet.decimal_marks, as_measured), measured)
    if not found:
        wanted = " and a ".join(quantity.name for quantity in quantities)
        raise LietsError(f"{sheet.where} has no {FEWEST_POINTS} rows with a {wanted}. Add some.")
    return found


def choose_plugs(curves: list[Any], table: CurveTable) -> list[Any]:
    """Return the curves of the plugs that the user asked for, by their whole name or its last part."""

    def is_of(curve: Any, wanted: str) -> bool:
        return wanted.strip().lower() in (curve.plug.lower(), curve.plug.lower().rpartition(", ")[2])

    for wanted in table.plug:
        if not any(is_of(curve, wanted) for curve in curves):
            names = list(dict.fromkeys(curve.plug for curve in curves if curve.plug))
            held = f"Its plugs are {names[:30]}{', ...' * (len(names) > 30)}" if names else "It names no plugs"
            raise LietsError(f"{table.path} has no plug '{wanted}'. {held}. Correct {as_flag_and_key('plug')}.")
    return [curve for curve in curves if not table.plug or any(is_of(curve, wanted) for wanted in table.plug)]


def _series_in(sheet: Sheet, block: Block, found: list[pairs.Pair], measured: Measured[Any]) -> Iterator[Series]:
    header, plugs, kinds = block.header, _plug_columns(sheet, block), _columns_like(block, KINDS)
    header.read_as |= dict.fromkeys(plugs, "plugs") | dict.fromkeys(kinds, "the kind of curve")
    groups: dict[tuple[str, str], list[tuple[int, list[Any]]]] = {}
    for row, names in zip(block.rows, _names(block, plugs + kinds), strict=True):
        plug, kind = (", ".join(filter(None, part)) for part in (names[: len(plugs)], names[len(plugs) :]))
        groups.setdefault((plug or block.plug, kind), []).append(row)
    varying = 0 if len(header.choices[0]) > len(header.choices[1]) else 1
    for pair in found:
        for (plug, kind), rows in groups.items():
            cells = [(line, [cell_in(row, column) for column in pair]) for line, row in rows]
            if kept := _without_strays(_with_values(cells, len(found) > 1, measured), measured):
                column = header.texts[pair[varying]] if len(found) > 1 else ""
                yield Series(Columns(sheet, header, pair, kept), plug, kind, column, block)


def _columns_like(block: Block, pattern: str) -> list[int]:
    """List those whose heading fits, and whose values go with runs of rows and not with single ones."""
    fitting = [n for n, heading in enumerate(block.header.texts) if re.search(pattern, headings.words(heading))]
    unused = [n for n in fitting if n not in block.header.meanings and n not in block.header.passed_over]
    return [n for n in unused if len(set(_names(block, [n]))) <= max(1, len(block.rows) / 2)]


def _plug_columns(sheet: Sheet, block: Block) -> list[int]:
    if named := sheet.search.named.get("plug"):
        if not (found := columns_named(named[0], block.header.texts)):
            raise LietsError(f"{sheet.where} has no column '{named[0]}'. Correct {as_flag_and_key('columns')}.")
        return found[:1]
    wells, plugs = _columns_like(block, r"^(well( (name|id|no))?|label)$"), _columns_like(block, PLUG)
    return wells[:1] + (plugs or _columns_like(block, r"\bdepth\b"))[:1]


def _names(block: Block, columns: list[int]) -> list[tuple[str, ...]]:
    """List what `columns` say of each row.

    An empty cell goes on from the one above, as merged cells do. Only in a column that names all its runs of rows in
    full, as a program writes them, does it mean that there is no name.
    """
    filled = []
    for column in columns:
        cells = [" ".join(str(cell).split()) if text_of(cell := cell_in(row, column)) else "" for _, row in block.rows]
        is_merged = not any(one and one == two for one, two in itertools.pairwise(cells))
        for row in range(1, len(cells) if is_merged else 0):
            cells[row] = cells[row] or cells[row - 1]
        filled.append(cells)
    return list(zip(*filled, strict=True)) or [()] * len(block.rows)


def _with_values(
    rows: list[tuple[int, list[Any]]], may_be_ragged: bool, measured: Measured[Any]
) -> list[tuple[int, list[Any]]]:
    """Where columns stand side by side, one may be shorter than another."""
    kept = []
    for line, cells in rows:
        if not (reason := next(filter(None, map(why_no_value, cells)), None)):
            kept.append((line, cells))
        elif not may_be_ragged or all(map(text_of, cells)):
            measured.leave_out([line], reason)
    return kept


def _without_strays(rows: list[tuple[int, list[Any]]], measured: Measured[Any]) -> list[tuple[int, list[Any]]]:
    """A cell or two, well below an unbroken table, are someone's sums."""
    breaks = [n for n in range(1, len(rows)) if rows[n][0] > rows[n - 1][0] + 2]
    end = breaks[0] if len(breaks) == 1 and len(rows) - breaks[0] < FEWEST_POINTS <= breaks[0] else len(rows)
    measured.leave_out([line for line, _ in rows[end:]], "lies apart from the table")
    if end < FEWEST_POINTS:
        measured.leave_out([line for line, _ in rows], f"belongs to a curve of under {FEWEST_POINTS} points")
        return []
    return rows[:end]
