"""The result of `liets.conductivity`."""

import functools
from dataclasses import asdict, dataclass, field
from typing import Any

from liets.measurement import Values, single_values
from liets.showing import Drawing, Result, TableContents


@dataclass(frozen=True, kw_only=True)
class Conductivity(Result):
    """The result of `conductivity` along one axis.

    Attributes
    ----------
    conductivity
        In the unit of the materials. 0 if insulators block every path, and then ``percolates`` is false.
    conductivity_bracket
        The lowest and highest that the exact solution in these voxels can be. It holds even where the iteration has
        not converged. None only in a result that was stored without one.
    lower_bound, upper_bound
        Hashin and Shtrikman's. They hold for an isotropic rock, so one axis of a layered rock may lie outside.
    porosity, total_porosity
        Of the pores that the image resolves, and with those of the porous phases.
    converged, error_estimate, iterations
        The error is the bracket's width over its lower end. It is that of the iteration, not of the voxel size.
    phases
        By label, its ``role``, ``fraction``, ``porosity`` and ``conductivity``.
    warnings
        Reasons to doubt the value, as sentences.

    Examples
    --------
    Along layers it is the arithmetic mean.

    >>> layers = liets.Volume(np.tile([0, 1], (4, 4, 4)), voxel_size_um=1.0, pore_value=0)
    >>> materials = {0: {"conductivity": 1}, 1: {"conductivity": 3}}
    >>> [round(end, 2) for end in liets.conductivity(layers, "y", materials=materials).conductivity_bracket]
    [2.0, 2.0]
    """

    axis: str
    boundary: str
    conductivity: float
    conductivity_bracket: list[float] | None = field(default=None, hash=False)
    lower_bound: float
    upper_bound: float
    porosity: float
    total_porosity: float
    dimensions: int
    percolates: bool
    converged: bool
    error_estimate: float | None
    iterations: int
    phases: dict[str, dict[str, Any]] = field(hash=False)
    warnings: list[str] = field(hash=False)

    def summary(self) -> dict[str, Any]:
        """Return the result as plain values."""
        return asdict(self)

    def _drawing(self, along_all_axes: Values | None = None) -> Drawing:
        from liets.properties.conductivity.plot import plot_result

        return functools.partial(plot_result, along_all_axes or self.summary())

    def _tables(self) -> TableContents:
        return {"conductivity": [single_values(self.summary())]}
