"""Saturation tables for Eclipse and OPM Flow."""

import textwrap
from typing import Any, NamedTuple

import numpy as np

from liets.errors import LietsError, check_choice
from liets.materials.fluids import Fluids
from liets.properties.twophase.corey import Corey
from liets.properties.twophase.let import points_of
from liets.properties.twophase.settings import PRESSURE_UNITS
from liets.properties.twophase.wettability import has_oil_wet_walls

HEADINGS = {"SWOF": ("Sw", "krw", "krow", "Pcow"), "SGOF": ("Sg", "krg", "krog", "Pcog")}
HELD = "pressure held"
DRIER_ROWS = 3
SMALLEST_STEP = 1e-5  # in saturation, that the printed digits keep apart
SMALLEST_K = 2e-6  # simulators take 1e-6 and less for 0, which would move a residual saturation
DEFAULT_NSSFUN = 20
GAS_BESIDE_WATER = (
    "It goes with the SWOF table in a three-phase deck, so krog is the liquid's value times the highest krow. For gas "
    "and one liquid alone, divide krog by its first value."
)
TOO_FEW = "Too few saturations are resolved to extrapolate a table from. Use finer voxels, or more saturations."


class Row(NamedTuple):
    """One state of the two fluids."""

    saturation: float  # of the wetting one
    wetting: float
    nonwetting: float
    pressure_Pa: float
    extrapolated: tuple[str, ...] = ()


def check_wettability(pair: Fluids) -> None:
    """Raise unless the fluid that the tables take for the wetting one is so."""
    if pair.is_reversed:
        raise LietsError(
            f"{pair.reversal()}, and these tables are for a rock that water wets. Give an angle under 90°, or take "
            "the curves without a table."
        )


class Tables:
    """The simulator's tables of one process, from the `summary` of a result."""

    def __init__(self, result: dict[str, Any], process: str, units: str) -> None:
        self.pair = Fluids.of(result)
        check_wettability(self.pair)
        check_choice("units", units, PRESSURE_UNITS)
        self.result, self.process, self.units = result, process, units
        self.rows = _rows(result[process])
        if result.get("flooding"):
            self.rows = _without_stopping_pressures(self.rows, result, process)

    def swof(self) -> str:
        """Return the table in which water wets, and oil does not."""
        return self._text("SWOF", self.rows, self._residual("oil"))

    def sgof(self, beside_swof: bool) -> str:
        """Return the table in which the liquid wets, and gas does not.

        Beside SWOF that liquid is oil, and the water that never moves.
        """
        own = self._of_gas(beside_swof)
        alone = "It is for gas and one liquid. With water as a third phase, write SWOF and SGOF together."
        use = GAS_BESIDE_WATER if beside_swof else alone
        return own._text("SGOF", as_gas_rows(own.rows, beside_swof), f"{own._residual('gas')} {use}")

    def _of_gas(self, beside_swof: bool) -> "Tables":
        """Return these tables or, where gas would take the place of an oil that wets the rock, a water-wet flood's."""
        flooding, is_of_oil = self.result.get("flooding"), beside_swof or self.pair.fluids == "oil-water"
        if not (flooding and is_of_oil and self.process == "imbibition" and has_oil_wet_walls(flooding)):
            return self
        if not (curves := self.result.get("imbibition_of_gas")):
            raise LietsError("Oil wets the rock in this flood, and gas does not. For SGOF, compute the flood again.")
        own = {"imbibition": curves, "trapped_saturation": 1 - curves["wetting_saturation"][-1], "flooding": None}
        return Tables(self.result | own, self.process, self.units)

    def _residual(self, fluid: str) -> str:
        trapped = f"{self.result['trapped_saturation']:.3f}"
        if self.process == "imbibition":
            return f"The residual {fluid} saturation is {trapped}."
        return f"It is for {fluid} that enters. Where {fluid} is flooded out, use imbibition, which leaves {trapped}."

    def _text(self, keyword: str, rows: list[Row], remark: str) -> str:
        result = self.result
        header = comments(
            f"{self.process.capitalize()} along {result['axis']}, computed by liets {model_of(result, self.process)}. "
            f"{scales_of(result)} {self.units.upper()} units: pressure is in {PRESSURE_UNITS[self.units][0]}.",
            "These are the computed points. For smooth tables with a range, see --simulator, or a study's folder of "
            "that name.",
            f"{connate_water_of(result)} The wetting saturation starts at {self.rows[0].saturation:.3f}.",
            remark,
            f"TABDIMS needs an NSSFUN (item 3) of {len(rows)} or more, as in:",
            f"TABDIMS  1 1 {max(len(rows), DEFAULT_NSSFUN)} /",
            *(f"Warning: {text}" for text in result["warnings"]),
        )
        return "\n".join([*header, keyword, *table_lines(keyword, rows, self.units), ""])


