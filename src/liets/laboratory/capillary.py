"""A laboratory's capillary pressure in drainage: by mercury, in a centrifuge or on a porous plate."""

import itertools
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.laboratory import headings, vocabulary
from liets.laboratory.headings import Heading
from liets.laboratory.options import PRESSURE_UNITS, CapillaryTable
from liets.laboratory.quantities import Columns, is_a_volume
from liets.laboratory.search import as_flag_and_key
from liets.laboratory.series import FEWEST_POINTS, Measured, Series, choose_plugs, find_series
from liets.materials.fluids import FLUIDS, MERCURY, Fluids, choose_fluids

QUANTITIES = vocabulary.PRESSURE, vocabulary.SATURATION_OR_VOLUME
PAIRS = {"co2-brine": "co2", "oil-water": "oil water", "air-brine": "gas water", "air-oil": "gas oil"}
NOT_BY_MERCURY = r"\b(centrifug\w*|porous plate|rpm)\b"
INTRUSION = r"intru\w+"  # which is said of mercury alone
NEARLY_FULL = 0.9
WITHDRAWN = "is of withdrawal or imbibition, or follows that"
AGAIN = r"(second(ary)?|2nd|re)[ -]?(drain|intru)\w+"
MOST_BACKWARDS = 0.1  # that the saturation of one curve may move, through noise


@dataclass(frozen=True)
class MeasuredCapillary:
    """One drainage curve, by rising pressure, as it was measured with its own ``fluids``."""

    label: str
    plug: str
    fluids: str
    tension_mN_per_m: float | None  # only as the user gave them
    contact_angle_deg: float | None
    pressure_Pa: np.ndarray
    wetting_saturation: np.ndarray

    def scale_to(self, pair: Fluids) -> float:
        """Return the factor to the pressures of `pair`.

        Between like fluids it is 1, unless the table's own values differ.
        """
        own = pair if self.fluids == pair.fluids else FLUIDS[self.fluids]
        tension = own.tension_mN_per_m if self.tension_mN_per_m is None else self.tension_mN_per_m
        angle = own.contact_angle_deg if self.contact_angle_deg is None else self.contact_angle_deg
        return pair.adhesion_N_per_m / choose_fluids(self.fluids, tension, angle).adhesion_N_per_m

    def summary(self, pair: Fluids) -> dict[str, Any]:
        """Return the curve as it is laid over a curve of `pair`."""
        return {
            "label": self.label,
            "plug": self.plug,
            "fluids": self.fluids,
            "scale": self.scale_to(pair),
            "pressure_Pa": (self.scale_to(pair) * self.pressure_Pa).tolist(),
            "measured_pressure_Pa": self.pressure_Pa.tolist(),
            "mercury_pressure_Pa": (self.scale_to(FLUIDS[MERCURY]) * self.pressure_Pa).tolist()
            if self.fluids != MERCURY
            else self.pressure_Pa.tolist(),
            "wetting_saturation": self.wetting_saturation.tolist(),
        }


def read_capillary(table: CapillaryTable, usual_fluids: str | None = None) -> Measured[MeasuredCapillary]:
    """Return a curve for each plug. `usual_fluids` are those of a table that names none."""
    measured: Measured[MeasuredCapillary] = Measured()
    named = {str(role): (heading,) for role, heading in table.columns.items()}
    found: list[tuple[Series, MeasuredCapillary]] = []
    wanted = table.laboratory_fluids or MERCURY
    for series in find_series(table, QUANTITIES, named, measured, lambda rivals: _as_measured(rivals, wanted)):
        texts = series.kind, *(heading.text for heading in series.table.headings), series.block.title
        if next(filter(None, map(headings.process_in, texts)), None) == "imbibition" or headings.has(
            AGAIN, series.kind
        ):
            measured.leave_out(series.table.lines, WITHDRAWN)
            continue
        fluids = _fluids(series, table, usual_fluids, measured)
        for run in _runs(series.table, measured):
            curve = _curve(run, table, fluids, measured)
            if not any(other.plug == series.plug and _repeats(curve, known) for other, known in found):
                found.append((series, curve))
    if not found:
        fix = "It has only imbibition." if WITHDRAWN in measured.left_out else "Sort it."
        raise LietsError(f"{table.path} needs {FEWEST_POINTS} or more rows of drainage, by rising pressure. {fix}")
    measured.curves = choose_plugs(_named(found), table)
    if len(found) > 1:
        how = as_flag_and_key("plug")
        measured.steps.append(f"It holds {len(found)} curves. Took {len(measured.curves)}; choose with {how}.")
    return measured.finished()


