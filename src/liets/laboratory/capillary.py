"""Read measured drainage capillary-pressure curves, from mercury injection, a centrifuge or a porous plate."""

import itertools
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.laboratory import headings, vocabulary
from liets.laboratory.columns import named_columns
from liets.laboratory.headings import Heading
from liets.laboratory.options import PRESSURE_UNITS, CapillaryTable
from liets.laboratory.quantities import Columns, is_a_volume
from liets.laboratory.series import FEWEST_POINTS, Measured, Series, choose_plugs, find_series
from liets.materials.fluids import FLUIDS, MERCURY, Fluids, choose_fluids
from liets.warning_codes import warning

QUANTITIES = vocabulary.PRESSURE, vocabulary.SATURATION_OR_VOLUME
PAIRS = {"oil-water": {"oil", "water"}, "air-brine": {"gas", "water"}, "air-oil": {"gas", "oil"}}
NOT_BY_MERCURY = r"\b(centrifug\w*|porous plate|rpm)\b"
INTRUSION = r"intru\w+"  # a word that is used only of mercury
SECOND_DRAINAGE = r"(second(ary)?|2nd|re)[ -]?(drain|intru)\w+"
NOT_PRIMARY_DRAINAGE = "belongs to withdrawal, imbibition or a second drainage"
NEARLY_FULL = 0.9  # a column that reaches this fraction must be a share of the pores, not of the bulk volume
MOST_BACKWARDS = 0.1  # the largest rise in wetting saturation during drainage that is accepted as noise


@dataclass(frozen=True)
class MeasuredCapillary:
    """One measured drainage capillary-pressure curve, sorted by rising pressure.

    The pressures are as measured with the laboratory's fluid pair, which ``fluids`` names.
    """

    label: str
    plug: str
    fluids: str
    # These two are None unless the user gave them.
    tension_mN_per_m: float | None
    contact_angle_deg: float | None
    pressure_Pa: np.ndarray
    wetting_saturation: np.ndarray

    def scale_to(self, pair: Fluids) -> float:
        """Return the factor that converts the measured pressures to the fluids of `pair`: the ratio of σ|cos θ|.

        If `pair` names the laboratory's fluids, the factor is 1, unless the user gave the table a tension or an angle.
        """
        own = pair if self.fluids == pair.fluids else FLUIDS[self.fluids]
        tension = own.tension_mN_per_m if self.tension_mN_per_m is None else self.tension_mN_per_m
        angle = own.contact_angle_deg if self.contact_angle_deg is None else self.contact_angle_deg
        return pair.adhesion_N_per_m / choose_fluids(self.fluids, tension, angle).adhesion_N_per_m

    def summary(self, pair: Fluids) -> dict[str, Any]:
        """Return the measured curve as a dictionary for JSON, with ``pressure_Pa`` scaled to the fluids of `pair`."""
        scale = self.scale_to(pair)
        mercury_scale = 1 if self.fluids == MERCURY else self.scale_to(FLUIDS[MERCURY])
        return {
            "label": self.label,
            "plug": self.plug,
            "fluids": self.fluids,
            "scale": scale,
            "pressure_Pa": (scale * self.pressure_Pa).tolist(),
            "measured_pressure_Pa": self.pressure_Pa.tolist(),
            "mercury_pressure_Pa": (mercury_scale * self.pressure_Pa).tolist(),
            "wetting_saturation": self.wetting_saturation.tolist(),
        }


