"""Account for every column under a header: it holds a wanted quantity, or is passed over for a reason that is given."""

import itertools
from dataclasses import dataclass, field
from typing import Any

from liets.errors import LietsError
from liets.laboratory import headings
from liets.laboratory.cells import is_numeric, text_of
from liets.laboratory.headings import Heading
from liets.laboratory.search import Search
from liets.laboratory.vocabulary import Quantity
from liets.storage.tables import Rows

MOST_LISTED = 8  # headings that are passed over for one reason


@dataclass
class Header:
    """A row of headings. `choices` has the columns of each wanted quantity, and `meanings` what each of those says."""

    where: str
    search: Search
    texts: list[str]  # with the units, if those have a row of their own
    choices: list[list[int]] = field(default_factory=list)
    meanings: dict[int, Heading] = field(default_factory=dict)
    passed_over: dict[int, str] = field(default_factory=dict)  # with the reason
    read_as: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, where: str, search: Search, row: list[Any], units: list[Any], below: Rows) -> "Header":
        """Choose the columns by their headings and units, and by what lies `below` them."""
        texts = [_with_unit(cell_in(row, column), cell_in(units, column)) for column in range(len(row))]
        header = cls(where, search, texts)
        header.choices = [header._choose(quantity, row, below) for quantity in search.quantities]
        return header

    @property
    def columns(self) -> list[int]:
        """The wanted columns, of all the quantities."""
        return [column for choice in self.choices for column in choice]

    def _choose(self, quantity: Quantity, row: list[Any], below: Rows) -> list[int]:
        is_named = quantity.name in self.search.named
        meanings = {
            column: headings.parse(self.texts[column], quantity) for column in matches(self.search, quantity, row)
        }
        reasons = {column: each.wrong_unit if is_named else each.objection for column, each in meanings.items()}
        left = [
            column for column, each in meanings.items() if not reasons[column] and (is_named or each.rank is not None)
        ]

        def narrow(kept: list[int], reason: str) -> list[int]:
            reasons.update({column: reason for column in left if kept and column not in kept})
            return kept or left

        left = narrow([c for c in left if any(is_numeric(cell_in(cells, c)) for cells in below)], "holds no numbers")
        if self.search.is_for_curves and not is_named:
            left = narrow([column for column in left if _varies(column, below)], "is the same for a whole curve")
        if left and not is_named:
            best = min(meanings[column].rank or 0 for column in left)
            for column in left:
                if meanings[column].rank != best:
                    reasons[column] = (*meanings[column].reservations, "is second to a plainer name")[0]
            left = [column for column in left if meanings[column].rank == best]
        if [self.texts[column] for column in left] == ["porosity", "total_porosity"]:  # as in liets's own tables
            left = narrow(left[1:], "leaves out any porous phases")
        self.meanings |= {column: meanings[column] for column in left}
        self.passed_over |= {column: reason for column, reason in reasons.items() if reason}
        return left

    def pass_over(self, column: int, reason: str) -> None:
        """Give up a column that was chosen."""
        self.choices = [[each for each in choice if each != column] for choice in self.choices]
        self.passed_over[column] = reason

    def keep_one_of_each(self) -> None:
        """Raise where two columns could hold a quantity, unless they only give it in two ways."""
        for quantity, choice in zip(self.search.quantities, self.choices, strict=True):
            meanings = [self.meanings[column] for column in choice]
            is_plain = not any(each.labels or each.unknown for each in meanings)
            are_unlike = len({headings.words(each.text) for each in meanings}) == len(choice)
            if len(choice) > 1 and not (quantity.is_given_in_many_ways and is_plain and are_unlike):
                raise self.ambiguity(choice)
            for column in choice[1:]:
                self.pass_over(column, f"gives the {quantity.name} in another way")

    def ambiguity(self, columns: list[int]) -> LietsError:
        """Return the error that asks which of these columns is meant."""
        advice = self.search.advice("columns", "Name one with {}, by its heading or number.", "Remove all but one.")
        rivals = [self.texts[column] for column in columns]
        return LietsError(
            f"{self.where}: {rivals} could each be the {self.meanings[columns[0]].quantity.name}. {advice}"
        )

    def near_miss(self) -> str | None:
        """Say why a quantity that some heading names has no column."""
        for quantity, choice in zip(self.search.quantities, self.choices, strict=True):
            for column, reason in self.passed_over.items():
                if not choice and len(self.texts) > 1 and headings.suggests(quantity, self.texts[column]):
                    return f"has no {quantity.name}: '{self.texts[column]}' {reason}"
        return None

    def account(self) -> str:
        """Say in one line what became of every column."""
        used = [
            f"{quantity.name} from " + " and ".join(dict.fromkeys(map(self._as_read, choice)))
            for quantity, choice in zip(self.search.quantities, self.choices, strict=True)
        ]
        by_reason: dict[str, list[str]] = {}
        for column, text in enumerate(self.texts):
            if text and column not in self.columns:
                if column in self.read_as:
                    used.append(f"{self.read_as[column]} from '{text}'")
                else:
                    by_reason.setdefault(self.passed_over.get(column, "names nothing that is read"), []).append(
                        f"'{text}'"
                    )
        others = [_listed(texts, reason) for reason, texts in by_reason.items()]
        return f"{', '.join(used)}." + f" Passed over {'; '.join(others)}." * bool(others)

    def _as_read(self, column: int) -> str:
        return f"'{self.texts[column]}' ({self.read_as.get(column, 'no curve')})"


def _listed(texts: list[str], reason: str) -> str:
    more = ", ..." * (len(texts) > MOST_LISTED)
    return f"{', '.join(texts[:MOST_LISTED])}{more} ({'each ' * (len(texts) > 1)}{reason})"


def cell_in(row: list[Any], column: int) -> Any:
    """Return a cell of a row that may stop short."""
    return row[column] if column < len(row) else None


def matches(search: Search, quantity: Quantity, row: list[Any]) -> list[int]:
    """List the columns that the user named for the quantity, or else those whose heading suggests it."""
    if quantity.name in search.named:
        return sorted({column for name in search.named[quantity.name] for column in columns_named(name, row)})
    return [column for column, cell in enumerate(row) if not is_numeric(cell) and headings.suggests(quantity, cell)]


def columns_named(name: str, row: list[Any]) -> list[int]:
    """List the columns with exactly that heading, or else with its words, or else the one with that number."""
    exact = [column for column, cell in enumerate(row) if text_of(cell) == text_of(name)]
    alike = [column for column, cell in enumerate(row) if headings.words(cell) == headings.words(name)]
    return exact or alike or ([int(name) - 1] if name.isdecimal() and 1 <= int(name) <= len(row) else [])


def _with_unit(cell: Any, unit: Any) -> str:
    name, unit = (" ".join(str("" if each is None else each).split()) for each in (cell, unit))
    return f"{name} {unit if unit[:1] in '([' else f'({unit})'}".strip()


def _varies(column: int, rows: Rows) -> bool:
    """Tell a curve from a plug's own pore volume or depth, which stands in every row."""
    values = [text for row in rows if (text := text_of(cell_in(row, column)))]
    return sum(one != two for one, two in itertools.pairwise(values)) >= len(values) / 8
