"""What both models of relative permeability give."""

import functools
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from liets.errors import check_choice, without_effect
from liets.materials.fluids import PROCESSES, Fluids, Process, with_connate_water
from liets.properties.twophase.corey import Corey
from liets.properties.twophase.decks import Tables
from liets.properties.twophase.let import Let
from liets.properties.twophase.settings import VISCOSITY_RATIO, Units
from liets.properties.twophase.smooth_decks import pyscal_table, simulator_files
from liets.properties.twophase.tables import RELPERM
from liets.properties.twophase.wettability import wettability_given
from liets.showing import Drawing, Result, TableContents

ONLY_REGION = "rock"
PERCOLATION_EXPONENT = 2  # of conductance near its threshold, in 3D


@dataclass(frozen=True)
class Curves:
    """One process, in its order. ``k_wetting`` is None where only unresolved films would conduct.

    Late in imbibition the non-wetting fluid no longer crosses the image, but still leaves it. There ``k_nonwetting``
    is extrapolated to 0 at the trapped saturation, and ``k_nonwetting_extrapolated`` is true.

    The network model adds the ``resistivity_index`` at each point, Archie's ``saturation_exponent``, and the standard
    deviation of each k over the seeds.
    """

    wetting_saturation: list[float]
    k_wetting: list[float | None]
    k_nonwetting: list[float]
    pressure_Pa: list[float]
    corey: Corey | None
    k_nonwetting_extrapolated: list[bool] = field(default_factory=list)
    resistivity_index: list[float | None] | None = None
    saturation_exponent: float | None = None
    k_wetting_scatter: list[float] | None = None
    k_nonwetting_scatter: list[float] | None = None
    let: Let | None = None

    def in_core(self, connate_water: float) -> "Curves":
        """Return the same, on the saturations of a core."""
        saturations = [with_connate_water(saturation, connate_water) for saturation in self.wetting_saturation]
        return replace(self, wetting_saturation=saturations, corey=self.corey and self.corey.in_core(connate_water))


