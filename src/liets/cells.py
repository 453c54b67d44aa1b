"""Format a value for a table that people read: in the terminal, in a notebook or in the report."""

import math
from typing import Any

LARGEST_IN_FULL = 1e9  # numbers from this size on are written with an exponent


def format_cell(value: Any, digits: int = 4, truth: tuple[str, str] = ("no", "yes"), zeros: bool = False) -> str:
    """Format one value as the text of a table's cell.

    A float gets `digits` significant digits, and keeps its trailing zeros if `zeros` is true. A boolean becomes one of
    the two words in `truth`, for false and for true. None and NaN become an empty string.
    """
    if isinstance(value, list) and all(isinstance(item, float) for item in value):
        return f"[{', '.join(format_cell(item, digits) for item in value)}]"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return truth[value]
    if isinstance(value, float):
        if not value or 10 ** (digits - 1) <= abs(value) < LARGEST_IN_FULL:  # 12345 reads better than 1.234e+04
            return f"{value:.0f}"
        if zeros:
            return f"{value:#.{digits}g}".rstrip(".")
        return f"{value:.{digits}g}"
    return str(value)