def read_capillary(table: CapillaryTable, usual_fluids: str | None = None) -> Measured[MeasuredCapillary]:
    """Read the primary-drainage capillary-pressure curve of each plug in a table.

    `usual_fluids` is the fluid pair to assume, without a warning, if the table names none.
    """
    measured: Measured[MeasuredCapillary] = Measured()
    found: list[tuple[Series, MeasuredCapillary]] = []

    def pick_measured(pressures: list[Heading]) -> list[Heading]:
        return _measured_pressures(pressures, table.laboratory_fluids or MERCURY)

    for series in find_series(table, QUANTITIES, named_columns(table.columns), measured, pick_measured):
        if not _is_primary_drainage(series):
            measured.leave_out(series.table.lines, NOT_PRIMARY_DRAINAGE)
            continue
        fluids = _find_fluids(series, table, usual_fluids, measured)
        for run in _drainage_runs(series.table, measured):
            curve = _curve(run, table, fluids, measured)
            if not any(other.plug == series.plug and _is_repeat(curve, known) for other, known in found):
                found.append((series, curve))
    if not found:
        if NOT_PRIMARY_DRAINAGE in measured.left_out:
            fix = "It has only imbibition, which is not read. Give a table of primary drainage."
        else:
            fix = "Sort the rows by pressure."
        raise LietsError(f"{table.path} needs {FEWEST_POINTS} or more rows of drainage, by rising pressure. {fix}")
    measured.curves = choose_plugs(_name_curves(found), table)
    if len(found) > 1:
        measured.steps.append(f"Took {len(measured.curves)} of the table's {len(found)} curves. Choose with `plug`.")
    return measured.finished()


def _is_primary_drainage(series: Series) -> bool:
    """Tell whether a series may be primary drainage: it is labelled neither as imbibition nor as a second drainage."""
    nearest_first = series.kind, *(heading.text for heading in series.table.headings), series.block.title
    process = next(filter(None, map(headings.process_in, nearest_first)), None)
    return process != "imbibition" and not headings.has(SECOND_DRAINAGE, series.kind)


def _measured_pressures(pressures: list[Heading], fluids: str) -> list[Heading]:
    """Return the pressure headings that name the fluid pair `fluids` or, if none does, those that name no fluid."""
    own = [heading for heading in pressures if _pair_of(_substances(heading)) == fluids]
    return own or [heading for heading in pressures if not heading.fluids]


def _find_fluids(series: Series, table: CapillaryTable, usual: str | None, measured: Measured[Any]) -> str:
    """Return the name of the fluid pair with which a `series` was measured, and record the choice in `measured`.

    The option `laboratory_fluids` comes first. Then come the series' own headings, the other headings, the title and
    the names of the sheet and file. The last resorts are the `usual` pair, and then mercury, with a warning.
    """
    header = series.block.header
    pressure = series.table.headings[0]
    is_converted = vocabulary.CONVERTED in pressure.reservations
    own = _substances(*series.table.headings) | _substances_in(series.kind)
    if is_converted:  # so the rest of the table describes other fluids
        stated = _pair_of(_substances(pressure))
        usual = None
    else:
        beside = _substances(*header.meanings.values()) if len(own) < 2 else set()
        titles = series.block.title, table.sheet, table.file.stem
        stated = _pair_of(own) or _pair_of(beside) or next(filter(None, map(_pair_in_title, titles)), None)
    given = table.laboratory_fluids
    if given:
        if stated and stated != given:
            text = f"The table's text names the fluids {stated}, but `laboratory_fluids: {given}` overrides that."
            measured.warnings.append(warning("doubtful_table", text))
        measured.steps.append(f"The table's fluids are {given}, as given.")
        return given
    if stated:
        measured.steps.append(f"The table's fluids are {stated}, according to its text.")
        return stated
    if usual:
        measured.steps.append(f"The table's fluids are {usual}.")
        return usual
    method = headings.words(f"{' '.join(header.texts)} {series.kind} {series.block.title} {table.file.stem}")
    if re.search(NOT_BY_MERCURY, method) or own & {"water", "oil"} or is_converted:
        raise LietsError(
            f"{series.table.where} does not name both fluids of its capillary-pressure curve. Set `laboratory_fluids` "
            f"to one of {', '.join(FLUIDS)}."
        )
    text = "The table names no fluids, so it is taken for mercury injection. Name the pair with `laboratory_fluids`."
    measured.warnings.append(warning("doubtful_table", text))
    return MERCURY


