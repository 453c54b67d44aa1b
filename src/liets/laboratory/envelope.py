"""An envelope of laboratory permeabilities against porosity, such as that of Fontainebleau sandstone."""

from dataclasses import dataclass

import numpy as np

# Bourbié and Zinszner 1985, J. Geophys. Res. 90, 11524: k = a phi^b, in mD with phi in percent. For each
# range of porosity: a, b, and the lowest and highest multiple of that law among their measurements.
FONTAINEBLEAU = {(0.026, 0.088): (2.75e-5, 7.33, 0.20, 5.7), (0.088, 0.284): (0.303, 3.05, 0.57, 1.56)}


@dataclass(frozen=True)
class Envelope:
    """An envelope is a pair of bounds on permeability.

    Between its rows they are power laws; a repeated porosity is a step.
    """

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


def fontainebleau_envelope() -> Envelope:
    """Return the envelope of Fontainebleau sandstone."""
    rows = [
        [porosity, *(multiple * a * (100 * porosity) ** b for multiple in multiples)]
        for ends, (a, b, *multiples) in FONTAINEBLEAU.items()
        for porosity in ends
    ]
    return Envelope("Fontainebleau, Bourbié & Zinszner 1985", *np.array(rows).T)
