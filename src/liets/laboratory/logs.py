"""What a laboratory measures to tie plugs to logs: their velocities, and an NMR decay or distribution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.laboratory import headings
from liets.laboratory.options import NmrTable, VelocityTable
from liets.laboratory.quantities import Columns
from liets.laboratory.reading import Reading, read_columns
from liets.laboratory.search import Search, as_flag_and_key
from liets.laboratory.t2_inversion import MeasuredRelaxation
from liets.laboratory.vocabulary import AMPLITUDE, CUMULATIVE, POROSITY, TIME, VP, VS

SPEEDS_M_PER_S = (100, 10_000)  # between which any rock's lie
FEWEST_TIMES = 8
LONGEST_S = 200


@dataclass(frozen=True)
class MeasuredVelocities:
    """A row for each plug."""

    label: str
    porosity: np.ndarray
    vp_m_per_s: np.ndarray
    vs_m_per_s: np.ndarray


class Said(NamedTuple):
    """What the headings of an NMR table say of it."""

    is_of_t2: bool
    is_of_echoes: bool
    is_cumulative: bool


def _named(table: NmrTable | VelocityTable) -> dict[str, tuple[str, ...]]:
    return {str(role): (heading,) for role, heading in table.columns.items()}


def read_velocities(table: VelocityTable) -> tuple[MeasuredVelocities, Reading]:
    """Read plugs' porosities with both their velocities."""

    def convert(found: Columns) -> list[np.ndarray]:
        vp, vs = (found.in_unit(column, table.velocity_unit, "velocity_unit") for column in (1, 2))
        for column, values in (1, vp), (2, vs):
            for index in np.flatnonzero((values < SPEEDS_M_PER_S[0]) | (values > SPEEDS_M_PER_S[1])):
                found.refuse(int(index), column, f"is no rock's velocity in {found.how_read(column)}. Check the unit")
        for index in np.flatnonzero(vs >= vp):
            found.refuse(int(index), 2, "is not below Vp. Check the columns")
        return [found.porosity(0, table.porosity_unit), vp, vs]

    reading = read_columns(table.file, Search((POROSITY, VP, VS), _named(table), table.sheet, as_flag_and_key), convert)
    return MeasuredVelocities(table.legend, *reading.values.T), reading


def read_nmr(table: NmrTable) -> tuple[MeasuredRelaxation, Reading]:
    """Read one decay, or one distribution of T2."""
    said: list[Said] = []

    def convert(found: Columns) -> list[np.ndarray]:
        time, amplitude = (heading.text for heading in found.headings)
        said.append(
            Said(
                headings.has("t ?2|relaxation", time),
                headings.has("echo|decay|cpmg|magneti[sz]ation", f"{time} {amplitude}"),
                headings.has(CUMULATIVE, amplitude),
            )
        )
        found.check_heading(1)
        found.note(1, "in any unit")
        return [found.in_unit(0, table.time_unit, "time_unit"), found.numbers(1, "%")]

    reading = read_columns(table.file, Search((TIME, AMPLITUDE), _named(table), table.sheet, as_flag_and_key), convert)
    time_s, amplitude = reading.values[np.argsort(reading.values[:, 0], kind="stable")].T
    if len(time_s) < FEWEST_TIMES or len(set(said)) > 1 or not np.diff(time_s).all():
        raise LietsError(f"{table.path} should hold one curve, of {FEWEST_TIMES} times or more, each of them once.")
    if time_s[0] < 0 or time_s[-1] > LONGEST_S:
        raise LietsError(
            f"{table.path} has times from {time_s[0]:g} to {time_s[-1]:g} s, as no NMR has. Check the unit."
        )
    kind = table.laboratory_curve or _kind(table, said[0], amplitude)
    if kind == "distribution":
        amplitude = np.diff(amplitude, prepend=0) if said[0].is_cumulative else amplitude
        if time_s[0] <= 0 or amplitude.min() < -0.01 * amplitude.max() or amplitude.max() <= 0:
            raise LietsError(f"{table.path} is read as a distribution, whose times and shares are positive. Check it.")
        amplitude = amplitude.clip(0)
    reading.steps.append(f"It is a {'cumulative ' * said[0].is_cumulative}{kind}.")
    return MeasuredRelaxation(table.legend, kind, time_s, amplitude), reading


def _kind(table: NmrTable, said: Said, amplitude: np.ndarray) -> str:
    """A decay starts high and falls. Where the headings and that shape disagree, the user is asked."""
    first, last = (part.mean() for part in np.array_split(amplitude, 8)[::7])
    falls = amplitude[:3].mean() > 0.7 * amplitude.max() and first > last
    if said.is_of_t2 and not said.is_of_echoes and not falls:
        return "distribution"
    if falls and not said.is_cumulative and (said.is_of_echoes or not said.is_of_t2):
        return "decay"
    raise LietsError(
        f"{table.path}: its headings and its shape do not agree on whether it is a decay or a distribution of T2. "
        f"Say which with {as_flag_and_key('laboratory_curve')}."
    )
