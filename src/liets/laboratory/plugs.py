"""Read a table of permeability against porosity, with one core plug in each row."""

import re

import numpy as np

from liets.errors import LietsError
from liets.laboratory import headings
from liets.laboratory.cells import tidy_text
from liets.laboratory.columns import Search, cell_in, columns_named, named_columns
from liets.laboratory.options import Table
from liets.laboratory.quantities import Columns
from liets.laboratory.reading import Reading, read_columns
from liets.laboratory.vocabulary import LOWER, PERMEABILITY, POROSITY, UPPER

PERMEABILITIES = {quantity.name: quantity for quantity in (PERMEABILITY, LOWER, UPPER)}
FACIES = r"((litho|electro|petro) ?)?facies|rock ?(type|class)|r?rt|litho(logy|type)?|(hydraulic |flow )+unit|hf?u"


def read_plugs(table: Table, permeabilities: tuple[str, ...] = ("permeability",)) -> Reading:
    """Read a table's porosities as fractions, followed by a column in mD for each role in `permeabilities`.

    The roles are 'permeability' for core plugs, or 'lower' and 'upper' for an envelope.
    """
    return read_columns(table.file, _search(table, permeabilities), lambda columns: _numbers(columns, table))


def read_facies(table: Table) -> tuple[Reading, list[str]]:
    """Read the porosity and permeability of core plugs, and also return the name of each plug's facies.

    A blank cell gives the name 'unnamed'. If the table has no facies column, every name is ''.
    """
    names: list[str] = []

    def convert(columns: Columns) -> list[np.ndarray]:
        column = _facies_column(columns, table.columns.get("facies"))
        whole_rows = dict(columns.sheet.rows)
        for line in columns.lines:
            if column is None:
                names.append("")
            else:
                names.append(tidy_text(cell_in(whole_rows[line], column)) or "unnamed")
        return _numbers(columns, table)

    return read_columns(table.file, _search(table, ("permeability",)), convert), names


def _search(table: Table, permeabilities: tuple[str, ...]) -> Search:
    quantities = (POROSITY, *(PERMEABILITIES[role] for role in permeabilities))
    return Search(quantities, named_columns(table.columns), table.sheet)


def _numbers(columns: Columns, table: Table) -> list[np.ndarray]:
    porosity = columns.porosity(0, table.porosity_unit)
    permeabilities = [columns.permeability(index, table.permeability_unit) for index in range(1, len(columns.columns))]
    return [porosity, *permeabilities]


def _facies_column(columns: Columns, named: str | None) -> int | None:
    """Return the index of the table's facies column, or None. `named` is the heading that the user gave for it."""
    texts = columns.header.texts
    if named:
        found = columns_named(named, texts)
    else:
        pattern = rf"({FACIES})( (name|code|no|id|number))?"
        found = [column for column, text in enumerate(texts) if re.fullmatch(pattern, headings.words(text))]
    if len(found) > 1 or (named and not found):
        raise LietsError(
            f"{columns.where}: it is unclear which of the columns {texts} holds the facies. Name it with "
            "`columns: facies=HEADING`."
        )
    if not found:
        return None
    columns.header.read_as[found[0]] = "facies"
    return found[0]