@dataclass(frozen=True, kw_only=True)
class RelativePermeability(Result):
    """Each fluid's permeability, over the rock's ``permeability_mD``.

    Attributes
    ----------
    drainage, imbibition
        Each has the lists ``wetting_saturation``, ``k_wetting``, ``k_nonwetting`` and ``pressure_Pa``, the marks
        ``k_nonwetting_extrapolated``, and the fits ``corey`` and ``let``.
    initial_nonwetting_saturation, trapped_saturation
        Of the non-wetting fluid, after drainage and after imbibition. The second is the residual of the tables.
    remaining_oil_at_95_percent_cut, remaining_oil_at_99_percent_cut
        The mean saturation that a flood has left by then, with the smooth curves and that ``viscosity_ratio``.
    uncertainty
        With ``uncertainty=True``: the ``low``, ``base`` and ``high`` cases, and what was ``varied`` to find them.
    method
        With ``"network"``, "wetting" is the water whatever the angles, "imbibition" is the whole waterflood, the curves
        are means over the seeds, and the rest of these are given.
    second_drainage
        After the waterflood.
    imbibition_of_gas
        Where oil wets some walls: one flood with water-wet ones. Gas wets no rock, so its table is made from this.
    amott_water_index, amott_oil_index, amott_harvey_index
        The share of each fluid's uptake that is spontaneous, and the first less the second.
    scatter
        The standard deviations of ``trapped_saturation`` and ``amott_harvey_index`` over several seeds.
    network, flooding
        Its method, its size and its share of ``sealed_pores``; the angles and other settings that were used.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> flood = liets.relperm(rock, method="network", seeds=1)
    >>> "SWOF" in flood.swof("imbibition")
    True
    """

    axis: str
    fluids: str = "oil-water"
    connate_water: float = 0.0
    tension_mN_per_m: float
    contact_angle_deg: float
    porosity: float
    permeability_mD: float
    initial_nonwetting_saturation: float
    trapped_saturation: float
    drainage: Curves
    imbibition: Curves
    warnings: list[str]
    pictures: dict[str, np.ndarray] = field(repr=False, compare=False)
    method: str = "image"
    second_drainage: Curves | None = None
    imbibition_of_gas: Curves | None = None
    amott_water_index: float | None = None
    amott_oil_index: float | None = None
    amott_harvey_index: float | None = None
    scatter: dict[str, float] | None = None
    network: dict[str, Any] | None = None
    flooding: dict[str, Any] | None = None
    viscosity_ratio: float = VISCOSITY_RATIO
    remaining_oil_at_95_percent_cut: float | None = None
    remaining_oil_at_99_percent_cut: float | None = None
    uncertainty: dict[str, Any] | None = field(default=None, repr=False)
    voxel_size_um: float | None = field(default=None, repr=False, compare=False)  # of the pictures

    def summary(self) -> dict[str, Any]:
        """Return everything but the pictures."""
        return {name: value for name, value in asdict(self).items() if name not in ("pictures", "voxel_size_um")}

    @property
    def pair(self) -> Fluids:
        """The two fluids."""
        return Fluids(self.fluids, self.tension_mN_per_m, self.contact_angle_deg)

    def swof(self, process: Process = "drainage", units: Units = "metric") -> str:
        """Return the points as the keyword SWOF for Eclipse and OPM Flow, with water as the wetting fluid."""
        return self._deck_tables(process, units).swof()

    def sgof(self, process: Process = "drainage", units: Units = "metric") -> str:
        """Return the points as the keyword SGOF, for gas and one liquid."""
        return self._deck_tables(process, units).sgof(beside_swof=False)

    def swof_and_sgof(self, process: Process = "drainage", units: Units = "metric") -> tuple[str, str]:
        """Return both keywords, with ends that agree, for a deck of three phases."""
        tables = self._deck_tables(process, units)
        return tables.swof(), tables.sgof(beside_swof=True)

    def simulator(self, units: Units = "metric") -> dict[str, str]:
        """Return smooth tables of the three cases, by file name. Each pairs drainage with imbibition."""
        return simulator_files({ONLY_REGION: self.summary()}, units)

    def pyscal(self, process: Process = "imbibition", units: Units = "metric") -> str:
        """Return the LET parameters of the three cases, as a CSV file that Equinor's pyscal reads."""
        return pyscal_table({ONLY_REGION: self.summary()}, process, units)

    def _deck_tables(self, process: str, units: str) -> Tables:
        check_choice("process", process, PROCESSES)
        if self.flooding and process == "drainage":
            without_effect(
                wettability_given(self.flooding),
                "this table is of primary drainage, before oil has changed the walls. For the waterflood, give "
                "--process imbibition",
            )
        return Tables(self.summary(), process, units)

    def _drawing(self) -> Drawing:
        from liets.properties.twophase.plot.relperm import plot_result

        return functools.partial(plot_result, self.summary(), self.pictures, self.voxel_size_um)

    def _tables(self) -> TableContents:
        return RELPERM.table_columns(self.summary())


def no_path(axis: str) -> str:
    """Say why there are no curves."""
    return f"No path crosses the image along {axis}, so it has no relative permeability. Try another axis."


def bridge_to_residual(saturation: np.ndarray, nonwetting: np.ndarray) -> np.ndarray:
    """Make `nonwetting` reach 0 where imbibition ends, and no sooner. Return which values that changed.

    The last path across a small image snaps while much of the fluid can still leave by the outlet. In a large rock
    the two come together, and a simulator that met those zeros would trap that fluid too.
    """
    solved = nonwetting.copy()
    if len(flowing := np.flatnonzero(solved[:-1])):
        last = flowing[-1]
        left = (saturation[-1] - saturation[last:]) / (saturation[-1] - saturation[last])
        nonwetting[last:] = solved[last] * left**PERCOLATION_EXPONENT
    return np.asarray(nonwetting != solved)