def _substances(*parsed: Heading) -> set[str]:
    """Return the substances, such as 'mercury' or 'oil', that these headings name for certain.

    The subscripts of Sw and Sg do not count, since laboratories use them for any wetting and non-wetting fluid.
    """
    named = set()
    for heading in parsed:
        certain = {"mercury", "co2"} | _substances_in(heading.text)
        named |= {fluid for fluid in heading.fluids if heading.quantity is vocabulary.PRESSURE or fluid in certain}
        if headings.has(INTRUSION, heading.text):
            named.add("mercury")
    return named


def _substances_in(text: str) -> set[str]:
    """Return the fluids that free `text` names. The word 'intrusion' counts as naming mercury."""
    named = headings.fluids_in(text)
    if headings.has(INTRUSION, text):
        named.add("mercury")
    return named


def _pair_of(named: set[str]) -> str | None:
    """Return the name of the fluid pair that the `named` substances imply, such as 'air-brine', or None if unclear."""
    named = named - {"wetting", "nonwetting", "liquid"}
    if "mercury" in named:
        return None if named & {"water", "oil"} else MERCURY
    if "co2" in named:
        return "co2-brine"
    return next((pair for pair, substances in PAIRS.items() if substances == named), None)


def _pair_in_title(text: str | None) -> str | None:
    """Return the one fluid pair that adjacent words of a title name, as in 'air/brine', or None.

    The words 'oil & gas' do not count, since they may just name the industry.
    """
    words = re.sub(r"\boil gas\b", "", headings.words(text)).split()
    pairs = {_pair_of(_substances_in(f"{one} {two}")) for one, two in itertools.pairwise([*words, ""])} - {None}
    return pairs.pop() if len(pairs) == 1 else None


def _drainage_runs(table: Columns, measured: Measured[Any]) -> list[Columns]:
    """Split columns of pressure and saturation into drainage runs, each sorted and ending at its highest pressure.

    A new run starts where both columns jump back towards their first values. Rows that are part of no run are
    recorded in `measured`.
    """
    pressure = table.numbers(0)
    amount = table.numbers(1, "%")
    order = np.arange(len(pressure))
    if pressure[0] > pressure[-1] and (np.diff(pressure) <= 0).mean() > 0.8:  # the table lists falling pressures
        order = order[::-1]
        pressure = pressure[::-1]
        amount = amount[::-1]
    starts = [0]
    for row in range(FEWEST_POINTS, len(pressure) - FEWEST_POINTS + 1):
        first = starts[-1]
        span = np.ptp(amount[first:row])
        is_reset = abs(amount[row] - amount[first]) < span / 2 and abs(amount[row] - amount[row - 1]) > span / 3
        if is_reset and pressure[row] < min(pressure[row + 1], np.median(pressure[first:row])):
            starts.append(row)
    runs = []
    for start, stop in itertools.pairwise([*starts, len(pressure)]):
        end = stop - int(np.argmax(pressure[start:stop][::-1]))  # just past the last row with the highest pressure
        measured.leave_out(table.part(order[end:stop]).lines, "follows the highest pressure, as in withdrawal")
        if end - start >= FEWEST_POINTS and np.ptp(amount[start:end]):
            runs.append(table.part(order[start:end][np.argsort(pressure[start:end], kind="stable")]))
        else:
            measured.leave_out(table.part(order[start:end]).lines, "is not part of any drainage curve")
    return runs


def _curve(run: Columns, table: CapillaryTable, fluids: str, measured: Measured[Any]) -> MeasuredCapillary:
    """Convert one drainage `run` to a curve. The trend with pressure shows which fluid's saturation the table gives."""
    pressure = _pressures(run, table.pressure_unit)
    saturation = _saturations(run, table.saturation_unit, fluids)
    rises = saturation[-1] > saturation[0]
    wetting = 1 - saturation if rises else saturation
    backwards = wetting - np.minimum.accumulate(wetting)
    if backwards.max() > MOST_BACKWARDS:
        problem = (
            "reverses the saturation's trend with pressure, which cannot happen in drainage. If the column mixes plugs "
            "or is not cumulative, name the right ones with `columns`"
        )
        run.refuse(int(backwards.argmax()), 1, problem)
    trend = "rises with pressure, so it is the non-wetting" if rises else "falls with pressure, so it is the wetting"
    run.note(1, f"{run.how_read(1)}; it {trend} fluid's")
    measured.warnings += run.warnings
    return MeasuredCapillary(
        label=table.legend,
        plug="",
        fluids=fluids,
        tension_mN_per_m=table.laboratory_tension_mN_per_m,
        contact_angle_deg=table.laboratory_contact_angle_deg,
        pressure_Pa=pressure,
        wetting_saturation=wetting,
    )


