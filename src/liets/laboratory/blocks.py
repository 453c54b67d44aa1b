"""Find the headers in a sheet, and account for every row. A header may be repeated, with other columns or units."""

import functools
import re
from dataclasses import dataclass, field, replace
from typing import Any

from liets.errors import LietsError
from liets.laboratory import headings, vocabulary
from liets.laboratory.cells import EMPTY, decimal_marks, is_numeric, text_of, why_no_value
from liets.laboratory.columns import Header, cell_in, matches
from liets.laboratory.decks import NumberedRows
from liets.laboratory.search import Search
from liets.storage.tables import Rows

_STATISTIC = (
    r"(grand |sub ?)?totals?|sum|((arith|geo|harm)\w* ?|weighted )?(mean|average|avg|ave)s?|median"
    r"|min(imum)?|max(imum)?|st(andar)?d( ?dev\w*)?|st ?dev|variance|count|range"
)
SUMMARY = rf"(\w+ ){{0,3}}({_STATISTIC})|({_STATISTIC})( (of|for|well|zone|all|value|n)\b.*)?"
PERCENTILE = r"p(10|50|90)"


@dataclass
class Block:
    """What lies under one header."""

    line: int
    header: Header
    title: str = ""  # the words above it
    plug: str = ""  # that one of those lines names
    rows: NumberedRows = field(default_factory=list)

    def cells(self, row: list[Any]) -> list[Any]:
        """Return the cells of the wanted columns."""
        return [cell_in(row, column) for column in self.header.columns]