def model_of(result: dict[str, Any], process: str) -> str:
    """Say how a result's curves were made."""
    if not (flooding := result.get("flooding")):
        return "for two fluids, of which one wets strongly"
    if process == "drainage":
        return "on a pore network that is still water-wet, whatever the angles of a later flood"
    text = "on a pore network, where water advances at {:g} to {:g} degrees".format(*flooding["advancing_angle_deg"])
    if share := flooding["oil_wet_fraction"]:
        text += ", but in {:g} of the pores at {:g} to {:g}".format(share, *flooding["oil_wet_angle_deg"])
    return text


def scales_of(result: dict[str, Any]) -> str:
    """Say what a result's permeabilities and pressures are scaled by."""
    return (
        f"Relative to {result['permeability_mD']:.4g} mD, and for a tension of {result['tension_mN_per_m']:g} mN/m "
        f"and an angle of {result['contact_angle_deg']:g} degrees."
    )


def connate_water_of(result: dict[str, Any]) -> str:
    """Say which pores a result's saturations are of."""
    share, sealed = result["connate_water"], (result.get("network") or {}).get("sealed_pores", 0)
    text = "Saturations are of the pores that the rock shows, and nothing is added for finer ones."
    if share:
        porosity = result["porosity"] / (1 - share)
        text = f"Connate water fills {share:g} of the pores, which makes the porosity {porosity:.4f}."
    if sealed >= 0.0005:
        text += f" Clay and sealed pores hold {(1 - share) * sealed:.3f}, which never moves."
    return text


def as_gas_rows(rows: list[Row], beside_swof: bool) -> list[Row]:
    """Mirror a table: gas takes the place of oil, and the liquid that of water."""
    top = rows[0].nonwetting if beside_swof else 1
    mirrored = [
        row._replace(saturation=1 - row.saturation, wetting=row.nonwetting, nonwetting=top * row.wetting)
        for row in reversed(rows)
    ]
    if beside_swof:
        # Flow subtracts the two tables' ends from 1, and stops if rounding leaves less than no oil.
        mirrored[-1] = mirrored[-1]._replace(saturation=mirrored[-1].saturation - SMALLEST_STEP / 10)
    return mirrored


def comments(*paragraphs: str) -> list[str]:
    """Return the lines that say these in a deck."""
    return [f"-- {line}" for text in paragraphs for line in textwrap.wrap(in_ascii(text), 75)]


def table_lines(keyword: str, rows: list[Row], units: str) -> list[str]:
    """Return the lines of one table, from its headings to its slash."""
    lines = ["--" + "".join(f"{heading:>12}" for heading in HEADINGS[keyword])]
    for saturation, own, other, pressure, extrapolated in rows:
        numbers = f"  {saturation:12.6f}{_k(own)}{_k(other)}{pressure / PRESSURE_UNITS[units][1] + 0.0:12.5g}"
        lines.append(f"{numbers}  -- extrapolated: {'; '.join(extrapolated)}" if extrapolated else numbers)
    return [*lines, "/"]


def in_ascii(text: str) -> str:
    """Return the text on one line, in letters that any simulator reads."""
    words = text.replace("°", " degrees").replace("µ", "u").encode("ascii", "replace").decode()
    return "".join(letter if letter.isprintable() else " " for letter in words)


