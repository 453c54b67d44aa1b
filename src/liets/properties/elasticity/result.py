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
        The properties of the dry rock. The moduli are Voigt averages over all directions.
    saturated
        With a pore fluid: those five properties for the saturated rock, by Gassmann's equation, with the name of the
        ``pore_fluid``, its modulus and density, and the mineral modulus that was used. Otherwise None.
    boundary
        The boundary condition that was used: ``"sliding"`` or ``"periodic"``.
    dimensions
        2 or 3. A 2D image is solved in plane strain.
    stiffness_GPa
        The 6 x 6 stiffness matrix, in Voigt's order: xx, yy, zz, yz, xz, xy. With sliding faces it is orthotropic: each
        shear has only its diagonal entry. A result that was stored without the shears has a 3 x 3 matrix.
    thomsen
        For a bedded 3D rock with periodic boundaries: the ``axis`` normal to the beds, and Thomsen's ``epsilon``,
        ``gamma`` and ``delta``. Otherwise None.
    bounds
        For each of the two moduli, four bounds in ascending order: Reuss, lower and upper Hashin-Shtrikman, and Voigt.
        The Hashin-Shtrikman bounds hold for an isotropic rock.
    porosity, total_porosity
        The resolved porosity, and that porosity plus the microporosity of the porous phases. The density and Gassmann's
        equation use the second. Neither includes a study's ``connate_water``, whose pores count as solid here.
    phases
        For each label, its role, volume fraction, porosity, moduli and density.
    converged, iterations
        Whether every load reached the solver's tolerance, and the sum of the iterations over all loads.
    error_estimate
        The relative error that the iteration leaves in the worst load. It excludes the error due to the voxel size.
    warnings
        Reasons to doubt the values, as sentences.
    stress_MPa
        With ``fields=True``: the stress under an equal compressive strain along x, y and z, scaled to a mean pressure
        of 1 MPa. In an anisotropic rock, the stiffest axis therefore bears the most stress. The array is indexed
        ``(z, y, x)``, and a fourth axis holds the components xx, yy, zz, xy, yz, xz.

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
        """Return the result as a dictionary that JSON can store, without the stress field."""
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
