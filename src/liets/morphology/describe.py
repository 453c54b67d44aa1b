"""What reviewers ask of a synthetic rock, beyond its sizes."""

import functools
import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from liets.errors import announce
from liets.images.volume import ARRAY_AXIS, Volume, dimensions
from liets.jit.memory import require_memory
from liets.jit.threads import thread_count
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.measurement import Values, build
from liets.morphology.connectivity import label_clusters, spanning_clusters
from liets.morphology.distance import squared_distance
from liets.morphology.regions import region_volumes
from liets.morphology.scale import warnings_about_sample
from liets.morphology.settings import DESCRIPTORS_COST
from liets.morphology.tables import DESCRIPTORS
from liets.morphology.thickness import squared_local_radius
from liets.showing import Drawing, Result, TableContents

LONGEST_LAG = 100  # voxels
# The share of all orientations nearest to a face, edge and corner direction and its opposite (Ohser and
# Mücklich 2000); in 2D the four directions share equally.
ORIENTATION_SHARE = {3: (0.09155578, 0.07396125, 0.07039127), 2: (0.25, 0.25)}


@dataclass(frozen=True)
class Description(Result):
    """The result of `describe`.

    Attributes
    ----------
    porosity, connected_porosity
        Of all pores, and of those that join two opposite faces.
    specific_surface_per_um
        Surface per bulk volume (in 2D, perimeter per area).
    two_point_correlation
        By axis: the chance that two points are both pore, at lags of 0, 1, 2... voxels.
    local_thickness_um, local_thickness_fraction
        Each diameter of largest covering ball, and the share of the pore volume that has it.
        Both are empty if there is no pore or no solid.
    total_porosity
        With ``materials``: the pores of the porous phases too. All else is of the pores that the image resolves.
    voxel_size_um, warnings
        The image's, and any reasons to doubt the values.
    """

    porosity: float
    connected_porosity: float
    specific_surface_per_um: float
    two_point_correlation: dict[str, np.ndarray]
    local_thickness_um: np.ndarray
    local_thickness_fraction: np.ndarray
    total_porosity: float | None = None
    voxel_size_um: float | None = None
    warnings: list[str] = field(default_factory=list)

    def summary(self) -> dict[str, float | None]:
        """Return the single numbers."""
        mean = float(self.local_thickness_um @ self.local_thickness_fraction)
        return {
            "porosity": self.porosity,
            "connected_porosity": self.connected_porosity,
            "specific_surface_per_um": self.specific_surface_per_um,
            "mean_local_thickness_um": mean or None,
        } | ({} if self.total_porosity is None else {"total_porosity": self.total_porosity})

    def curves(self) -> dict[str, Any]:
        """Return the curves, as they are stored."""
        return {
            "voxel_size_um": self.voxel_size_um,
            "two_point_correlation": {axis: curve.tolist() for axis, curve in self.two_point_correlation.items()},
            "local_thickness_um": self.local_thickness_um.tolist(),
            "local_thickness_fraction": self.local_thickness_fraction.tolist(),
        }

    def _drawing(self) -> Drawing:
        from liets.morphology.plot.descriptors import plot_result

        return functools.partial(plot_result, self.summary(), self._tables())

    def _tables(self) -> TableContents:
        tables = DESCRIPTORS.table_columns(self.curves(), self.voxel_size_um or 1)
        if self.voxel_size_um is None:  # an older file does not record the voxel size
            columns = tables["two_point_correlation"].items()
            tables["two_point_correlation"] = {key.replace("lag_um", "lag_voxels"): values for key, values in columns}
        return tables


