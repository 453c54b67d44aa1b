"""Saturation tables for Eclipse and OPM Flow."""

import textwrap
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.twophase.corey import Corey

HEADINGS = {"SWOF": ("Sw", "krw", "krow", "Pcow"), "SGOF": ("Sg", "krg", "krog", "Pcog")}
PA_PER_BAR = 1e5
DRIER_ROWS = 3
SMALLEST_STEP = 1e-5  # in saturation, that the printed digits keep apart
TOO_FEW = "Too few saturations are resolved to extrapolate a table from. Use finer voxels, or more saturations."
Row = tuple[float, float, float, float, str]  # wetting saturation, its k, the other's, pressure in Pa, and a remark


def saturation_table(keyword: str, process: str, result: dict[str, Any], corey: Corey | None) -> str:
    """One table, from the `summary` of a result."""
    rows = _rows(result[process], corey)
    if keyword == "SGOF":
        rows = [(1 - saturation, other, wetting, *rest) for saturation, wetting, other, *rest in rows[::-1]]  # type: ignore[misc]
    about = (
        f"{process.capitalize()} along {result['axis']}, computed by liets for two fluids, of which one wets strongly. "
        f"Relative to {result['permeability_mD']:.4g} mD. METRIC units: pressure is in bar, for a tension of "
        f"{result['tension_mN_per_m']:g} mN/m and an angle of {result['contact_angle_deg']:g} degrees."
    )
    paragraphs = (about, *(f"Warning: {text}" for text in result["warnings"]))
    lines = [
        f"-- {line}" for text in paragraphs for line in textwrap.wrap(text.encode("ascii", "replace").decode(), 75)
    ]
    lines += [keyword, "--" + "".join(f"{heading:>12}" for heading in HEADINGS[keyword])]
    for saturation, own, other, pressure, remark in rows:
        numbers = f"  {saturation:12.6f}{own:12.5g}{other:12.5g}{pressure / PA_PER_BAR:12.5g}"
        lines.append(numbers + f"  -- extrapolated: {remark}" * bool(remark))
    return "\n".join([*lines, "/", ""])


def _rows(curves: dict[str, Any], corey: Corey | None) -> list[Row]:
    """By rising wetting saturation, from where the wetting fluid stops flowing to where it is alone."""
    keys = "wetting_saturation", "k_wetting", "k_nonwetting", "pressure_Pa"
    points = sorted(zip(*map(curves.__getitem__, keys), strict=True), key=lambda point: point[0])
    if not points:
        raise LietsError("No path crosses the rock along this axis. Try another.")
    if corey is None and (points[0][1] or any(point[1] is None for point in points)):
        raise LietsError(TOO_FEW)
    rows: list[Row] = []
    for saturation, wetting, other, pressure in reversed(points):
        if wetting is None and corey:
            fitted = min(float(corey.wetting(np.array(saturation))), rows[-1][1] if rows else 1)
            fitted *= saturation > points[0][0]
            rows.append((saturation, fitted, other, pressure, "wetting k, by Corey"))
        else:
            rows.append((saturation, wetting, other, pressure, ""))
    if corey and rows[-1][1]:
        driest, last = rows[-1], max(min(corey.wetting_residual, rows[-1][0] - 10 * SMALLEST_STEP), 0)
        for saturation in np.linspace(driest[0], last, DRIER_ROWS + 1)[1:]:
            wetting = min(float(corey.wetting(saturation)), driest[1]) * (saturation > last)
            other = max(float(corey.nonwetting(saturation)), driest[2])
            rows.append((saturation, wetting, other, driest[3], "Corey; pressure held"))
    if rows[0][0] < 1:
        rows.insert(0, (1.0, 1.0, 0.0, rows[0][3], "to full saturation"))
    rows.reverse()
    kept = rows[:1]
    for row in rows[1:]:
        if row[0] - kept[-1][0] >= SMALLEST_STEP:
            kept.append(row)
    return kept