def _pressures(run: Columns, given: str | None) -> np.ndarray:
    """Return the pressures of a drainage `run` in Pa. `given` is the user's `pressure_unit`, or None."""
    unit = run.unit(0, given, "pressure_unit")
    values = run.numbers(0)
    if unit is None:
        raise LietsError(
            f"{run.where}: column '{run.headings[0].text}' needs a unit, such as {', '.join(PRESSURE_UNITS)}. Put the "
            "unit in the heading, or give `pressure_unit`."
        )
    run.note(0, unit.name)
    run.refuse_any(values < 0, 0, "is a negative pressure, which drainage does not have. Correct it, or empty the cell")
    return values * unit.scale


def _saturations(run: Columns, given: str | None, fluids: str) -> np.ndarray:
    """Return the saturations of a drainage `run` as fractions, for whichever fluid the table gives.

    An intruded volume of mercury is divided by its largest value. `given` is the user's `saturation_unit`, or None.
    """
    heading = run.headings[1]
    is_volume = given == "volume" or (given is None and is_a_volume(heading))
    if not is_volume:
        saturation = run.saturation(1, given)
        is_of_the_pores = heading.rank == 0 or headings.has("pv|vp|pores?|total", heading.text)
        if not (given or is_of_the_pores or saturation.max() > NEARLY_FULL):
            raise LietsError(
                f"{run.where}: column '{heading.text}' may be a share of the pores, or of the whole sample. Set "
                "`saturation_unit` to fraction or percent for the pores, or to volume for the sample."
            )
        return saturation
    run.check_heading(1)
    values = run.numbers(1, "%")
    if fluids != MERCURY or values[-1] <= max(values[0], 0):
        raise LietsError(
            f"{run.where}: column '{heading.text}' is a volume, and only a rising volume of intruded mercury can be "
            "converted to a saturation. Divide the column by the pore volume or, if it is a saturation already, give "
            "`saturation_unit`."
        )
    run.note(1, "a volume, divided by its largest value, as if mercury then fills every pore")
    return np.asarray(values / values.max()).clip(0)


def _is_repeat(one: MeasuredCapillary, other: MeasuredCapillary) -> bool:
    """Tell whether two curves are equal apart from rounding, as when a table gives one curve in two units."""
    if one.fluids != other.fluids or len(one.pressure_Pa) != len(other.pressure_Pa):
        return False
    if not np.allclose(one.pressure_Pa, other.pressure_Pa, rtol=0.02, atol=1e-3 * np.median(one.pressure_Pa)):
        return False
    return np.allclose(one.wetting_saturation, other.wetting_saturation, rtol=0, atol=0.011)


def _name_curves(found: list[tuple[Series, MeasuredCapillary]]) -> list[MeasuredCapillary]:
    """Return the curves with their `plug` set. Several curves of one plug get their kind, heading or number too."""
    by_plug: dict[str, list[tuple[Series, MeasuredCapillary]]] = {}
    for series, curve in found:
        by_plug.setdefault(series.plug, []).append((series, curve))
    curves = []
    for plug, group in by_plug.items():
        prefixes = [", ".join(filter(None, [series.kind, series.column])) for series, _ in group]
        if len(set(prefixes)) < len(group):
            prefixes = [str(number) for number in range(1, len(group) + 1)]
        for prefix, (_, curve) in zip(prefixes, group, strict=True):
            name = plug
            if len(group) > 1:
                name = f"{prefix}, {plug}" if plug else prefix
            curves.append(replace(curve, plug=name))
    return curves
