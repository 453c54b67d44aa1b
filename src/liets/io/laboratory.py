"""Tables of porosity and permeability, as people save them."""

import math
import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from liets.errors import LietsError, LietsWarning
from liets.flow.result import M2_PER_MILLIDARCY
from liets.io.tables import readings

PERMEABILITY_UNITS = {"mD": 1.0, "D": 1e3, "m2": 1 / M2_PER_MILLIDARCY}
UNIT_WORDS = {
    "percent": r"%|\b(percent|pct|pu|p u)\b",
    "fraction": r"\b(fraction|frac|dec|decimal|v v)\b",
    "mD": r"\b(m ?d|milli ?darc(y|ys|ies))\b",
    "D": r"(?<!milli )(?<!\bm )\b(d|darc(y|ys|ies))\b",
    "m2": r"\bm ?2\b",
    "other": r"\b(log|log10|ln|[μunc] ?d|[μuncm]m ?2|(micro|nano) ?darc\w+|x? ?10 \d+|\de \d+)\b",
}
COLUMN_WORDS = {
    "porosity": r"\b(poros\w*|poro?|phi|φ)\b",
    "permeability": r"\b(perm\w*|k|kh|kv|kair)\b",
    "lower": r"\b(lower|low|min|minimum)\b",
    "upper": r"\b(upper|high|max|maximum)\b",
}
SUMMARY = r"(grand |sub ?)?totals?|sum|(\w+ )?mean|average|avg|median|min(imum)?|max(imum)?|std|stdev|count"
EMPTY = {"", "-", "–", "—", "na", "n/a", "nan", "#n/a", "null", "none", "nd"}


def read_table(
    path: Path,
    permeabilities: tuple[str, ...],
    porosity_unit: str | None = None,
    permeability_unit: str | None = None,
    columns: dict[str, str] | None = None,
) -> np.ndarray:
    """Rows of porosity as a fraction, then each of `permeabilities` in mD.

    Columns are found by the words of `COLUMN_WORDS`, unless `columns` gives their headings.
    """
    roles = ("porosity", *permeabilities)
    header, rows = _find_table(path, roles, columns or {})
    table = _Table(path, header, rows)
    values = [table.porosity(porosity_unit)]
    values += [table.permeability(index, permeability_unit) for index in range(1, len(roles))]
    result = np.column_stack(values)
    complete = ~np.isnan(result).any(axis=1)
    if not complete.any():
        raise LietsError(f"{path} has no row with a value under each of {header}. Add some.")
    if not complete.all():
        lines = [line for (line, _), whole in zip(table.rows, complete, strict=True) if not whole]
        warnings.warn(f"{path}: rows {lines} lack a value, and are left out.", LietsWarning, stacklevel=2)
    return result[complete]


def _words(cell: Any) -> str:
    text = re.sub(r"^([kK])(?=mD)", r"\1 ", str(cell if cell is not None else ""))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|mD\b)", " ", text)
    return re.sub(r"[^\w%]+|_", " ", unicodedata.normalize("NFKC", text).lower()).strip()


def _find_table(
    path: Path, roles: tuple[str, ...], named: dict[str, str]
) -> tuple[list[str], list[tuple[int, list[Any]]]]:
    """The headings of the wanted columns, and their cells below, each row with its number."""
    found = []
    for rows in readings(path):
        for number, row in reversed(list(enumerate(rows[:100], start=1))):
            words = [_words(cell) for cell in row]
            matches = [
                [
                    i
                    for i, w in enumerate(words)
                    if (w == _words(named[r]) if r in named else re.search(COLUMN_WORDS[r], w))
                ]
                for r in roles
            ]
            if not all(matches) or len({match[0] for match in matches}) < len(roles):
                continue
            for role, match in zip(roles, matches, strict=True):
                if len(match) > 1:
                    raise LietsError(
                        f"{path}, row {number}: {[row[i] for i in match]} could each be the {role}. "
                        f"Name one in the config, as columns: {{{role}: HEADING}}."
                    )
            body = [
                (line, cells + [None] * len(row))
                for line, cells in enumerate(rows[number:], start=number + 1)
                if cells != row and not str(cells[0] if cells else "#").startswith("#")
            ]
            for line, cells in body:
                if any(isinstance(cell, str) and cell.strip() for cell in cells[len(row) :]) and path.suffix != ".xlsx":
                    raise LietsError(
                        f"{path}, row {line}, has more cells than the header. If the numbers have decimal commas, "
                        "separate the columns with semicolons."
                    )
            picked = [(line, [cells[match[0]] for match in matches]) for line, cells in _measurements(path, body)]
            found.append(([str(row[match[0]]) for match in matches], picked))
            break
        if found and path.suffix.lower() not in (".xlsx", ".xlsm"):
            break
    if len(found) > 1:
        raise LietsError(f"{path} has such a table on {len(found)} sheets. Save the one you want as its own file.")
    if not found:
        raise LietsError(
            f"{path} has no header row with a column for each of: {', '.join(named.get(r, r) for r in roles)}. "
            "Rename the columns, or name them in the config, as columns: {porosity: HEADING, ...}."
        )
    return found[0]


