"""What every permeability method is given, and what it gives."""

import functools
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from liets.images.volume import Volume
from liets.measurement import Values, single_values
from liets.showing import Drawing, Result, TableContents
from liets.solvers.settings import Boundary

if TYPE_CHECKING:
    from liets.materials.composition import Composition


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The arguments of `liets.permeability`, checked."""

    volume: Volume
    axis: str  # or all
    method: str
    boundary: Boundary
    tolerance: float
    max_iterations: int
    fields: bool
    segmentation: str
    threads: int
    refine: int = 1
    composition: "Composition | None" = None
    network_solver: str = "liets"


@dataclass(frozen=True, kw_only=True)
class Permeability(Result):
    """The result of `permeability` along one axis. What a method does not compute is None.

    Attributes
    ----------
    permeability_mD
        0 if the rock does not percolate.
    porosity, connected_porosity
        Of the pores that the image resolves, and of those that by themselves make a path along the axis.
    percolates
        Whether face-connected voxels that carry flow make such a path.
    converged
        False if the value is not to be trusted: Stokes stopped above its tolerance, or a network lost the path.
    error_estimate, iterations
        Stokes: the relative error left by the iteration (not by the voxel size), and its length.
    formation_factor, tortuosity
        Stokes: the fluid's conductivity over that of the staircase of voxels, and that times the total porosity.
    formation_factor_smooth
        Stokes: the same for the smooth rock that the voxels sample. Compare this one with a laboratory's. Beside
        porous phases there is one only if the open pores carry half the current or more.
    critical_diameter_um
        Of the largest ball that can cross the image along the axis.
    refine
        Stokes: how many times each voxel was split along each axis.
    solid_labels
        Those that counted as solid, where the image has several.
    total_porosity
        With ``materials``: the resolved pores and those of the porous phases. Compare this one with a plug's.
    dissipation
        Stokes, with porous phases: by label, the share of the flow's loss of energy that lies in it. If a phase's
        permeability is off by 10%, the rock's is off by about that share of 10%.
    uncertainty
        With ``uncertainty=True``, for each of ``porosity``, ``permeability_mD`` and ``formation_factor``: the ``low``
        and ``high`` ends of its 95% range, and its parts ``threshold``, ``resolution``, ``sample_size`` and
        ``solver``. A part of 0.2 is a factor of 1.2 either way. Porosity is the total, and the factor the smooth one.
    warnings
        Reasons to doubt the value, as sentences. They include the image's own.
    velocity_m_per_s, pressure_Pa
        Stokes with ``fields=True``, for a viscosity of 1 mPa s and a gradient of 1 Pa/m. Indexed ``(z, y, x)``;
        the last axis of the velocity holds its x, y and z components. Both are 0 off the flow paths.

    Examples
    --------
    >>> pore = np.zeros((20, 4, 4), bool)
    >>> pore[5:15] = True
    >>> slit = liets.Volume(pore, voxel_size_um=1.0, pore_value=True)
    >>> across = liets.permeability(slit, axis="z")
    >>> across.percolates, across.permeability_mD
    (False, 0.0)
    """

    method: str
    axis: str
    boundary: str
    permeability_mD: float
    porosity: float
    connected_porosity: float
    percolates: bool
    converged: bool = True
    error_estimate: float | None = None
    iterations: int | None = None
    formation_factor: float | None = None
    tortuosity: float | None = None
    formation_factor_smooth: float | None = None
    critical_diameter_um: float | None = None
    refine: int | None = None
    solid_labels: list[str] | None = field(default=None, hash=False)
    total_porosity: float | None = None
    dissipation: dict[str, float] | None = field(default=None, hash=False)
    uncertainty: dict[str, dict[str, float | None]] | None = field(default=None, hash=False)
    warnings: list[str] = field(default_factory=list, hash=False)
    velocity_m_per_s: np.ndarray | None = field(default=None, repr=False, compare=False)
    pressure_Pa: np.ndarray | None = field(default=None, repr=False, compare=False)

    def summary(self) -> dict[str, Any]:
        """Return everything but the fields."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}

    def _drawing(self, along_all_axes: Values | None = None) -> Drawing:
        from liets.properties.permeability.plot import plot_result

        return functools.partial(plot_result, along_all_axes or self.summary())

    def _tables(self) -> TableContents:
        return {"permeability": [single_values(self.summary())]}
