"""A laboratory's mercury injection curve."""

import re
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.io.laboratory import Reading, headings, read_columns
from liets.io.laboratory.quantities import Columns

PASCALS = {"psi": 6894.757, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "Pa": 1.0}
SPELLINGS = {"psi": "psi[ag]?", "kPa": "k ?pa", "MPa": "m ?pa", "bar": "bar[as]?", "Pa": r"(?<!\b[km] )pa"}
OVERSHOOT = 0.02  # of saturation beyond 0 and 1, as corrections leave it


def read_mercury(
    path: Path,
    pressure_unit: str | None = None,
    saturation_unit: str | None = None,
    columns: dict[str, str] | None = None,
    sheet: str | None = None,
) -> Reading:
    """Rows of pressure in Pa and wetting saturation. Whose saturation the table holds shows in its trend."""

    def convert(table: Columns) -> list[np.ndarray]:
        said = headings.words(table.header[0])
        units = {unit for unit, spelt in SPELLINGS.items() if unit == pressure_unit or re.search(rf"\b{spelt}\b", said)}
        if len(units) != 1 or "log" in said.split():
            raise LietsError(
                f"{table.where}: '{table.header[0]}' needs exactly one unit of {', '.join(PASCALS)}. Put it in the "
                "heading, or set pressure_unit."
            )
        table.units[0] = units.pop()
        # Unlike porosities, saturations reach 1, and in percent they pass through fractions of it.
        by_values = "percent" if table.numbers(1, "%").max() > 1 + OVERSHOOT else "fraction"
        unit = saturation_unit or (None if headings.units(table.header[1]) else by_values)
        pressure, saturation = table.numbers(0), table.share(1, unit, "saturation")
        for index in np.flatnonzero(pressure < 0):
            table.refuse(int(index), 0, "is negative. Correct it, or empty the cell")
        for index in np.flatnonzero((saturation < -OVERSHOOT) | (saturation > 1 + OVERSHOOT)):
            table.refuse(int(index), 1, "is no saturation: it must lie between 0 and 1, or 100%. Check the unit")
        return [pressure * PASCALS[table.units[0]], saturation.clip(0, 1)]

    reading = read_columns(path, ("pressure", "saturation"), convert, columns or {}, sheet)
    values, doubts = reading.values[:: -1 if reading.values[:, 0].argmax() == 0 else 1], list(reading.warnings)
    turn = int(np.append(np.flatnonzero(np.diff(values[:, 0]) < 0), len(values) - 1)[0]) + 1
    if turn < len(values):
        doubts.append(
            f"The pressure falls after {turn} of {len(values)} rows, as in withdrawal. The rest are left out."
        )
    pressure, saturation = values[:turn].T
    if turn < 3 or saturation[0] == saturation[-1]:
        raise LietsError(
            f"{path} needs three or more rows of rising pressure, over which the saturation changes. Sort it."
        )
    rises = saturation[-1] > saturation[0]
    step = (
        "The saturation rises with pressure, so it is mercury's."
        if rises
        else "The saturation falls with pressure, so it is air's."
    )
    return Reading(np.column_stack([pressure, 1 - saturation if rises else saturation]), [*reading.steps, step], doubts)
