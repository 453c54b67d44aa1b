"""A laboratory's relative permeabilities."""

import itertools
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.laboratory import headings, units, vocabulary
from liets.laboratory.columns import columns_named
from liets.laboratory.options import RelpermTable
from liets.laboratory.quantities import Columns
from liets.laboratory.search import as_flag_and_key
from liets.laboratory.series import FEWEST_POINTS, Measured, Series, choose_plugs, find_series

QUANTITIES = vocabulary.SATURATION, vocabulary.RELATIVE_PERMEABILITY
WETTING = {"wetting", "water", "liquid"}
GASES = {"gas", "co2"}
HIGHEST = 1.5  # where the base is the oil's permeability at connate water, values can pass 1


@dataclass(frozen=True)
class MeasuredRelperm:
    """The curve of one ``fluid``, wetting or nonwetting. Its ``process`` is None if the table does not say."""

    label: str
    plug: str
    process: str | None
    fluid: str
    wetting_saturation: np.ndarray
    relative_permeability: np.ndarray

    def summary(self) -> dict[str, Any]:
        """Return the curve as plain values."""
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in vars(self).items()}


def read_relperm(table: RelpermTable) -> Measured[MeasuredRelperm]:
    """Return a curve for each plug, fluid and process."""
    measured: Measured[MeasuredRelperm] = Measured()
    named: dict[str, tuple[str, ...]] = {role: (heading,) for role, heading in table.columns.items()}
    if permeabilities := named.pop("k_wetting", ()) + named.pop("k_nonwetting", ()):
        named[QUANTITIES[1].name] = permeabilities
    found = find_series(table, QUANTITIES, named, measured)
    fluids = [_fluids(series, table) for series in found]
    in_table = {own[0] for own in fluids}
    for series, own, plug in zip(found, fluids, _plugs(found, fluids), strict=True):
        oil_wets = _does_oil_wet(set(own[1:]), set(series.table.headings[0].fluids), in_table)
        wets = own[0] in WETTING or (own[0] == "oil" and oil_wets)
        saturation, k = _points(series.table, table, wets, oil_wets)
        runs = _runs(saturation)
        for number, run in enumerate(runs, start=1):
            name = ", ".join(filter(None, [plug, str(number) * (len(runs) > 1)]))
            for rows, process in _passes(series, saturation[run], table.laboratory_process, measured):
                points = saturation[run][rows], k[run][rows]
                curve = MeasuredRelperm(table.legend, name, process, "wetting" if wets else "nonwetting", *points)
                measured.curves.append(curve)
        whose = "by each row's fluid" if not series.table.headings[1].fluids else "wetting" if wets else "non-wetting"
        series.table.note(1, f"{series.table.how_read(1)}, {whose}")
        measured.warnings += series.table.warnings
    measured.curves = choose_plugs(measured.curves, table)
    if any(curve.process is None for curve in measured.curves):
        option = as_flag_and_key("laboratory_process")
        measured.steps.append(f"A curve whose process is not named is drawn with both. Name it with {option}.")
    return measured.finished()


def _fluids(series: Series, table: RelpermTable) -> list[str]:
    """Return the fluid that the curve is of, and any that it flows beside."""
    heading = series.table.headings[1]
    for key, given in table.columns.items():
        bare = [text.partition(" (")[0] for text in series.block.header.texts]  # as without a row of units
        if key.startswith("k_") and series.table.columns[1] in (
            columns_named(given, series.block.header.texts) or columns_named(given, bare)
        ):
            return [key.removeprefix("k_")]
    in_rows = headings.fluids_in(series.kind)
    if fluids := heading.fluids or [fluid for fluid in vocabulary.FLUIDS if fluid in in_rows]:
        return fluids
    raise LietsError(
        f"{series.table.where}: '{heading.text}' does not say which fluid it is of. Call it krw, kro or krg, or name "
        f"it as k_wetting or k_nonwetting with {as_flag_and_key('columns')}."
    )


def _does_oil_wet(*nearest_first: set[str]) -> bool:
    """Oil is the wetting fluid beside gas, and not beside water."""
    for fluids in nearest_first:
        if fluids & {"water", "wetting"}:
            return False
        if fluids & {*GASES, "liquid"}:
            return True
    return False