def _as_measured(pressures: list[Heading], fluids: str) -> list[Heading]:
    """Return the pressures of those fluids or, failing that, those that name none."""
    own = [heading for heading in pressures if _pair_of(_substances(heading)) == fluids]
    return own or [heading for heading in pressures if not heading.fluids]


def _fluids(series: Series, table: CapillaryTable, usual: str | None, measured: Measured[Any]) -> str:
    """Find the pair by what is said nearest to the numbers."""
    header, pressure = series.block.header, series.table.headings[0]
    own = _substances(*series.table.headings) | _substances_in(series.kind)
    beside = _substances(*header.meanings.values()) if len(own) < 2 else set()
    around = series.block.title, table.sheet, table.file.stem
    said = _pair_of(own) or _pair_of(beside) or next(filter(None, map(_pair_spelt_in, around)), None)
    if vocabulary.CONVERTED in pressure.reservations:  # so only its own heading can name its fluids
        said, usual = _pair_of(_substances(pressure)), None
    option = as_flag_and_key("laboratory_fluids")
    if given := table.laboratory_fluids:
        if said and said != given:
            measured.warnings.append(f"It seems to be of {said}, but is taken as {given}, as given.")
        measured.steps.append(f"Its fluids are {given}, as given.")
        return given
    if fluids := said or usual:
        measured.steps.append(f"Its fluids are {fluids}{', by its own words' if said else ''}.")
        return fluids
    method = headings.words(f"{' '.join(header.texts)} {series.kind} {series.block.title} {table.file.stem}")
    if re.search(NOT_BY_MERCURY, method) or own & {"water", "oil"} or vocabulary.CONVERTED in pressure.reservations:
        raise LietsError(f"{series.table.where} does not say both its fluids. Give {option}: {', '.join(FLUIDS)}.")
    measured.warnings.append(f"It names no fluids, and is taken for mercury. Say which they are with {option}.")
    return MERCURY


def _substances(*found: Heading) -> set[str]:
    """Return those that the headings name. Sw and Sg are written for any wetting fluid and any other."""
    named = set()
    for heading in found:
        certain = {"mercury", "co2"} | _substances_in(heading.text)
        named |= {fluid for fluid in heading.fluids if heading.quantity is vocabulary.PRESSURE or fluid in certain}
        named |= {"mercury"} if headings.has(INTRUSION, heading.text) else set()
    return named


def _substances_in(text: str) -> set[str]:
    return headings.fluids_in(text) | ({"mercury"} if headings.has(INTRUSION, text) else set())


def _pair_of(named: set[str]) -> str | None:
    """Return the pair that these substances make, if they make exactly one."""
    named = named - {"wetting", "nonwetting", "liquid"}
    if "mercury" in named:
        return None if named & {"water", "oil"} else MERCURY
    return next((pair for pair, parts in PAIRS.items() if "co2" in named or set(parts.split()) == named), None)


def _pair_spelt_in(text: str | None) -> str | None:
    """In a title, oil and gas may be just the business. So only a pair's own name counts, as in 'air/brine'."""
    said = re.sub(r"\boil gas\b", "", headings.words(text)).split()
    pairs = {_pair_of(_substances_in(f"{one} {two}")) for one, two in itertools.pairwise([*said, ""])} - {None}
    return pairs.pop() if len(pairs) == 1 else None


def _runs(table: Columns, measured: Measured[Any]) -> list[Columns]:
    """Return the rows of each drainage, up to its highest pressure. Another starts where both columns are reset."""
    pressure, amount = table.numbers(0), table.numbers(1, "%")
    order = np.arange(len(pressure))
    if pressure[0] > pressure[-1] and (np.diff(pressure) <= 0).mean() > 0.8:
        order, pressure, amount = order[::-1], pressure[::-1], amount[::-1]
    starts = [0]
    for row in range(FEWEST_POINTS, len(pressure) - FEWEST_POINTS + 1):
        first, span = starts[-1], np.ptp(amount[starts[-1] : row])
        is_reset = abs(amount[row] - amount[first]) < span / 2 and abs(amount[row] - amount[row - 1]) > span / 3
        if is_reset and pressure[row] < min(pressure[row + 1], np.median(pressure[first:row])):
            starts.append(row)
    runs = []
    for start, stop in zip(starts, [*starts[1:], len(pressure)], strict=True):
        peak = stop - int(np.argmax(pressure[start:stop][::-1]))
        after = table.part(order[peak:stop])
        measured.leave_out(after.lines, "follows the highest pressure, as in withdrawal")
        if peak - start >= FEWEST_POINTS and np.ptp(amount[start:peak]):
            runs.append(table.part(order[start:peak][np.argsort(pressure[start:peak], kind="stable")]))
        else:
            measured.leave_out(table.part(order[start:peak]).lines, "is part of no curve")
    return runs


