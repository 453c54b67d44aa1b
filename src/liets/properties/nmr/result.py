"""The result of `liets.nmr`."""

import functools
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from liets.measurement import Values, build
from liets.properties.nmr.tables import CURVES, NMR_MEASUREMENT
from liets.showing import Drawing, Result, TableContents


@dataclass(frozen=True, kw_only=True)
class NMR(Result):
    """The result of `nmr`.

    Attributes
    ----------
    t2_log_mean_s
        The geometric mean of T2 over the fluid, from the modes themselves.
    time_s, magnetization
        The decay, from 1.
    t2_s, t2_distribution
        The share of the fluid in each bin of T2, from an inversion of that decay with the ``smoothing``.
    bound_fluid, free_fluid
        The shares of the fluid below and above ``cutoff_s``. Times ``nmr_porosity``, they are BVI and FFI.
    porosity, nmr_porosity
        Of the resolved pores, and with those of the porous phases that have a T2.
    sdr_permeability_mD, timur_coates_permeability_mD
        With the usual constants of 4 and 10. The second is None without bound fluid.
    permeability_mD, permeability_source, sdr_constant, timur_coates_constant
        The rock's own, where it came from, and the constants with which those laws would give it.
    laboratory
        Its decay and distribution; the ``relaxivity_um_per_s`` that gives its log mean, or None; ``ours``, at that
        relaxivity and through the same inversion; and the largest ``misfit`` between their cumulative distributions.
    converged, error_estimate, iterations
        The error bounds that of the decay, and the relative one of the log mean, in these voxels.
    magnetization_field
        With ``fields=True``, indexed ``(z, y, x)``: what is left at the time of the log mean, and 0 in the solid.

    Examples
    --------
    Where diffusion is fast, a slit of width w relaxes at a rate of 2ρ/w, besides that of the water itself.

    >>> slit = liets.Volume(np.pad(np.zeros((10, 4, 4), int), ((1, 1), (0, 0), (0, 0)), constant_values=1), 1.0, 0)
    >>> round(1 / liets.nmr(slit, relaxivity_um_per_s=5, bulk_t2_s=1).t2_log_mean_s, 1)
    2.0
    """

    t2_log_mean_s: float
    bound_fluid: float
    free_fluid: float
    porosity: float
    nmr_porosity: float
    relaxivity_um_per_s: float
    diffusivity_um2_per_s: float
    bulk_t2_s: float
    cutoff_s: float
    smoothing: float
    sdr_permeability_mD: float
    timur_coates_permeability_mD: float | None
    permeability_mD: float
    permeability_source: str
    sdr_constant: float | None
    timur_coates_constant: float | None
    converged: bool
    error_estimate: float
    iterations: int
    time_s: np.ndarray = field(repr=False)
    magnetization: np.ndarray = field(repr=False)
    t2_s: np.ndarray = field(repr=False)
    t2_distribution: np.ndarray = field(repr=False)
    laboratory: dict[str, Any] | None = field(repr=False)
    warnings: list[str]
    magnetization_field: np.ndarray | None = field(default=None, repr=False)

    def summary(self) -> dict[str, Any]:
        """Return everything but the field, with curves as lists."""
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "magnetization_field"}
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}

    def _drawing(self) -> Drawing:
        from liets.properties.nmr.plot import plot_result

        return functools.partial(plot_result, self.summary())

    def _tables(self) -> TableContents:
        return NMR_MEASUREMENT.table_columns(self.summary())


def nmr_from_stored(values: Values) -> NMR:
    """Rebuild a result from its stored values."""
    return build(NMR, values, **{name: np.array(values[name]) for name in CURVES})