def _plugs(found: list[Series], fluids: list[list[str]]) -> list[str]:
    """Name each series by its plug and, where curves of one fluid stand side by side, by its column too."""
    keys = [
        (series.block.line, series.plug, series.kind, tuple(own), series.table.headings[1].process)
        for series, own in zip(found, fluids, strict=True)
    ]
    counts, seen, names = Counter(keys), Counter[Any](), []
    for series, key in zip(found, keys, strict=True):
        seen[key] += 1
        heading = series.table.headings[1]
        label = " ".join(heading.labels + heading.unknown + heading.unknown_in_unit) or str(seen[key])
        names.append(", ".join(filter(None, [series.plug, label * (counts[key] > 1)])))
    return names


def _runs(saturation: np.ndarray) -> list[slice]:
    """Split curves that follow one another, where the saturation leaps back and then goes the same way again."""
    steps = np.diff(saturation)
    backwards = steps * np.sign(np.sign(steps).sum()) < 0
    bounds = [0, *(np.flatnonzero(backwards) + 1).tolist(), len(saturation)]
    are_leaps = (np.abs(steps[backwards]) > np.ptp(saturation) / 3).all()
    if are_leaps and np.diff(bounds).min() >= FEWEST_POINTS:
        return [slice(*ends) for ends in itertools.pairwise(bounds)]
    return [slice(None)]


def _points(columns: Columns, table: RelpermTable, wets: bool, oil_wets: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the wetting saturation and relative permeability. A fluid flows better the more there is of it."""
    saturation, k, stated = columns.saturation(0, table.saturation_unit), _permeabilities(columns), columns.headings[0]
    is_own = np.ptp(saturation) > 0 and np.cov(saturation, k)[0, 1] > 0
    is_wetting = is_own == wets
    if stated.fluids and (stated.fluids[0] in WETTING or (stated.fluids[0] == "oil" and oil_wets)) != is_wetting:
        raise LietsError(
            f"{columns.where}: '{columns.headings[1].text}' {'rises' if is_own else 'does not rise'} with "
            f"'{stated.text}', so one "
            f"of them is not what its heading says. Correct that, or name the right ones with "
            f"{as_flag_and_key('columns')}."
        )
    return saturation if is_wetting else 1 - saturation, k


def _permeabilities(columns: Columns) -> np.ndarray:
    unit = columns.unit(1, None, None) or units.named("fraction")
    unit = units.named("percent") if columns.are_marked_percent(1).any() else unit
    columns.note(1, unit.name)
    values = columns.numbers(1, "%") / (1 / unit.scale)
    for index in np.flatnonzero((values < 0) | (values > HIGHEST)):
        columns.refuse(int(index), 1, "is no relative permeability. If it is in percent, put % in the heading")
    return values


def _passes(
    series: Series, wetting: np.ndarray, given: str | None, measured: Measured[Any]
) -> list[tuple[slice, str | None]]:
    """Return rows and their process. Where the saturation falls and then rises again, both are there.

    What the table says of a row or a column comes first, then the option, and then the title.
    """
    texts = series.kind, *(heading.text for heading in series.table.headings[::-1])
    stated, titled = next(filter(None, map(headings.process_in, texts)), None), headings.process_in(series.block.title)
    process = stated or given or titled
    if given and (stated or titled or given) != given:
        measured.warnings.append(
            f"It speaks of {stated or titled}, and {as_flag_and_key('laboratory_process')} of {given}. Those curves "
            f"are taken as {process}."
        )
    if stated:
        return [(slice(None), stated)]
    first, last = np.flatnonzero(wetting == wetting.min())[[0, -1]]
    down, up = np.diff(wetting[: first + 1]), np.diff(wetting[last:])
    if min(len(down), len(up)) + 1 >= FEWEST_POINTS and (down <= 0).all() and (up >= 0).all():
        return [(slice(first + 1), "drainage"), (slice(last, None), "imbibition")]
    return [(slice(None), process)]
