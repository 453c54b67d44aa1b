"""Split a core plug's porosity between open pores, which the voxels resolve, and a microporous lining on the grains.

The lining holds the pores that are too fine for the voxels: the tail of a mercury curve, or the pores between the
fines of a sieve analysis. Its permeability follows from its median throat by the Katz-Thompson relation,
k = d² / (226 F), with Archie's law for its formation factor F.
"""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from liets.fitting.intrusion import Intrusion
from liets.fitting.space import rounded
from liets.generation.grading import Sieve, diameters_by_weight
from liets.properties.nmr.settings import BULK_T2_S, USUAL_RELAXIVITY_UM_PER_S
from liets.units import in_millidarcy

LINING = "2"  # the lining's label in the grown image
LINING_POROSITY = 0.5  # assumed, as for loose clay or silt
LINING_EXPONENT = 2  # Archie's cementation exponent
LEAST_LINING = 0.02  # the smallest share of the pore volume that gets a lining
LEAST_OPEN_POROSITY = 0.06  # the lowest at which the pores of grown rocks still percolate
MOST_BETWEEN_GRAINS = 0.85  # the largest share of the bulk volume that open pores and lining may take together
# The radius of mercury's menisci, in voxels, when it has filled a quarter of the pores. The least resolved is 1.
FIRST_QUARTILE_VOXELS = 2.5
# The smallest and largest grains that are grown, relative to the median diameter.
FINEST_GRAIN = 1 / 3.5
COARSEST_GRAIN = 2.5
THROAT_OF_GRAIN = 0.3  # the ratio of throat diameter to grain diameter in a loose pack
THROAT_STEPS = 12  # of equal volume, in the lining's distribution of throat sizes
KATZ_THOMPSON = 226  # a throat's diameter squared, divided by permeability times formation factor


class Lining(NamedTuple):
    """A microporous phase that coats the grains, and holds the pores that are too fine for the voxels."""

    share: float  # of the total pore volume
    throat_diameters_um: list[float]  # from wide to narrow, at equal steps of the lining's pore volume
    wanted_share: float  # the share that the data ask for, before it is capped to leave room for open pores and grains


