"""The columns of a block, as numbers in known units."""

import math
from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np

from liets.errors import LietsError
from liets.laboratory import cells, headings, units, vocabulary
from liets.laboratory.blocks import Sheet
from liets.laboratory.columns import Header
from liets.laboratory.decks import NumberedRows
from liets.laboratory.headings import Heading
from liets.laboratory.units import Unit

OVERSHOOT = 0.02  # of saturation beyond 0 and 1, as corrections leave it
HIGHEST_PERMEABILITY_MD = 1e10


class Columns:
    """One column for each quantity. Each method reads one, notes how in the header, and any doubt in `warnings`."""

    def __init__(self, sheet: Sheet, header: Header, columns: Sequence[int], rows: NumberedRows) -> None:
        self.sheet, self.where, self.header, self.columns, self.rows = sheet, sheet.where, header, columns, rows
        self.headings = [header.meanings[column] for column in columns]
        self.warnings: list[str] = []

    @property
    def lines(self) -> list[int]:
        """The number of each row in the file."""
        return [line for line, _ in self.rows]

    def part(self, indices: Iterable[int]) -> "Columns":
        """Return some of its rows."""
        return Columns(self.sheet, self.header, self.columns, [self.rows[index] for index in indices])

    def note(self, column: int, how: str) -> None:
        """Record how a column was read, for the header's account."""
        self.header.read_as[self.columns[column]] = how

    def how_read(self, column: int) -> str:
        """Return what was noted of a column."""
        return self.header.read_as[self.columns[column]]

    def option(self, name: str) -> str:
        """Spell an option as this table's user gives it."""
        return self.sheet.search.advice(name, "{}", name)

    def refuse(self, index: int, column: int, problem: str) -> NoReturn:
        """Raise, naming the cell."""
        line, row = self.rows[index]
        raise LietsError(f"{self.where}, row {line}, column '{self.headings[column].text}': '{row[column]}' {problem}.")

    def numbers(self, column: int, suffix: str = "") -> np.ndarray:
        """Read a column's numbers as they stand."""
        values = np.empty(len(self.rows))
        for index, (_, row) in enumerate(self.rows):
            try:
                values[index] = cells.number(row[column], self.sheet.decimal_marks, suffix)
            except cells.UnreadableError as error:
                self.refuse(index, column, str(error))
        return values

    def check_heading(self, column: int, also_unknown: Sequence[str] = ()) -> None:
        """Raise if the column is a logarithm. Doubt one that the reader chose without understanding it fully."""
        heading, search = self.headings[column], self.sheet.search
        if vocabulary.LOGARITHM in heading.reservations:
            raise LietsError(
                f"{self.where}: '{heading.text}' is a logarithm. Convert it to the {heading.quantity.name} itself."
            )
        if heading.quantity.name in search.named:
            return
        advice = search.advice("columns", "If it is the right column, name it with {}.", "Check that it is right.")
        if unknown := [*heading.unknown, *also_unknown]:
            self.warnings.append(
                f"'{heading.text}' has {_quoted(unknown)}, but is taken as the {heading.quantity.name}. {advice}"
            )
        if heading.reservations:
            self.warnings.append(
                f"'{heading.text}' {heading.reservations[0]}, but is used for lack of another. {advice}"
            )

    def unit(self, column: int, given: str | None, key: str | None) -> Unit | None:
        """Return the unit that the heading states, or that is `given` by the option `key`. Raise if it is in doubt."""
        heading = self.headings[column]
        start = f"{self.where}: '{heading.text}'"
        unknown = [] if given else heading.unknown_in_unit
        self.check_heading(column, unknown)
        if heading.unit_problem:
            raise LietsError(f"{start} {heading.unit_problem}. Give one unit, with any factor before it: (10^3 psi).")
        if unknown and (key or heading.unit):
            how = self.sheet.search.advice(key, ", or give {}", "") if key else ""
            raise LietsError(f"{start} has {_quoted(unknown)} in its unit. Correct that{how}.")
        if given and heading.unit and not math.isclose(heading.unit.scale, units.named(given).scale):
            raise LietsError(f"{start} contradicts {self.option(str(key))}, which is {given}. Correct one.")
        return units.named(given) if given else heading.unit

    def in_unit(self, column: int, given: str | None, key: str) -> np.ndarray:
        """Read a column whose unit must be in its heading, or be `given` by the option `key`."""
        if not (unit := self.unit(column, given, key)):
            heading = self.headings[column].text
            raise LietsError(
                f"{self.where}: '{heading}' has no unit. Put it in the heading, or give {self.option(key)}."
            )
        self.note(column, unit.name)
        return unit.scale * self.numbers(column)

    def are_marked_percent(self, column: int) -> np.ndarray:
        """Tell for each cell whether it ends in %."""
        return np.array([cells.text_of(row[column]).endswith("%") for _, row in self.rows], bool)

    def share(self, column: int, given: str | None, name: str) -> np.ndarray:
        """Read a porosity or saturation as a fraction."""
        values, marked = self.numbers(column, "%"), self.are_marked_percent(column)
        unit, bare = self.unit(column, given, f"{name}_unit"), values[~marked]
        option = self.option(f"{name}_unit")
        if unit is None:
            # Unlike porosities, saturations reach 1, and in percent they pass through fractions of it.
            is_percent = (bare > 1 + OVERSHOOT).any() if name == "saturation" else (bare >= 1).any()
            if name == "porosity" and is_percent and (bare < 1).any():
                raise LietsError(
                    f"{self.where}: {name} runs from {bare.min():g} to {bare.max():g}, so it may mix fractions and "
                    f"percent. If all are percent, put % in the heading, or set {option} to percent."
                )
            unit = units.named("percent" if is_percent or marked.all() else "fraction")
            unit = unit._replace(name=f"{unit.name}, by its values")
        elif unit.name == "percent" and not given and len(bare) and (bare <= 1).all():
            self.warnings.append(
                f"'{self.headings[column].text}' is read as percent, but no value passes 1. If they are fractions, "
                f"correct the heading. If not, set {option} to percent."
            )
        self.note(column, unit.name)
        return values / np.where(marked, 100, 1 / unit.scale)

    def saturation(self, column: int, given: str | None) -> np.ndarray:
        """Read a saturation as a fraction."""
        values = self.share(column, given, "saturation")
        for index in np.flatnonzero((values < -OVERSHOOT) | (values > 1 + OVERSHOOT)):
            self.refuse(int(index), column, "is no saturation: it must lie between 0 and 1, or 100%. Check the unit")
        return values.clip(0, 1)

    def porosity(self, column: int, given: str | None) -> np.ndarray:
        """Read a porosity as a fraction."""
        values = self.share(column, given, "porosity")
        for index in np.flatnonzero((values <= 0) | (values >= 1)):
            self.refuse(int(index), column, "is no porosity: it must lie between 0 and 1, or 100%. Check the unit")
        return values

    def permeability(self, column: int, given: str | None) -> np.ndarray:
        """Read a permeability in mD."""
        values = self.numbers(column)
        unit = self.unit(column, given, "permeability_unit")
        for index in np.flatnonzero(values < 0):
            self.refuse(int(index), column, "is negative. Correct it, or empty the cell")
        # No instrument reads below 1e-8 mD, and no rock is above 1e-8 m², so such values can only be m².
        if unit is None and (values >= 1e-8).any():
            raise LietsError(
                f"{self.where}: '{self.headings[column].text}' has no unit, and could be mD or D. "
                "Put the unit in the heading, or set permeability_unit to mD, D or m2."
            )
        unit = unit or units.named("m2")._replace(name="m2, by its values")
        if values.max() * unit.scale > HIGHEST_PERMEABILITY_MD:
            self.refuse(int(np.argmax(values)), column, f"is too large to be in {unit.name}. Check the unit")
        self.note(column, unit.name)
        return values * unit.scale


def is_a_volume(heading: Heading) -> bool:
    """Tell whether an amount of mercury is not yet over the pore volume, and so is no saturation."""
    if headings.has(vocabulary.OF_THE_BULK, heading.text):
        return True
    if heading.unit:
        return heading.unit.dimension == "volume"
    return not headings.has(r"sat\w*|pv", heading.text) and headings.has(
        r"vol(ume)?|intru\w+|occupied|filled", heading.text
    )


def _quoted(words: list[str]) -> str:
    return f"a word that is not understood ({', '.join(map(repr, words))})"
