"""Parse the number in a table's cell, allowing for decimal commas, thousands separators and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

NumberedRows = list[tuple[int, list[Any]]]  # each row's line number in the file, and its cells

EMPTY = {"", "-", "--", "–", "—", "na", "n/a", "nan", "#n/a", "null", "none", "nd"}
NULL = r"-9{3,}([.,](0*|250*|9+))?"  # such as -999.25, the null value of well logs and core databases
AMBIGUOUS = r"[1-9]\d{0,2}[.,]\d{3}"  # such as 1,250, which may mean 1.25 or 1250


class UnreadableError(ValueError):
    """A table's cell cannot be read as a number. The message completes a sentence whose subject is the cell."""


def text_of(cell: Any) -> str:
    """Return a cell's text without the spaces and apostrophes that may group digits. An empty cell gives ''."""
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).replace("\u2212", "-")
    return re.sub(r"[\s'’\u200b\ufeff]", "", text)


def tidy_text(cell: Any) -> str:
    """Return a cell's text with single spaces between its words. An empty cell gives ''."""
    return "" if cell is None else " ".join(str(cell).split())


def is_numeric(cell: Any) -> bool:
    """Tell whether a cell holds a number in any notation, or a bound such as <0.01."""
    return bool(re.fullmatch(r"[<>≤≥]?=?[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?%?", text_of(cell)))


def why_no_value(cell: Any) -> str | None:
    """Return why a cell holds no measurement, as a phrase such as 'lacks a value', or None if it may hold one."""
    text = text_of(cell)
    if text.lower() in EMPTY:
        return "lacks a value"
    if re.fullmatch(NULL, text.removesuffix("%")):
        return f"has the null value {text}"
    if text.startswith(tuple("<>≤≥")):
        return f"has only the bound {text}"
    if not re.search(r"\d", text) or re.fullmatch(r"#\S+[!?]", text):  # words, or an error such as #DIV/0!
        return f"has '{str(cell).strip()}' for a value"
    return None


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Return the decimal marks, '.' or ',', that these cells use unambiguously."""
    found = set()
    for cell in cells:
        if not isinstance(cell, str) or why_no_value(cell):
            continue
        text = text_of(cell)
        marks = re.findall("[.,]", text)
        if marks and marks.count(marks[-1]) == 1 and not re.fullmatch(AMBIGUOUS, text):
            found.add(marks[-1])
    return found


def number(cell: Any, known_marks: set[str], suffix: str = "") -> float:
    """Return the number in a cell, or raise `UnreadableError`.

    The number may be followed by `suffix`, such as '%'. The decimal marks used elsewhere in the table, `known_marks`,
    decide how to read an ambiguous number such as 1,250.
    """
    text = text_of(cell).removesuffix(suffix)
    marks = re.findall("[.,]", text)
    if isinstance(cell, str) and marks:
        decimal = marks[-1] if marks.count(marks[-1]) == 1 else ""
        if re.fullmatch(AMBIGUOUS, text):
            if len(known_marks) == 1:
                (decimal,) = known_marks
            elif decimal == "," or known_marks:
                raise UnreadableError(
                    "could have a decimal mark or a thousands separator. Write numbers with a decimal point and no "
                    "separator, as in 1234.5"
                )
        if decimal and decimal in text:
            whole, _, digits = text.rpartition(decimal)
            fraction = f".{digits}"
        else:
            whole = text
            fraction = ""
        if re.fullmatch(r"\d{1,3}([.,]\d{3})+", whole):
            whole = re.sub("[.,]", "", whole)
        text = whole + fraction
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not math.isfinite(float(text)):
        raise UnreadableError("is not a number. Correct it, or empty the cell")
    return float(text)