@dataclass(frozen=True)
class Core:
    """The measured properties of one core plug, to which a family of recipes is fitted. `porosity` is the total."""

    porosity: float
    permeability_mD: float | None = None
    formation_factor: float | None = None
    mercury: Intrusion | None = None
    sieve: Sieve | None = None
    grain_diameter_um: float | None = None

    @functools.cached_property
    def lining(self) -> Lining | None:
        """The microporous lining that holds the pores too fine for the voxels, or None if there are hardly any.

        Those pores are the tail of the mercury curve or, without such a curve, lie between the sieve analysis's fines.
        """
        if self.mercury:
            wanted = self.mercury.saturation_at(FIRST_QUARTILE_VOXELS * self.mercury.pressure_at(0.75))
        else:
            fines = len(self._fines_um) / len(self._diameters_um) if self.sieve else 0
            wanted = fines * (1 - self.porosity) * LINING_POROSITY / (1 - LINING_POROSITY) / self.porosity
        room = (MOST_BETWEEN_GRAINS / self.porosity - 1) * LINING_POROSITY / (1 - LINING_POROSITY)
        share = min(wanted, 1 - LEAST_OPEN_POROSITY / self.porosity, room)
        if share < LEAST_LINING:
            return None
        steps = np.linspace(1, 0, THROAT_STEPS + 1)
        if self.mercury:
            throats = [self.mercury.throat_um(share * step) for step in steps]
        else:
            throats = (THROAT_OF_GRAIN * np.quantile(self._fines_um, steps)).tolist()
        return Lining(share, [rounded(each) for each in throats], wanted)

    @functools.cached_property
    def _diameters_um(self) -> np.ndarray:
        """The sieve analysis's grain diameters from fine to coarse, each for an equal share of the weight."""
        return np.array(diameters_by_weight(None, 0, self.sieve))

    @functools.cached_property
    def _fines_um(self) -> np.ndarray:
        """The grain diameters of the sieve analysis that are too small to be grown as grains."""
        return np.asarray(self._diameters_um[self._diameters_um < FINEST_GRAIN * np.median(self._diameters_um)])

    @property
    def unresolved_share(self) -> float:
        """The fraction of the total pore volume that lies in the microporous lining."""
        return self.lining.share if self.lining else 0.0

    @property
    def open_porosity(self) -> float:
        """The porosity that the voxels resolve: the total porosity without the pores of the microporous lining."""
        return round(self.porosity * (1 - self.unresolved_share), 4)

    @property
    def lining_fraction(self) -> float:
        """The fraction of the bulk volume that the microporous lining takes, with its own solid and pores."""
        return round(self.porosity * self.unresolved_share / LINING_POROSITY, 4)

    @property
    def median_grain_um(self) -> float | None:
        """The median grain diameter in µm, without a sieve analysis's fines, or None if no grain size was given."""
        if not self.sieve:
            return self.grain_diameter_um
        return float(np.median(self._diameters_um[len(self._fines_um) :]))

    def grown_sieve(self) -> list[list[float]]:
        """Return the sieve curve with which grains are grown, as pairs of an opening in µm and the fraction passing.

        The measured curve's fines are left out, and grains too coarse for a trial rock are made smaller.
        """
        diameters = self._diameters_um[len(self._fines_um) :]
        shares = np.linspace(0, 1, 21)
        openings = np.quantile(diameters.clip(max=COARSEST_GRAIN * np.median(diameters)), shares)
        passing = {rounded(opening): round(share, 2) for opening, share in zip(openings, shares.tolist(), strict=True)}
        pairs = [[opening, share] for opening, share in passing.items()]
        finest = min(passing)
        if passing[finest] > 0:  # start the curve at 0
            pairs.insert(0, [finest * 0.99, 0.0])
        return pairs

    def materials(self) -> dict[str, dict[str, Any]]:
        """Return the material properties of the microporous lining, keyed by its label, or {} if there is no lining.

        The lining's permeability and T2 are those of its median throat.
        """
        if not self.lining:
            return {}
        throat_um = float(np.median(self.lining.throat_diameters_um))
        material = {
            "porosity": LINING_POROSITY,
            "permeability_mD": rounded(in_millidarcy(LINING_POROSITY**LINING_EXPONENT / KATZ_THOMPSON, throat_um)),
            "cementation_exponent": LINING_EXPONENT,
            "throat_diameters_um": self.lining.throat_diameters_um,
            "t2_s": max(1e-6, rounded(1 / (4 * USUAL_RELAXIVITY_UM_PER_S / throat_um + 1 / BULK_T2_S))),
            "bulk_modulus_GPa": 0,
            "shear_modulus_GPa": 0,
        }
        return {LINING: material}

    def in_words(self) -> list[str]:
        """Return sentences for the user on how the mercury curve and the sieve analysis were prepared for the fit."""
        steps = []
        if self.mercury:
            steps.append(self.mercury.in_words())
        if self.sieve:
            finest_um = FINEST_GRAIN * float(np.median(self._diameters_um))
            steps.append(
                f"Of the sieve analysis's weight, the {len(self._fines_um) / len(self._diameters_um):.0%} under "
                f"{finest_um:.3g} µm is too fine to grow as grains. No grain is grown larger than "
                f"{self.grown_sieve()[-1][0]:g} µm."
            )
        if self.lining:
            place = "lies behind throats too narrow for the voxels" if self.mercury else "lies between the fine grains"
            steps.append(
                f"The {self.lining.share:.0%} of the pore volume that {place} is modelled as a porous lining on the "
                f"grains, label {LINING}. The lining is assumed to have a porosity of {LINING_POROSITY}, and to bear "
                f"no load. The resolved porosity is {self.open_porosity:g}, and the total with the lining's pores is "
                f"{self.porosity:g}."
            )
        return steps
