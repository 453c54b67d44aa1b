"""A table of plugs: porosity against permeability."""

import re

import numpy as np

from liets.errors import LietsError
from liets.laboratory import headings
from liets.laboratory.columns import cell_in, columns_named
from liets.laboratory.options import Table
from liets.laboratory.quantities import Columns
from liets.laboratory.reading import Reading, read_columns
from liets.laboratory.search import Search
from liets.laboratory.vocabulary import LOWER, PERMEABILITY, POROSITY, UPPER

PERMEABILITIES = {quantity.name: quantity for quantity in (PERMEABILITY, LOWER, UPPER)}
FACIES = r"((litho|electro|petro) ?)?facies|rock ?(type|class)|r?rt|litho(logy|type)?|(hydraulic |flow )+unit|hf?u"
UNNAMED = "unnamed"


def read_plugs(table: Table, permeabilities: tuple[str, ...] = ("permeability",)) -> Reading:
    """Read rows of porosity as a fraction, then each of `permeabilities` in mD."""
    return read_columns(table.file, _search(table, permeabilities), lambda found: _numbers(found, table))


def read_facies(table: Table) -> tuple[Reading, list[str]]:
    """Read the plugs, and the facies of each, which is empty in a table without such a column."""
    names: list[str] = []

    def convert(found: Columns) -> list[np.ndarray]:
        column, rows = _facies_column(found, table.columns.get("facies")), dict(found.sheet.rows)
        for line in found.lines:
            cell = "" if column is None else cell_in(rows[line], column)
            names.append(" ".join(str("" if cell is None else cell).split()) or UNNAMED * (column is not None))
        return _numbers(found, table)

    return read_columns(table.file, _search(table, ("permeability",)), convert), names


def _search(table: Table, permeabilities: tuple[str, ...]) -> Search:
    named = {str(role): (heading,) for role, heading in table.columns.items()}
    return Search((POROSITY, *map(PERMEABILITIES.__getitem__, permeabilities)), named, table.sheet)


def _numbers(found: Columns, table: Table) -> list[np.ndarray]:
    porosity = found.porosity(0, table.porosity_unit)
    return [porosity, *(found.permeability(n, table.permeability_unit) for n in range(1, len(found.columns)))]


def _facies_column(found: Columns, named: str | None) -> int | None:
    texts, pattern = found.header.texts, rf"({FACIES})( (name|code|no|id|number))?"
    if named:
        columns = columns_named(named, texts)
    else:
        columns = [column for column, text in enumerate(texts) if re.fullmatch(pattern, headings.words(text))]
    if len(columns) > 1 or (named and not columns):
        raise LietsError(f"{found.where}: say which of {texts} is the facies, with --columns facies=HEADING.")
    for column in columns:
        found.header.read_as[column] = "facies"
    return columns[0] if columns else None