def _curve(run: Columns, table: CapillaryTable, fluids: str, measured: Measured[Any]) -> MeasuredCapillary:
    pressure, saturation = _pressures(run, table.pressure_unit), _saturations(run, table.saturation_unit, fluids)
    rises = saturation[-1] > saturation[0]
    wetting = 1 - saturation if rises else saturation
    backwards = wetting - np.minimum.accumulate(wetting)
    if backwards.max() > MOST_BACKWARDS:
        how = f"If it mixes plugs or is not cumulative, name the right columns with {as_flag_and_key('columns')}"
        run.refuse(int(backwards.argmax()), 1, f"goes back on the rows of lower pressure. {how}")
    trend = "rises with pressure, so it is the non-wetting" if rises else "falls with pressure, so it is the wetting"
    run.note(1, f"{run.how_read(1)}; it {trend} fluid's")
    measured.warnings += run.warnings
    given = table.laboratory_tension_mN_per_m, table.laboratory_contact_angle_deg
    return MeasuredCapillary(table.legend, "", fluids, *given, pressure, wetting)


def _pressures(run: Columns, given: str | None) -> np.ndarray:
    """Return the pressures in Pa."""
    unit, values = run.unit(0, given, "pressure_unit"), run.numbers(0)
    if unit is None:
        raise LietsError(
            f"{run.where}: '{run.headings[0].text}' needs a unit, such as {', '.join(PRESSURE_UNITS)}. Put it in the "
            f"heading, or give {as_flag_and_key('pressure_unit')}."
        )
    run.note(0, unit.name)
    for index in np.flatnonzero(values < 0):
        run.refuse(int(index), 0, "is negative, which it is not in drainage. Correct it, or empty the cell")
    return values * unit.scale


def _saturations(run: Columns, given: str | None, fluids: str) -> np.ndarray:
    """Return the saturations, of either fluid."""
    heading, option = run.headings[1], as_flag_and_key("saturation_unit")
    if not (given == "volume" or (given is None and is_a_volume(heading))):
        saturation = run.saturation(1, given)
        is_of_the_pores = heading.rank == 0 or headings.has("pv|vp|pores?|total", heading.text)
        if not (given or is_of_the_pores or saturation.max() > NEARLY_FULL):
            raise LietsError(
                f"{run.where}: '{heading.text}' may be a share of the pores, or of the whole sample. Give {option}: "
                "volume if it is of the sample."
            )
        return saturation
    run.check_heading(1)
    values = run.numbers(1, "%")
    if fluids != MERCURY or values[-1] <= max(values[0], 0):
        raise LietsError(
            f"{run.where}: '{heading.text}' is a volume, and only one of intruded mercury gives a saturation. "
            f"Divide it by the pore volume or, if it is a saturation, give {option}."
        )
    run.note(1, "a volume, over its largest value, as if mercury then fills every pore")
    return np.asarray(values / values.max()).clip(0)


def _repeats(one: MeasuredCapillary, other: MeasuredCapillary) -> bool:
    """Tell whether one curve repeats another. Tables often give the same curve in two units, or for both fluids."""
    if (one.fluids, len(one.pressure_Pa)) != (other.fluids, len(other.pressure_Pa)):
        return False
    alike = np.allclose(one.pressure_Pa, other.pressure_Pa, 0.02, 1e-3 * np.median(one.pressure_Pa))
    return bool(alike and np.allclose(one.wetting_saturation, other.wetting_saturation, 0, 0.011))


def _named(found: list[tuple[Series, MeasuredCapillary]]) -> list[MeasuredCapillary]:
    """Name the curves by their plugs, and by whatever else it takes to tell them apart."""
    by_plug: dict[str, list[tuple[Series, MeasuredCapillary]]] = {}
    for series, curve in found:
        by_plug.setdefault(series.plug, []).append((series, curve))
    curves = []
    for plug, group in by_plug.items():
        extras = [", ".join(filter(None, [series.kind, series.column])) for series, _ in group]
        if len(set(extras)) < len(group):
            extras = [str(number) for number in range(1, len(group) + 1)]
        for extra, (_, curve) in zip(extras, group, strict=True):
            curves.append(replace(curve, plug=plug if len(group) == 1 else f"{extra}, {plug}" if plug else extra))
    return curves
