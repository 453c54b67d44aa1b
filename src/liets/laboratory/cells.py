"""The number in a cell, with decimal commas and thousands separators, and the ways to say that there is none."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

EMPTY = {"", "-", "--", "–", "—", "na", "n/a", "nan", "#n/a", "null", "none", "nd"}
NULL = r"-9{3,}([.,](0*|250*|9+))?"  # of well logs and core databases
UNCLEAR = r"[1-9]\d{0,2}[.,]\d{3}"  # 1,250 is either


class UnreadableError(ValueError):
    """A cell that is nearly a number."""


def text_of(cell: Any) -> str:
    """Return a cell's text without spaces and apostrophes, which only group digits."""
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).replace("\u2212", "-")
    return re.sub(r"[\s'’\u200b\ufeff]", "", text)


def is_numeric(cell: Any) -> bool:
    """Tell whether it is a number in some notation, or a bound such as <0.01."""
    return bool(re.fullmatch(r"[<>≤≥]?=?[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?%?", text_of(cell)))


def why_no_value(cell: Any) -> str | None:
    """Give the reason if a cell says, in one way or another, that nothing was measured."""
    text = text_of(cell)
    if text.lower() in EMPTY:
        return "lacks a value"
    if re.fullmatch(NULL, text.removesuffix("%")):
        return f"has the null value {text}"
    if text.startswith(tuple("<>≤≥")):
        return f"has only the bound {text}"
    if not re.search(r"\d", text) or re.fullmatch(r"#\S+[!?]", text):
        return f"has '{str(cell).strip()}' for a value"
    return None


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Return the decimal marks that the cells use beyond doubt."""
    texts = (text_of(cell) for cell in cells if isinstance(cell, str) and not why_no_value(cell))
    found = (re.findall("[.,]", text) for text in texts if not re.fullmatch(UNCLEAR, text))
    return {marks[-1] for marks in found if marks and marks.count(marks[-1]) == 1}


def number(cell: Any, known_marks: set[str], suffix: str = "") -> float:
    """Return the value of a cell, which may end in `suffix`, in a table that uses the decimal marks `known_marks`."""
    text = text_of(cell).removesuffix(suffix)
    if isinstance(cell, str) and (marks := re.findall("[.,]", text)):
        decimal = marks[-1] if marks.count(marks[-1]) == 1 else ""
        if re.fullmatch(UNCLEAR, text):
            if len(known_marks) == 1:
                (decimal,) = known_marks
            elif decimal == "," or known_marks:
                raise UnreadableError("could have a decimal mark or a thousands separator. Use 1234.5")
        whole, mark, rest = text.rpartition(decimal) if decimal and decimal in text else (text, "", "")
        if re.fullmatch(r"\d{1,3}([.,]\d{3})+", whole):
            whole = re.sub("[.,]", "", whole)
        text = whole + ("." if mark else "") + rest
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not math.isfinite(float(text)):
        raise UnreadableError("is not a number. Correct it, or empty the cell")
    return float(text)
