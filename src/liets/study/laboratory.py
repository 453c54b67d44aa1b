"""The laboratory envelope and points that permeabilities are judged against."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.io.laboratory import read_table
from liets.study.config import Laboratory, Table

# Bourbié and Zinszner 1985, J. Geophys. Res. 90, 11524: k = a phi^b, in mD with phi in percent. For each
# range of porosity: a, b, and the lowest and highest multiple of that law among their measurements.
FONTAINEBLEAU = {(0.026, 0.088): (2.75e-5, 7.33, 0.20, 5.7), (0.088, 0.284): (0.303, 3.05, 0.57, 1.56)}


@dataclass(frozen=True)
class Envelope:
    """Bounds on permeability. Between its rows they are power laws; a repeated porosity is a step."""

    label: str
    porosity: np.ndarray
    lower_mD: np.ndarray
    upper_mD: np.ndarray

    def bounds(self, porosity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper permeability, NaN outside the envelope's porosities."""
        with np.errstate(divide="ignore"):
            at, known = np.log(porosity), np.log(self.porosity)
        lower, upper = (np.interp(at, known, np.log(k), np.nan, np.nan) for k in (self.lower_mD, self.upper_mD))
        return np.exp(lower), np.exp(upper)


def load_envelope(laboratory: Laboratory) -> Envelope:
    """The user's envelope, or that of Fontainebleau sandstone."""
    table = laboratory.envelope
    if table is None:
        rows = [
            [porosity, *(multiple * a * (100 * porosity) ** b for multiple in multiples)]
            for ends, (a, b, *multiples) in FONTAINEBLEAU.items()
            for porosity in ends
        ]
        return Envelope("Fontainebleau, Bourbié & Zinszner 1985", *np.array(rows).T)
    values = _read(table, ("lower", "upper"))
    porosity, lower, upper = values[np.argsort(values[:, 0], kind="stable")].T
    if porosity[0] == porosity[-1] or (lower <= 0).any() or (lower > upper).any():
        raise LietsError(f"{table.path}: an envelope needs two or more porosities, each with 0 < lower <= upper.")
    return Envelope(_label(table), porosity, lower, upper)


def load_points(laboratory: Laboratory) -> list[tuple[str, float, float]]:
    """Label, porosity and permeability in mD of each of the user's measurements."""
    return [(_label(t), phi, k) for t in laboratory.points for phi, k in _read(t, ("permeability",)).tolist()]


def _read(table: Table, permeabilities: tuple[str, ...]) -> np.ndarray:
    columns = {str(role): heading for role, heading in table.columns.items()}
    path = Path(table.path).expanduser()
    return read_table(path, permeabilities, table.porosity_unit, table.permeability_unit, columns)


def _label(table: Table) -> str:
    return table.label or Path(table.path).stem
