"""Which columns of a table of curves belong together. No column that could be a curve is left without a reason."""

import contextlib
import itertools
from collections.abc import Callable

import numpy as np

from liets.laboratory import cells
from liets.laboratory.blocks import Block
from liets.laboratory.columns import Header, cell_in
from liets.laboratory.headings import Heading
from liets.laboratory.quantities import OVERSHOOT, is_a_volume
from liets.laboratory.vocabulary import RELATIVE_PERMEABILITY

Pair = tuple[int, int]
# Of pressures that are multiples of one another, those that may be the measured ones.
AsMeasured = Callable[[list[Heading]], list[Heading]]


def pairs_in(block: Block, marks: set[str], measured: AsMeasured) -> list[Pair]:
    """Return a column of each quantity for each curve. Raise where two could be the same curve's."""
    header = block.header
    values = {column: _numbers(block, column, marks) for column in header.columns}
    for choice in list(header.choices):
        _drop_repeats(header, choice, values)
    _drop_conversions(header, values, measured)
    firsts, seconds = header.choices
    if len(firsts) > len(seconds):
        pairs = [(first, _partner(first, seconds, seconds[0] < firsts[0])) for first in firsts]
    else:
        pairs = [(_partner(second, firsts, firsts[0] < seconds[0]), second) for second in seconds]
    for side, choice in enumerate(header.choices):
        if {pair[side] for pair in pairs} != set(choice):
            raise header.ambiguity(choice)
        for shared in choice:
            _check_told_apart(header, [pair[1 - side] for pair in pairs if pair[side] == shared])
    return pairs


def _partner(column: int, among: list[int], leads: bool) -> int:
    ahead = [other for other in among if (other < column) == leads]
    return min(ahead or among, key=lambda other: abs(other - column))


def _numbers(block: Block, column: int, marks: set[str]) -> np.ndarray:
    values = np.full(len(block.rows), np.nan)
    for index, (_, row) in enumerate(block.rows):
        with contextlib.suppress(cells.UnreadableError):
            values[index] = cells.number(cell_in(row, column), marks, "%")
    return values


def _are_side_by_side(one: Heading, two: Heading) -> bool:
    return one.text == two.text or one.labels != two.labels or one.process != two.process


def _drop_repeats(header: Header, choice: list[int], values: dict[int, np.ndarray]) -> None:
    """Tables often give a pressure in two units, or the saturations of both fluids."""
    for first, second in itertools.combinations(choice, 2):
        one, two = header.meanings[first], header.meanings[second]
        if first not in header.columns or _are_side_by_side(one, two):
            continue
        if one.quantity.name == "pressure":
            ratio = _ratio(values[first], values[second])
            is_same = ratio and one.unit and two.unit and abs(ratio * two.unit.scale / one.unit.scale - 1) < 0.02
        else:
            a, b = _as_fraction(one, values[first]), _as_fraction(two, values[second])
            others = [b, 1 - b] if one.quantity.name == "saturation" else [b] * (one.fluids == two.fluids)
            is_same = any(np.allclose(a, other, 0, 0.011, equal_nan=True) for other in others)
        if is_same:
            header.pass_over(second, f"repeats '{one.text}'")


def _as_fraction(heading: Heading, values: np.ndarray) -> np.ndarray:
    largest = np.nan_to_num(values).max()
    return np.asarray(values / ((largest or 1) if is_a_volume(heading) else 100 if largest > 1 + OVERSHOOT else 1))


def _ratio(one: np.ndarray, two: np.ndarray) -> float | None:
    """Return the second column over the first, if that is the same in each row but for rounding."""
    known = (one > 0) & (two > 0)
    if known.sum() < 2:
        return None
    ratios = two[known] / one[known]
    return float(np.median(ratios)) if np.quantile(np.abs(ratios / np.median(ratios) - 1), 0.7) < 0.01 else None


def _drop_conversions(header: Header, values: dict[int, np.ndarray], measured: AsMeasured) -> None:
    """A saturation was measured at one pressure. Any multiple of that has been converted to other fluids."""
    pressures, saturations = header.choices
    if header.search.quantities[0].name != "pressure" or len(saturations) > 1:
        return
    first = header.meanings[pressures[0]]
    multiples = [
        column
        for column in pressures
        if header.meanings[column].labels == first.labels and _ratio(values[pressures[0]], values[column])
    ]
    kept = measured([header.meanings[column] for column in multiples])
    if len(multiples) > 1 and len(kept) != 1:
        raise header.ambiguity(multiples)
    for column in multiples if len(multiples) > 1 else ():
        if header.meanings[column] is not kept[0]:
            header.pass_over(column, f"is converted from '{kept[0].text}'")


def _check_told_apart(header: Header, columns: list[int]) -> None:
    """Curves that share a column must differ in their fluid, their process or the name of their plug."""
    for first, second in itertools.combinations(columns, 2):
        one, two = header.meanings[first], header.meanings[second]
        if one.quantity is RELATIVE_PERMEABILITY and (
            one.fluids != two.fluids or one.quantity.name in header.search.named
        ):
            continue
        names = [each.labels + each.unknown + each.unknown_in_unit for each in (one, two)]
        # Beside a plain heading, a word that is not understood may well mean something derived from it.
        are_plugs = names[0] != names[1] and (all(names) or one.labels != two.labels)
        if one.process == two.process and not are_plugs:
            raise header.ambiguity([first, second])
