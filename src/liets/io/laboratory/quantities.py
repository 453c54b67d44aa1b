"""The columns of a block, as numbers in known units."""

from typing import NoReturn

import numpy as np

from liets.errors import LietsError
from liets.flow.result import M2_PER_MILLIDARCY
from liets.io.laboratory import cells, headings
from liets.io.laboratory.blocks import Block

PERMEABILITY_UNITS = {"mD": 1.0, "D": 1e3, "m2": 1 / M2_PER_MILLIDARCY}


class Columns:
    """Each method reads one column, and records its unit in `units` and any doubt in `doubts`."""

    def __init__(self, block: Block, where: str, decimal_marks: set[str]) -> None:
        self.where, self.header, self.rows, self.marks = where, block.headings, block.rows, decimal_marks
        self.units: dict[int, str] = {}
        self.doubts: list[str] = []

    def refuse(self, index: int, column: int, problem: str) -> NoReturn:
        """Raise, naming the cell."""
        line, row = self.rows[index]
        raise LietsError(f"{self.where}, row {line}, column '{self.header[column]}': '{row[column]}' {problem}.")

    def numbers(self, column: int, suffix: str = "") -> np.ndarray:
        """As they stand."""
        values = np.empty(len(self.rows))
        for index, (_, row) in enumerate(self.rows):
            try:
                values[index] = cells.number(row[column], self.marks, suffix)
            except cells.UnreadableError as error:
                self.refuse(index, column, str(error))
        return values

    def unit(self, column: int, allowed: set[str], given: str | None, key: str) -> str | None:
        """The one that the heading or the config's `key` gives."""
        heading = self.header[column]
        stated = headings.units(heading) & (allowed | {"other"})
        if "other" in stated or len(stated) > 1:
            raise LietsError(f"{self.where}: '{heading}' must be in one of {sorted(allowed)}. Convert it.")
        if given and stated - {given}:
            raise LietsError(f"{self.where}: the heading '{heading}' contradicts {key}: {given}. Correct one.")
        return given or next(iter(stated), None)

    def share(self, column: int, given: str | None, name: str) -> np.ndarray:
        """A porosity or saturation, as a fraction."""
        values = self.numbers(column, "%")
        marked = np.array([cells.text_of(row[column]).endswith("%") for _, row in self.rows], bool)
        unit, bare = self.unit(column, {"fraction", "percent"}, given, f"{name}_unit"), values[~marked]
        if unit is None and (bare >= 1).any() and (bare < 1).any():
            raise LietsError(
                f"{self.where}: {name} runs from {bare.min():g} to {bare.max():g}, so it may mix fractions and "
                f"percent. If all are percent, put % in the heading, or set {name}_unit: percent."
            )
        if unit == "percent" and not given and len(bare) and (bare < 1).all():
            self.doubts.append(
                f"'{self.header[column]}' is read as percent, but no value reaches 1. If they are fractions, correct "
                f"the heading. If not, set {name}_unit: percent."
            )
        percent = unit == "percent" or (unit is None and (bare >= 1).any())
        self.units[column] = unit or ("percent" if percent or marked.all() else "fraction") + ", by its values"
        return values / np.where(marked | percent, 100, 1)

    def porosity(self, column: int, given: str | None) -> np.ndarray:
        """As a fraction."""
        values = self.share(column, given, "porosity")
        for index in np.flatnonzero((values <= 0) | (values >= 1)):
            self.refuse(int(index), column, "is no porosity: it must lie between 0 and 1, or 100%. Check the unit")
        return values

    def permeability(self, column: int, given: str | None) -> np.ndarray:
        """In mD."""
        values = self.numbers(column)
        unit = self.unit(column, set(PERMEABILITY_UNITS), given, "permeability_unit")
        for index in np.flatnonzero(values < 0):
            self.refuse(int(index), column, "is negative. Correct it, or empty the cell")
        # No instrument reads below 1e-8 mD, and no rock is above 1e-8 m², so such values can only be m².
        if unit is None and (values >= 1e-8).any():
            raise LietsError(
                f"{self.where}: '{self.header[column]}' has no unit, and could be mD or D. "
                "Put the unit in the heading, or set permeability_unit to mD, D or m2."
            )
        if unit == "m2" and (values > 1e-5).any():
            self.refuse(int(np.argmax(values)), column, "is too large to be in m². Check the unit")
        self.units[column] = unit or "m2, by its values"
        return values * PERMEABILITY_UNITS[unit or "m2"]