class Sheet:
    """Every row is a header, a measurement in one of `blocks`, one of `titles`, or in `left_out` with the reason."""

    def __init__(self, rows: NumberedRows, where: str, search: Search, ragged: bool) -> None:
        self.where, self.search, self.ragged = where, search, ragged
        self.rows = [(line, row) for line, row in rows if any(map(text_of, row))]
        if self.rows and all(map(is_numeric, filter(text_of, self.rows[0][1]))) and self._is_named_by_number():
            self.rows.insert(0, (0, [str(number) for number in range(1, len(self.rows[0][1]) + 1)]))
        self.blocks: list[Block] = []
        self.titles: list[int] = []
        self.left_out: dict[int, str] = {}
        self.near_miss: str | None = None  # why a row that is nearly a header is none
        self.numeric = [any(map(is_numeric, row)) for _, row in self.rows]
        self._find_blocks()

    @functools.cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks of its measurements."""
        return decimal_marks(cell for block in self.blocks for _, row in block.rows for cell in block.cells(row))

    def _is_named_by_number(self) -> bool:
        names = [self.search.named.get(quantity.name, ("",)) for quantity in self.search.quantities]
        return all(name.isdecimal() for each in names for name in each)

    def _find_blocks(self) -> None:
        index = 0
        above: Rows = []
        while index < len(self.rows):
            line, row = self.rows[index]
            has_units = self._is_units_row(index + 1)
            if header := self._header(index, has_units):
                title, plug = _title_and_plug(above)
                self.blocks.append(Block(line, header, title or (self.blocks[0].title if self.blocks else ""), plug))
                index, above = index + has_units, []
            elif self._file(index):
                title, plug = _title_and_plug(above)
                if plug or headings.process_in(title):  # a subtitle, under the same header
                    last = self.blocks[-1]
                    self.blocks.append(replace(last, title=f"{title}. {last.title}", plug=plug or last.plug, rows=[]))
                self.blocks[-1].rows.append((line, row))
                above = []
            else:
                above.append(row)
            index += 1

    def _is_units_row(self, index: int) -> bool:
        if index >= len(self.rows) or self.numeric[index]:
            return False
        row = self.rows[index][1]
        return any(map(headings.has_a_unit, row)) and not self._names_all(row)

    def _names_all(self, row: list[Any]) -> bool:
        return all(matches(self.search, quantity, row) for quantity in self.search.quantities)

    def _header(self, index: int, has_units: bool) -> Header | None:
        line, row = self.rows[index]
        if (self.blocks and any(map(is_numeric, self.blocks[-1].cells(row)))) or not self._names_all(row):
            return None
        if line and self._is_named_by_number() and any(map(is_numeric, row)):
            return None
        below = self._rows_below(index + 1 + has_units)
        units = self.rows[index + 1][1] if has_units else []
        header = Header.of(f"{self.where}, row {line}", self.search, row, units, below)
        self.near_miss = self.near_miss or header.near_miss()
        if not all(header.choices) or len(set(header.columns)) < len(header.columns):
            return None
        if not any(is_numeric(cell_in(cells, column)) for cells in below for column, *_ in header.choices):
            return None  # a title or a footnote
        if not self.search.is_for_curves:
            header.keep_one_of_each()
        return header

    def _rows_below(self, start: int) -> Rows:
        """Return them up to the next row that names every quantity."""
        below = []
        for index in range(start, len(self.rows)):
            row = self.rows[index][1]
            if not self.numeric[index] and self._names_all(row):
                break
            below.append(row)
        return below

    def _file(self, index: int) -> bool:
        """Tell whether a row that is no header is a measurement. If not, note what it is."""
        line, row = self.rows[index]
        cells = self.blocks[-1].cells(row) if self.blocks else []
        first = str(row[0] or "").strip()
        if _plug_named_in(row) and not (cells and all(map(is_numeric, cells))):
            self.titles.append(line)
        elif not self.blocks and sum(map(is_numeric, row)) > 1:
            self.left_out[line] = "has numbers, but lies above the first header"
        elif not self.blocks or (sum(map(bool, map(text_of, row))) == 1 and not any(map(is_numeric, cells))):
            self.titles.append(line)
        elif not any(map(is_numeric, cells)):
            self._check_not_a_header(index, cells)
            self.left_out[line] = "holds no measurement"
        elif first.startswith("#") and not (re.match(r"#\d", first) and 0 not in self.blocks[-1].header.columns):
            self.left_out[line] = "is commented out"
        elif self._sums_up(index):
            self.left_out[line] = "sums up other rows"
        elif not self.ragged and any(map(text_of, row[len(self.blocks[-1].header.texts) :])):
            raise LietsError(
                f"{self.where}, row {line}, has more cells than the header. If the numbers have decimal commas, "
                "separate the columns with semicolons."
            )
        elif reason := self._why_no_values(row):
            self.left_out[line] = reason
        else:
            return True
        return False

    def _why_no_values(self, row: list[Any]) -> str | None:
        """Say why a row is no measurement, if it is none. Each role needs a value in one of its columns."""
        for choice in self.blocks[-1].header.choices:
            cells = [cell_in(row, column) for column in choice]
            if all(why_no_value(cell) and not self._is_pan(cell) for cell in cells):
                return why_no_value(cells[0])
        return None

    def _is_pan(self, cell: Any) -> bool:
        """The last row of a sieve analysis has this word for its opening."""
        return vocabulary.OPENING in self.search.quantities and text_of(cell).lower() == "pan"

    def _sums_up(self, index: int) -> bool:
        """Tell by its label whether a row sums others up.

        P10 is a percentile only beside P50 and P90, not among plugs P9 and P11.
        """

        def labels(row: list[Any]) -> list[str]:
            return [headings.words(cell) for cell in row[: min(self.blocks[-1].header.columns)] if text_of(cell)]

        own = labels(self.rows[index][1])
        if any(re.fullmatch(PERCENTILE, label) for label in own):
            near = {label for _, row in self.rows[max(index - 2, 0) : index + 3] for label in labels(row)}
            return {"p10", "p50", "p90"} <= near
        return any(re.fullmatch(SUMMARY, label) for label in own[:1]) or any(re.fullmatch(_STATISTIC, x) for x in own)

    def _check_not_a_header(self, index: int, cells: list[Any]) -> None:
        """Numbers under a header that was not understood must not be read under the one before."""
        said = [text for cell in cells if (text := text_of(cell).lower()) not in EMPTY]
        line, row = self.rows[index]
        like_a_header = len(set(said)) == len(cells) or any(map(self._could_be_a_heading, cells))
        if like_a_header and not str(row[0]).startswith("#") and not self.numeric[index]:
            below = self._rows_below(index + 1)
            if any(is_numeric(cell) for later in below for cell in self.blocks[-1].cells(later)):
                raise LietsError(
                    f"{self.where}, row {line}, looks like a new header, but has no column for each of: "
                    f"{', '.join(quantity.name for quantity in self.search.quantities)}. Give it the first one's "
                    "headings, or put # before it if it is a remark."
                )

    def _could_be_a_heading(self, cell: Any) -> bool:
        return headings.has_a_unit(cell) or any(headings.suggests(each, cell) for each in self.search.quantities)


def _title_and_plug(above: Rows) -> tuple[str, str]:
    title = " ".join(str(cell) for cells in above for cell in cells if text_of(cell))
    return title, next(filter(None, map(_plug_named_in, above)), "")


def _plug_named_in(row: list[Any]) -> str:
    """Return the plug that is named by a line such as 'Sample: 12A', in one cell or two."""
    cells = [" ".join(str(cell).split()) for cell in row if text_of(cell)]
    if len(cells) == 1 and (found := re.fullmatch(r"(.+?)(?:\s*[:=#]\s*|\s+)(\S*\d\S*|\S)", cells[0])):
        cells = list(found.groups())
    return cells[1] if len(cells) == 2 and re.search(vocabulary.PLUG, headings.words(cells[0])) else ""
