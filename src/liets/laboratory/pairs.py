"""Pair the columns of a table of curves, such as each pressure with its saturation.

A column that repeats or converts another one is passed over, with the reason. If the pairing is ambiguous, the user
is asked to name the columns.
"""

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

Pair = tuple[int, int]  # the indices of a curve's two columns
# Given the headings of pressures that are multiples of one another, returns those that may be the measured pressure.
PickMeasured = Callable[[list[Heading]], list[Heading]]


def pairs_in(block: Block, marks: set[str], pick_measured: PickMeasured) -> list[Pair]:
    """Return the indices of the two columns of each curve in a `block`, or raise if the pairing is ambiguous.

    `marks` are the table's decimal marks. `pick_measured` chooses among pressures that are multiples of one another.
    """
    header = block.header
    values = {column: _numbers(block, column, marks) for column in header.columns}
    for choice in list(header.choices):
        _drop_repeats(header, choice, values)
    _drop_conversions(header, values, pick_measured)
    firsts, seconds = header.choices
    if len(firsts) > len(seconds):
        pairs = [(first, _partner(first, seconds, seconds[0] < firsts[0])) for first in firsts]
    else:
        pairs = [(_partner(second, firsts, firsts[0] < seconds[0]), second) for second in seconds]
    for side, choice in enumerate(header.choices):
        if {pair[side] for pair in pairs} != set(choice):
            raise header.ambiguity(choice)
        for shared in choice:
            _check_distinguishable(header, [pair[1 - side] for pair in pairs if pair[side] == shared])
    return pairs


def _partner(column: int, candidates: list[int], is_on_the_left: bool) -> int:
    """Return the nearest of the `candidates` to a `column`, preferring those on its left, or else on its right."""
    on_that_side = [other for other in candidates if (other < column) == is_on_the_left]
    return min(on_that_side or candidates, key=lambda other: abs(other - column))


def _numbers(block: Block, column: int, marks: set[str]) -> np.ndarray:
    """Return the numbers in one column of a `block`, with NaN for a cell that cannot be read."""
    values = np.full(len(block.rows), np.nan)
    for index, (_, row) in enumerate(block.rows):
        with contextlib.suppress(cells.UnreadableError):
            values[index] = cells.number(cell_in(row, column), marks, "%")
    return values


def _are_separate_curves(one: Heading, two: Heading) -> bool:
    """Tell whether two headings mark separate curves: they are identical, or differ in their label or process."""
    return one.text == two.text or one.labels != two.labels or one.process != two.process


def _drop_repeats(header: Header, choice: list[int], values: dict[int, np.ndarray]) -> None:
    """Pass over each column in `choice` that restates an earlier one in another unit, or for the other fluid."""
    for first, second in itertools.combinations(choice, 2):
        one = header.meanings[first]
        two = header.meanings[second]
        if first not in header.columns or _are_separate_curves(one, two):
            continue
        if _is_repeat(one, values[first], two, values[second]):
            header.pass_over(second, f"repeats '{one.text}'")


def _is_repeat(one: Heading, values_one: np.ndarray, two: Heading, values_two: np.ndarray) -> bool:
    """Tell whether two columns of one quantity hold the same measurements, apart from units and rounding."""
    if one.quantity.name == "pressure":
        ratio = _ratio(values_one, values_two)
        if not (ratio and one.unit and two.unit):
            return False
        return abs(ratio * two.unit.scale / one.unit.scale - 1) < 0.02
    first = _as_fraction(one, values_one)
    second = _as_fraction(two, values_two)
    are_equal = np.allclose(first, second, rtol=0, atol=0.011, equal_nan=True)
    if one.quantity.name == "saturation":  # the second may be the other fluid's
        return are_equal or np.allclose(first, 1 - second, rtol=0, atol=0.011, equal_nan=True)
    return are_equal and one.fluids == two.fluids


def _as_fraction(heading: Heading, values: np.ndarray) -> np.ndarray:
    """Scale a column of fractions, percentages or intruded volumes to the range 0 to 1, for comparing columns."""
    largest = np.nan_to_num(values).max()
    if is_a_volume(heading):
        return np.asarray(values / (largest or 1))
    return values / 100 if largest > 1 + OVERSHOOT else values


def _ratio(one: np.ndarray, two: np.ndarray) -> float | None:
    """Return the ratio `two` / `one` of two columns if it is constant apart from rounding. Otherwise return None."""
    known = (one > 0) & (two > 0)
    if known.sum() < 2:
        return None
    ratios = two[known] / one[known]
    median = np.median(ratios)
    return float(median) if np.quantile(np.abs(ratios / median - 1), 0.7) < 0.01 else None


def _drop_conversions(header: Header, values: dict[int, np.ndarray], pick_measured: PickMeasured) -> None:
    """Pass over the pressure columns that are multiples of the measured pressure, being converted to other fluids.

    This applies only to a table with one saturation column, since each saturation was measured at one pressure.
    """
    pressures, saturations = header.choices
    if header.search.quantities[0].name != "pressure" or len(saturations) > 1:
        return
    first = header.meanings[pressures[0]]
    multiples = [
        column
        for column in pressures
        if header.meanings[column].labels == first.labels and _ratio(values[pressures[0]], values[column])
    ]
    if len(multiples) < 2:
        return
    kept = pick_measured([header.meanings[column] for column in multiples])
    if len(kept) != 1:
        raise header.ambiguity(multiples)
    for column in multiples:
        if header.meanings[column] is not kept[0]:
            header.pass_over(column, f"is converted from '{kept[0].text}'")


def _check_distinguishable(header: Header, columns: list[int]) -> None:
    """Raise unless these `columns`, which all pair with one other column, differ in their fluid, process or plug."""
    for first, second in itertools.combinations(columns, 2):
        one = header.meanings[first]
        two = header.meanings[second]
        if one.quantity is RELATIVE_PERMEABILITY and (
            one.fluids != two.fluids or one.quantity.name in header.search.named
        ):
            continue
        names = [each.labels + each.unknown + each.unknown_in_unit for each in (one, two)]
        # If only one heading has an unknown word, that word more likely marks a derived value than a second plug.
        are_plugs = names[0] != names[1] and (all(names) or one.labels != two.labels)
        if one.process == two.process and not are_plugs:
            raise header.ambiguity([first, second])
