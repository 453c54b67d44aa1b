"""The result of `liets.elasticity`."""

import functools
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from liets.measurement import Values, single_values
from liets.properties.elasticity.tables import ELASTICITY
from liets.showing import Drawing, Result, TableContents


@dataclass(frozen=True, kw_only=True)
class Elasticity(Result):
    """The result of `elasticity`.

    Attributes
    ----------
    bulk_modulus_GPa, shear_modulus_GPa, vp_m_per_s, vs_m_per_s, density_kg_per_m3
        Of the dry rock. The moduli are Voigt's averages over the directions.
    saturated
        With a fluid: the same five by Gassmann's relation, and the ``pore_fluid`` with its modulus and density.
    boundary, dimensions
        ``"sliding"`` or ``"periodic"``. A 2D image is in plane strain.
    stiffness_GPa
        In Voigt's order: xx, yy, zz, yz, xz, xy. Sliding faces give only the first three rows and columns.
    thomsen
        Of a periodic rock that is bedded: the ``axis`` across its beds, ``epsilon``, ``gamma`` and ``delta``.
    bounds
        For each modulus: Reuss's, Hashin and Shtrikman's two, and Voigt's, in rising order. The middle two hold for an
        isotropic rock.
    porosity, total_porosity, phases
        Of the resolved pores, and with those of the porous phases; and by label, each phase's share and constants.
    converged, error_estimate, iterations
        The relative error is that of the worst load, and of the iteration alone. The iterations are of all loads.
    stress_MPa
        With ``fields=True``: under uniform compression with a mean pressure of 1 MPa. Indexed ``(z, y, x)``, with
        xx, yy, zz, xy, yz, xz along its last axis.

    Examples
    --------
    >>> quartz = liets.elasticity(liets.Volume(np.ones((4, 4, 4), int), voxel_size_um=1.0, pore_value=0))
    >>> round(quartz.bulk_modulus_GPa), round(quartz.shear_modulus_GPa), round(quartz.vp_m_per_s)
    (37, 44, 6008)
    """

    bulk_modulus_GPa: float
    shear_modulus_GPa: float
    vp_m_per_s: float
    vs_m_per_s: float
    density_kg_per_m3: float
    saturated: dict[str, Any] | None
    boundary: str
    dimensions: int
    stiffness_GPa: list[list[float]]
    thomsen: dict[str, Any] | None
    bounds: dict[str, list[float]]
    porosity: float
    total_porosity: float
    phases: dict[str, dict[str, Any]]
    converged: bool
    error_estimate: float | None
    iterations: int
    warnings: list[str]
    stress_MPa: np.ndarray | None = field(default=None, repr=False, compare=False)

    def summary(self) -> dict[str, Any]:
        """Return everything but the field."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}

    def _drawing(self) -> Drawing:
        from liets.properties.elasticity.plot import plot_result

        return functools.partial(plot_result, self.summary())

    def _tables(self) -> TableContents:
        values = self.summary()
        return {"elasticity": [ELASTICITY.tabulate(values, 1)[0]]} | ELASTICITY.table_columns(values)

    def _html_columns(self) -> dict[str, Values]:
        columns = {"dry": single_values(self.summary())}
        if self.saturated:
            columns["saturated"] = self.saturated
        return columns
