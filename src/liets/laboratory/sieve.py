"""A sieve analysis: openings, with the share that passes each or the weight that stays on it."""

import logging
import re
import warnings
from pathlib import Path

import numpy as np

from liets.errors import LietsError, LietsWarning
from liets.laboratory import headings
from liets.laboratory.quantities import Columns
from liets.laboratory.reading import read_columns
from liets.laboratory.search import Search
from liets.laboratory.vocabulary import OPENING, PHI_SCALE, WEIGHT

logger = logging.getLogger("liets")


def read_sieve(path: str) -> list[tuple[float, float]]:
    """Return each opening in µm, from fine to coarse, with the fraction of the weight that passes it."""
    headers: list[str] = []

    def convert(table: Columns) -> list[np.ndarray]:
        headers.append(headings.words(table.headings[1].text))
        unit, weight_unit = table.unit(0, None, None), table.unit(1, None, None)
        if unit is None:
            raise LietsError(f"{path}: '{table.headings[0].text}' has no unit. Put µm, mm or phi in the heading.")
        pan = np.array([str(row[0]).strip().lower() == "pan" for _, row in table.rows])
        table.rows = [
            (line, ["0", row[1]] if is_pan else row) for (line, row), is_pan in zip(table.rows, pan, strict=True)
        ]
        table.note(0, unit.name)
        table.note(1, weight_unit.name if weight_unit else "a weight")
        sizes = 1e3 * 2.0 ** -table.numbers(0) if unit == PHI_SCALE else unit.scale * table.numbers(0)
        return [np.where(pan, 0, sizes), table.numbers(1, "%")]

    reading = read_columns(Path(path).expanduser(), Search((OPENING, WEIGHT), spell=None), convert)
    logger.info("%s: %s", path, reading.steps[-2])
    for text in reading.warnings:
        warnings.warn(f"{path}: {text}", LietsWarning, stacklevel=2)
    openings, weights = reading.values[np.argsort(reading.values[:, 0])].T
    if len(set(headers)) > 1 or len(set(openings)) < len(openings) or weights.min() < 0 or not weights.any():
        raise LietsError(f"{path} should hold one analysis: each opening once, with weights from 0 up.")
    whole = 100 if weights.max() > 1 else 1
    if re.search(r"\b(passing|finer|undersize)\b", headers[0]):
        passing = weights / whole
    elif re.search(r"\b(cum\w*|coarser|oversize)\b", headers[0]):
        passing = 1 - weights / (weights[0] if openings[0] == 0 else whole)
    else:
        passing = (np.cumsum(weights) - weights) / weights.sum()
    return [
        (size, round(share, 9)) for size, share in zip(openings.tolist(), passing.tolist(), strict=True) if size > 0
    ]
