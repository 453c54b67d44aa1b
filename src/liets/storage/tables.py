"""Tables: users' CSV and xlsx files in, tidy CSV out."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from liets.errors import LietsError
from liets.storage.files import PathLike, write_text
from liets.storage.text import read_text

Rows = list[list[Any]]


def readings(path: Path) -> Iterator[tuple[str | None, Rows]]:
    """Return each way to see the file as rows: its sheets with their names, or its text under each separator.

    The caller knows the header that it wants, so it is the best judge of which one is right.
    """
    if path.suffix.lower() in (".xls", ".ods"):
        raise LietsError(f"{path} is in a format that liets does not read. Save it as xlsx or CSV.")
    if is_workbook(path):
        yield from _sheets(path)
    else:
        text = table_text(path)
        for separator in "\t;,|":
            try:
                yield None, list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise LietsError(f"Cannot read {path} as CSV ({error}). Save it again as CSV or xlsx.") from None
        yield None, [re.split(r"\s+(?![(\[])", line.strip()) for line in text.splitlines()]


def is_workbook(path: Path) -> bool:
    """Tell by its name whether a file has sheets."""
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")


def table_text(path: Path) -> str:
    """Read a text file. Only digits and a few known words matter, so the exact code page does not."""
    return read_text(path, fallback="cp1252").replace("\0", "").rstrip("\x1a")


def _sheets(path: Path) -> list[tuple[str, Rows]]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(path, data_only=True)
    except Exception as error:  # zip, XML and openpyxl each have their own
        raise LietsError(f"Cannot read {path} as xlsx ({error}). Check the path, or save it again.") from None

    def shown(cell: Any) -> Any:
        """A cell formatted as a percentage holds a fraction, and means what it shows."""
        percentage = isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        return f"{cell.value * 100:.12e}%" if percentage else cell.value

    return [(sheet.title, [[shown(cell) for cell in row] for row in sheet.iter_rows()]) for sheet in book.worksheets]


def write_csv(table: Any, path: PathLike) -> None:
    """Write a data frame. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe[name] = table[name].astype(object).map(_to_cell)
    # The byte-order mark is what makes Excel read UTF-8; plain ASCII goes without.
    text = safe.to_csv(index=False, float_format="%.7g", lineterminator="\n")
    write_text(path, text if text.isascii() else "\ufeff" + text)


def read_csv(path: PathLike) -> Any:
    """Return a data frame as it was before `write_csv`: names stay text, whatever they look like."""
    import pandas as pd

    text = ("sample", "name", "label", "sweeps", "warnings", "text", "part_of", "group", "plug", "reason", "log")
    return pd.read_csv(path, converters=dict.fromkeys(text, from_cell), encoding="utf-8-sig")


def _to_cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@'\t\r")) else value


def from_cell(text: str) -> str:
    """Return a cell's text without the apostrophe that `write_csv` may have put in front."""
    return text.removeprefix("'")
