"""Read a sieve analysis: the openings, with the share that passes each sieve or the weight that is retained on it."""

import logging
import re
from pathlib import Path

import numpy as np

from liets.errors import LietsError, warn_caller
from liets.laboratory import headings
from liets.laboratory.columns import Search
from liets.laboratory.quantities import Columns
from liets.laboratory.reading import read_columns
from liets.laboratory.vocabulary import OPENING, PHI_SCALE, WEIGHT
from liets.warning_codes import code_of, warning

logger = logging.getLogger("liets")


def read_sieve(path: str) -> list[tuple[float, float]]:
    """Read a sieve analysis from a CSV or xlsx file.

    Return pairs of an opening in µm and the fraction of the weight that passes it, from fine to coarse.
    """
    weight_headings: list[str] = []

    def convert(table: Columns) -> list[np.ndarray]:
        weight_headings.append(headings.words(table.headings[1].text))
        unit = table.unit(0, None, None)
        weight_unit = table.unit(1, None, None)
        if unit is None:
            raise LietsError(
                f"{path}: column '{table.headings[0].text}' has no unit. Put µm, mm or phi in the heading."
            )
        is_pan = np.array([str(row[0]).strip().lower() == "pan" for _, row in table.rows])
        for index in np.flatnonzero(is_pan):
            line, row = table.rows[index]
            table.rows[index] = line, ["0", row[1]]
        table.note(0, unit.name)
        table.note(1, weight_unit.name if weight_unit else "a weight")
        # On Krumbein's scale, a size in mm is 2 to the power of -phi.
        openings_um = 1e3 * 2.0 ** -table.numbers(0) if unit == PHI_SCALE else unit.scale * table.numbers(0)
        return [np.where(is_pan, 0, openings_um), table.numbers(1, "%")]

    reading = read_columns(Path(path).expanduser(), Search((OPENING, WEIGHT), has_options=False), convert)
    logger.info("%s: %s", path, reading.steps[-2])  # the step that lists the columns
    for sentence in reading.warnings:
        warn_caller(warning(code_of(sentence), f"{path}: {sentence}"))
    openings, weights = reading.values[np.argsort(reading.values[:, 0])].T
    if len(set(weight_headings)) > 1 or len(set(openings)) < len(openings) or weights.min() < 0 or not weights.any():
        raise LietsError(
            f"{path} should hold one sieve analysis: each opening once, with weights that are not negative and not all "
            "zero. Correct the table."
        )
    whole = 100 if weights.max() > 1 else 1
    if re.search(r"\b(passing|finer|undersize)\b", weight_headings[0]):
        passing = weights / whole
    elif re.search(r"\b(cum\w*|coarser|oversize)\b", weight_headings[0]):
        passing = 1 - weights / (weights[0] if openings[0] == 0 else whole)
    else:  # the weight retained on each sieve
        passing = (np.cumsum(weights) - weights) / weights.sum()
    return [
        (size, round(share, 9)) for size, share in zip(openings.tolist(), passing.tolist(), strict=True) if size > 0
    ]
