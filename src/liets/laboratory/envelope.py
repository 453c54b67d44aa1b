"""An envelope of measured permeability against porosity, such as that of Fontainebleau sandstone."""

from dataclasses import dataclass

import numpy as np

# Bourbié and Zinszner 1985, J. Geophys. Res. 90, 11524: k = a phi^b, in mD with phi in percent. For each
# range of porosity: a, b, and the lowest and highest multiple of that law among their measurements.
FONTAINEBLEAU = {(0.026, 0.088): (2.75e-5, 7.33, 0.20, 5.7), (0.088, 0.284): (0.303, 3.05, 0.57, 1.56)}


@dataclass(frozen=True)
class Envelope:
    """Lower and upper bounds on permeability, tabulated at rising porosities.

    Between two porosities each bound is a power law. A repeated porosity makes a step.
    """

    label: str
    porosity: np.ndarray
    lower_mD: np.ndarray
    upper_mD: np.ndarray

    def bounds(self, porosity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and upper permeability in mD at each `porosity`, with NaN outside the envelope's range."""
        with np.errstate(divide="ignore"):
            wanted = np.log(porosity)
            known = np.log(self.porosity)
        lower = np.interp(wanted, known, np.log(self.lower_mD), np.nan, np.nan)
        upper = np.interp(wanted, known, np.log(self.upper_mD), np.nan, np.nan)
        return np.exp(lower), np.exp(upper)


def fontainebleau_envelope() -> Envelope:
    """Return the range of permeability against porosity that was measured in Fontainebleau sandstone."""
    rows = []
    for porosities, (a, b, lowest, highest) in FONTAINEBLEAU.items():
        for porosity in porosities:
            power = (100 * porosity) ** b
            rows.append([porosity, lowest * a * power, highest * a * power])
    return Envelope("Fontainebleau, Bourbié & Zinszner 1985", *np.array(rows).T)
