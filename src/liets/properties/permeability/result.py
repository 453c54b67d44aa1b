"""The input that every permeability method takes, and the result that it returns."""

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
    """The checked arguments of `liets.permeability`.

    The tolerance is passed separately, since one problem may be solved again to a tighter tolerance.
    """

    volume: Volume
    axis: str  # "x", "y", "z" or "all"
    method: str
    boundary: Boundary
    max_iterations: int
    fields: bool
    segmentation: str
    threads: int
    refine: int = 1
    composition: "Composition | None" = None  # the image's phases with their materials, if any were given
    network_solver: str = "liets"


@dataclass(frozen=True, kw_only=True)
class Permeability(Result):
    """The result of `permeability` along one axis. An attribute that the method does not compute is None.

    Attributes
    ----------
    method, axis, boundary
        The method, the direction of flow and the boundary condition that were used.
    permeability_mD
        The permeability in millidarcy. It is 0 if the rock does not percolate.
    porosity
        The fraction of the image that is open pore, without the micropores of porous phases.
    connected_porosity
        The fraction of the image in the clusters of open pores that percolate along the axis by themselves.
    percolates
        Whether face-connected voxels that carry flow form a path across the image along the axis.
    converged
        False if the value should not be trusted: the Stokes solver stopped above its tolerance, or the network has no
        path although the image has one.
    error_estimate
        Stokes only: the relative error that the iteration leaves. It excludes the error due to the voxel size.
    iterations
        Stokes only: the number of iterations.
    formation_factor
        Stokes only: the fluid's electrical conductivity divided by the rock's, with the voxels taken as cubes.
    tortuosity
        Stokes only: the formation factor times the total porosity.
    formation_factor_smooth
        Stokes only: the formation factor of the smooth-walled rock that the voxels sample. Compare this value with a
        laboratory's. A rock with porous phases has one only if its open pores carry at least half of the current.
    critical_diameter_um
        The diameter of the largest ball that can cross the image along the axis, in µm.
    refine
        Stokes only: how many times each voxel was split along each axis.
    solid_labels
        The labels that counted as solid, if the image has several labels besides pore.
    total_porosity
        With ``materials``: the open porosity plus the microporosity of the porous phases. Compare this value with a
        core plug's porosity.
    dissipation
        Stokes with porous phases: the fraction of the viscous dissipation in each label. If a phase's permeability is
        off by 10%, the rock's permeability is off by about that fraction of 10%.
    uncertainty
        With ``uncertainty=True``, an entry for each of ``porosity`` (the total), ``permeability_mD`` and
        ``formation_factor`` (the smooth one). Each entry has the ``low`` and ``high`` ends of the 95% range, and the
        contributions ``threshold``, ``resolution``, ``sample_size`` and ``solver``. A contribution of 0.2 means a
        factor of 1.2 either way.
    warnings
        Reasons to doubt the value, as sentences. They include the warnings about the image.
    velocity_m_per_s, pressure_Pa
        Stokes with ``fields=True``: the fields for a viscosity of 1 mPa s and a pressure gradient of 1 Pa/m. Both are
        indexed ``(z, y, x)``, and are 0 outside the percolating clusters. The velocity has a fourth axis, for its x,
        y and z components.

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
        """Return the result as a dictionary that JSON can store, without the velocity and pressure fields."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}

    def _drawing(self, along_all_axes: Values | None = None) -> Drawing:
        from liets.properties.permeability.plot import plot_result

        return functools.partial(plot_result, along_all_axes or self.summary())

    def _tables(self) -> TableContents:
        return {"permeability": [single_values(self.summary())]}