def describe(volume: Volume, *, materials: GivenMaterials | None = None, threads: int | None = None) -> Description:
    """Measure connected porosity, specific surface, two-point correlation and local thickness.

    Parameters
    ----------
    volume
        The image.
    materials
        As for `permeability`. They give the total porosity, and change nothing else.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Description
        It has ``porosity``, ``connected_porosity``, ``specific_surface_per_um`` in 1/µm, ``two_point_correlation`` by
        axis and lag in voxels, and the distribution ``local_thickness_fraction`` over ``local_thickness_um``.

    Examples
    --------
    >>> pore = np.zeros((20, 4, 4), bool)
    >>> pore[5:15] = True
    >>> slit = liets.Volume(pore, voxel_size_um=1.0, pore_value=True)
    >>> found = liets.describe(slit)
    >>> found.connected_porosity, found.local_thickness_um.tolist()
    (0.5, [10.0])
    """
    require_memory(DESCRIPTORS_COST.working_bytes(volume.voxels.size), "Describing this image")
    composition = compose(volume, materials)
    warnings = [*warnings_about_sample(volume), *(composition.warnings if composition else ())]
    announce(warnings, volume.warnings)
    pore, porosity, threads = volume.pore, volume.porosity, thread_count(threads)
    counts = np.zeros(1)
    if 0 < porosity < 1:
        counts = region_volumes(squared_local_radius(squared_distance(pore, threads), threads))
    squared_radii = 1 + np.flatnonzero(counts[1:])
    return Description(
        porosity=porosity,
        connected_porosity=_connected_voxels(pore) / pore.size,
        specific_surface_per_um=specific_surface(pore) / volume.voxel_size_um,
        two_point_correlation={n: correlation(pore, a) for n, a in ARRAY_AXIS.items() if pore.shape[a] > 1},
        local_thickness_um=2 * np.sqrt(squared_radii) * volume.voxel_size_um,
        local_thickness_fraction=counts[squared_radii] / counts[1:].sum(),
        total_porosity=composition.total_porosity if composition else None,
        voxel_size_um=volume.voxel_size_um,
        warnings=warnings,
    )


def _connected_voxels(pore: np.ndarray) -> int:
    labels, _ = label_clusters(pore)
    spanning = {int(c) for axis in range(3) if pore.shape[axis] > 1 for c in spanning_clusters(labels, axis)}
    return int(region_volumes(labels)[list(spanning)].sum())


def specific_surface(pore: np.ndarray) -> float:
    """Return the specific surface by Crofton's formula, from how often lines cross it.

    Voxel faces would give 50% too much.
    """
    ndim, crossings = dimensions(pore.shape), 0.0
    for step in itertools.product(*[(-1, 0, 1) if size > 1 else (0,) for size in pore.shape]):
        if step > (0, 0, 0):
            here = pore[tuple(slice(max(-s, 0), n - max(s, 0)) for s, n in zip(step, pore.shape, strict=True))]
            there = pore[tuple(slice(max(s, 0), n - max(-s, 0)) for s, n in zip(step, pore.shape, strict=True))]
            axes = np.count_nonzero(step)
            share = ORIENTATION_SHARE[ndim][axes - 1]
            crossings += share * np.count_nonzero(here != there) / here.size / math.sqrt(axes)
    return float(crossings * (2 if ndim == 3 else math.pi / 2))


def correlation(pore: np.ndarray, axis: int, lags: np.ndarray | None = None) -> np.ndarray:
    """Return the chance that two voxels at each of `lags` along `axis` are both pore."""
    size = pore.shape[axis]
    packed = np.packbits(pore, axis=1 if axis == 2 else 2)
    layers = np.moveaxis(packed, axis, 0).reshape(size, -1)
    layers = np.ascontiguousarray(np.pad(layers, ((0, 0), (0, -layers.shape[1] % 8)))).view(np.uint64)
    lags = np.arange(min(LONGEST_LAG, size // 2) + 1) if lags is None else lags
    both = [np.bitwise_count(layers[lag:] & layers[: size - lag]).sum() for lag in lags]
    return np.array(both) / ((size - lags) * (pore.size // size))


def description_from_stored(values: Values) -> Description:
    """Rebuild a result from its stored values."""
    curves = {name: np.array(values[name]) for name in ("local_thickness_um", "local_thickness_fraction")}
    correlation = {axis: np.array(curve) for axis, curve in values["two_point_correlation"].items()}
    return build(Description, values, **curves, two_point_correlation=correlation)
