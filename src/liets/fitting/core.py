"""The numbers of a core report, split between what the voxels resolve and a porous lining that holds the rest."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from liets.fitting.intrusion import Intrusion
from liets.fitting.space import rounded
from liets.generation.grading import Sieve, diameters_by_weight
from liets.properties.nmr.settings import BULK_T2_S, USUAL_RELAXIVITY_UM_PER_S
from liets.units import in_millidarcy

LINING = "2"  # its label
LINING_POROSITY = 0.5  # assumed, as of loose clay or silt
LINING_EXPONENT = 2  # Archie's
LEAST_LINING = 0.02  # of the pores
LEAST_OPEN_POROSITY = 0.06  # at which the grown rocks still conduct
MOST_BETWEEN_GRAINS = 0.85  # of the rock, for open pores and lining together
FIRST_QUARTILE_VOXELS = 2.5  # the radius of mercury's menisci there. The voxels hold none under 1
FINEST_GRAIN = 1 / 3.5  # of the median diameter, that is grown as a grain
COARSEST_GRAIN = 2.5
THROAT_OF_GRAIN = 0.3  # in a loose pack
THROAT_STEPS = 12
KATZ_THOMPSON = 226  # a throat's diameter squared, over permeability times formation factor


class Lining(NamedTuple):
    """A porous phase on the grains."""

    share: float  # of all the pores
    throat_diameters_um: list[float]
    wanted_share: float  # before the open pores were left their least


@dataclass(frozen=True)
class Core:
    """What is known of a plug. The porosity is the total."""

    porosity: float
    permeability_mD: float | None = None
    formation_factor: float | None = None
    mercury: Intrusion | None = None
    sieve: Sieve | None = None
    grain_diameter_um: float | None = None

    @functools.cached_property
    def lining(self) -> Lining | None:
        """The pores that mercury enters beyond the voxels or, without that curve, those between a sieve's fines."""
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
        return np.array(diameters_by_weight(None, 0, self.sieve))

    @functools.cached_property
    def _fines_um(self) -> np.ndarray:
        return np.asarray(self._diameters_um[self._diameters_um < FINEST_GRAIN * np.median(self._diameters_um)])

    @property
    def unresolved_share(self) -> float:
        """The share of the pores that lies in the lining."""
        return self.lining.share if self.lining else 0.0

    @property
    def open_porosity(self) -> float:
        """The porosity of the voxels."""
        return round(self.porosity * (1 - self.unresolved_share), 4)

    @property
    def lining_fraction(self) -> float:
        """The lining's share of the rock."""
        return round(self.porosity * self.unresolved_share / LINING_POROSITY, 4)

    @property
    def median_grain_um(self) -> float | None:
        """The diameter of the grains that are grown, if it is known."""
        return float(np.median(self._diameters_um[len(self._fines_um) :])) if self.sieve else self.grain_diameter_um

    def grown_sieve(self) -> list[list[float]]:
        """Return the sieve without its fines, and with grains that a trial rock could not hold made smaller."""
        diameters = self._diameters_um[len(self._fines_um) :]
        shares = np.linspace(0, 1, 21)
        openings = np.quantile(diameters.clip(max=COARSEST_GRAIN * np.median(diameters)), shares)
        passing = {rounded(opening): round(share, 2) for opening, share in zip(openings, shares.tolist(), strict=True)}
        return [[min(passing) * 0.99, 0.0]] * (passing[min(passing)] > 0) + [[*pair] for pair in passing.items()]

    def materials(self) -> dict[str, dict[str, Any]]:
        """Return the lining's material, by its label. Its permeability and T2 are those of its median throat."""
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
        """Say what was made of the curves."""
        steps = [self.mercury.in_words()] if self.mercury else []
        if self.sieve:
            median, sizes = float(np.median(self._diameters_um)), self._diameters_um
            steps.append(
                f"Of the sieve's weight, the {len(self._fines_um) / len(sizes):.0%} under {FINEST_GRAIN * median:.3g} "
                f"µm is too fine to grow as grains, and none is grown over {self.grown_sieve()[-1][0]:g} µm."
            )
        if self.lining:
            source = "mercury enters beyond what the voxels resolve" if self.mercury else "lie between those fines"
            steps.append(
                f"The {self.lining.share:.0%} of the pores that {source} are a porous lining, label {LINING}. It is "
                f"taken to have a porosity of {LINING_POROSITY}, and to bear no load. So the voxels have a porosity of "
                f"{self.open_porosity:g}, and with their materials {self.porosity:g}."
            )
        return steps