def _measurements(path: Path, rows: list[tuple[int, list[Any]]]) -> list[tuple[int, list[Any]]]:
    """Without the rows whose first cell calls them a total, a mean or the like."""
    labels = {line: next(filter(None, map(_words, cells)), "") for line, cells in rows}
    if summaries := [line for line, label in labels.items() if re.fullmatch(SUMMARY, label)]:
        warnings.warn(f"{path}: rows {summaries} sum up the others, and are left out.", LietsWarning, stacklevel=2)
    return [(line, cells) for line, cells in rows if line not in summaries]


class _Table:
    """The wanted columns of a table, as numbers in known units."""

    def __init__(self, path: Path, header: list[str], rows: list[tuple[int, list[Any]]]) -> None:
        self.path, self.header = path, header
        self.rows = [(line, cells) for line, cells in rows if any(_text(cell) for cell in cells)]
        if self.rows and any(self._units(cell) for cell in self.rows[0][1] if not re.match(r"[\d.,]", _text(cell))):
            self.header = [f"{name} {unit or ''}" for name, unit in zip(header, self.rows.pop(0)[1], strict=True)]
        texts = [_text(cell) for _, cells in self.rows for cell in cells if isinstance(cell, str)]
        plain = [text for text in texts if not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text)]
        self.decimal_marks = {
            marks[-1] for text in plain if (marks := re.findall("[.,]", text)) and marks.count(marks[-1]) == 1
        }

    @staticmethod
    def _units(heading: Any) -> set[str]:
        return {unit for unit, pattern in UNIT_WORDS.items() if re.search(pattern, _words(heading))}

    def _refuse(self, index: int, column: int, problem: str) -> NoReturn:
        line, cells = self.rows[index]
        raise LietsError(f"{self.path}, row {line}, column '{self.header[column]}': '{cells[column]}' {problem}.")

    def _number(self, index: int, column: int) -> float:
        cell = self.rows[index][1][column]
        text = _text(cell).removesuffix("%") if column == 0 else _text(cell)
        if text.lower() in EMPTY:
            return math.nan
        if isinstance(cell, str) and (marks := re.findall("[.,]", text)):
            decimal = marks[-1] if marks.count(marks[-1]) == 1 else ""
            if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
                if len(self.decimal_marks) == 1:
                    (decimal,) = self.decimal_marks
                elif decimal == "," or self.decimal_marks:
                    self._refuse(index, column, "could have a decimal mark or a thousands separator. Use 1234.5")
            whole, mark, rest = text.rpartition(decimal) if decimal and decimal in text else (text, "", "")
            if re.fullmatch(r"\d{1,3}([.,]\d{3})+", whole):
                whole = re.sub("[.,]", "", whole)
            text = whole + ("." if mark else "") + rest
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not math.isfinite(float(text)):
            self._refuse(index, column, "is not a number. Correct it, or empty the cell")
        return float(text)

    def _unit(self, column: int, allowed: set[str], given: str | None, key: str) -> str | None:
        stated = self._units(self.header[column]) & (allowed | {"other"})
        if "other" in stated or len(stated) > 1:
            raise LietsError(f"{self.path}: '{self.header[column]}' must be in one of {sorted(allowed)}. Convert it.")
        if given and stated - {given}:
            raise LietsError(
                f"{self.path}: the heading '{self.header[column]}' contradicts {key}: {given}. Correct one."
            )
        return given or next(iter(stated), None)

    def porosity(self, given: str | None) -> np.ndarray:
        """As a fraction."""
        values = np.array([self._number(index, 0) for index in range(len(self.rows))])
        marked = np.array([_text(cells[0]).endswith("%") for _, cells in self.rows], bool)
        unit = self._unit(0, {"fraction", "percent"}, given, "porosity_unit")
        bare = values[~marked & ~np.isnan(values)]
        if unit is None and (bare >= 1).any() and (bare < 1).any():
            raise LietsError(
                f"{self.path}: porosity runs from {bare.min():g} to {bare.max():g}, so it may mix fractions and "
                "percent. If all are percent, put % in the heading, or set porosity_unit: percent."
            )
        values = values / np.where(marked | (unit == "percent" or (unit is None and (bare >= 1).any())), 100, 1)
        for index in np.flatnonzero((values <= 0) | (values >= 1)):
            self._refuse(int(index), 0, "is no porosity: it must lie between 0 and 1, or 100%. Check the unit")
        return values

    def permeability(self, column: int, given: str | None) -> np.ndarray:
        """In mD."""
        values = np.array([self._number(index, column) for index in range(len(self.rows))])
        unit = self._unit(column, set(PERMEABILITY_UNITS), given, "permeability_unit")
        for index in np.flatnonzero(values < 0):
            self._refuse(int(index), column, "is negative. Correct it, or empty the cell")
        # No instrument reads below 1e-8 mD, and no rock is above 1e-8 m², so such values can only be m².
        if unit is None and (values >= 1e-8).any():
            raise LietsError(
                f"{self.path}: '{self.header[column]}' has no unit, and could be mD or D. "
                "Put the unit in the heading, or set permeability_unit to mD, D or m2."
            )
        if unit == "m2" and (values > 1e-5).any():
            self._refuse(int(np.nanargmax(values)), column, "is too large to be in m². Check the unit")
        return values * PERMEABILITY_UNITS[unit or "m2"]


def _text(cell: Any) -> str:
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).replace("\u2212", "-")
    return re.sub(r"[\s'’\u200b\ufeff]", "", text)