def _without_stopping_pressures(rows: list[Row], result: dict[str, Any], process: str) -> list[Row]:
    """A network's last few films move only at the pressure where we stop. Hold it from where the saturation does."""
    drainage, own = points_of(result["drainage"]), points_of(result[process])
    if not (drainage and own):
        return rows
    highest, lowest = drainage.pressure_near_end(is_dry=True), min(own.pressure_near_end(is_dry=False), 0)
    held = [min(max(row.pressure_Pa, lowest), highest) for row in rows]
    return [
        row
        if pressure == row.pressure_Pa
        else row._replace(pressure_Pa=pressure, extrapolated=(*row.extrapolated, HELD))
        for row, pressure in zip(rows, held, strict=True)
    ]


def _k(value: float) -> str:
    return f"{value and max(value, SMALLEST_K):12.5g}"


def _rows(curves: dict[str, Any]) -> list[Row]:
    """List the rows by rising wetting saturation, from where the wetting fluid stops flowing to where it is alone."""
    keys = "wetting_saturation", "k_wetting", "k_nonwetting", "pressure_Pa", "k_nonwetting_extrapolated"
    points = sorted(zip(*map(curves.__getitem__, keys), strict=True), key=lambda point: point[0])
    if points and (points[0][1] or 1) < SMALLEST_K:  # only films are left
        points[0] = (points[0][0], 0.0, *points[0][2:])
    corey = Corey(**curves["corey"]) if curves["corey"] else None
    if not points:
        raise LietsError("No path crosses the rock along this axis. Try another.")
    if corey is None and (points[0][1] or any(point[1] is None for point in points)):
        raise LietsError(TOO_FEW)
    rows: list[Row] = []  # from wet to dry
    for saturation, wetting, other, pressure, is_bridged in reversed(points):
        remarks: tuple[str, ...] = ("non-wetting k, to its residual",) if is_bridged else ()
        if wetting is None and corey:
            wetting, how = _wetting_k(corey, saturation, rows[-1].wetting if rows else 1, saturation == points[0][0])
            remarks = (how, *remarks)
        rows.append(Row(saturation, wetting, other, pressure, remarks))
    if corey and rows[-1].wetting:
        rows += _drier_rows(rows[-1], corey)
    if rows[0].saturation < 1:
        rows.insert(0, Row(1.0, 1.0, 0.0, rows[0].pressure_Pa, ("to full saturation",)))
    return _kept_apart(rows[::-1])


def _wetting_k(corey: Corey, saturation: float, most: float, is_driest: bool) -> tuple[float, str]:
    """Return Corey's value, unless that would rise towards the dry end or not reach 0 there, and say which."""
    fitted = float(corey.wetting(np.array(saturation)))
    if is_driest and fitted:
        return 0.0, "wetting k set to 0"
    return (fitted, "wetting k, by Corey") if fitted <= most else (most, "wetting k held")


def _drier_rows(driest: Row, corey: Corey) -> list[Row]:
    """Continue the rows on to where the wetting fluid stops."""
    rows, last = [], max(min(corey.wetting_residual, driest.saturation - 10 * SMALLEST_STEP), 0)
    for saturation in np.linspace(driest.saturation, last, DRIER_ROWS + 1)[1:]:
        wetting, how = _wetting_k(corey, saturation, driest.wetting, saturation <= last)
        other = max(fitted := float(corey.nonwetting(saturation)), driest.nonwetting)
        remarks = how, "non-wetting k, by Corey" if other == fitted else "non-wetting k held", HELD
        rows.append(Row(saturation, wetting, other, driest.pressure_Pa, remarks))
    return rows


def _kept_apart(rows: list[Row]) -> list[Row]:
    """Return the rows with saturations as they are printed.

    Of rows that crowd together, the first stays, or else the very last.
    """
    first, *between, last = (row._replace(saturation=round(row.saturation, 6)) for row in rows)
    kept = [first]
    for row in between:
        if kept[-1].saturation + SMALLEST_STEP <= row.saturation <= last.saturation - SMALLEST_STEP:
            kept.append(row)
    return [*kept, last]
