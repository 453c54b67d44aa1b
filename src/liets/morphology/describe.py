"""Statistical descriptors of a pore space, by which synthetic rocks are usually compared with real ones.

- Connected porosity counts the pore clusters that join two opposite faces of the image.
- Specific surface follows Crofton's formula, S = 2 P in 3D and (π/2) P in 2D. P is the number of pore-solid
  crossings per unit length of line, averaged over 13 directions of the voxel lattice, or 4 in 2D (Ohser and Mücklich
  2000).
- The two-point correlation S2(r) is the probability that two voxels at a lag r along an axis are both pore. The image
  is not treated as periodic.
- Local thickness is the diameter of the largest inscribed ball that covers a voxel (Hildebrand and Rüegsegger 1997).
"""

import functools
import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from liets.errors import announce
from liets.images.volume import ARRAY_AXIS, Volume, check_volume, dimensions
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
# The weights of Crofton's formula: the fraction of all orientations that lie nearest to one line through a voxel's
# faces, edges or corners (Ohser and Mücklich 2000). In 2D the four lines have equal weights.
ORIENTATION_SHARE = {3: (0.09155578, 0.07396125, 0.07039127), 2: (0.25, 0.25)}


@dataclass(frozen=True)
class Description(Result):
    """Descriptors of an image's pore space, as `describe` returns them.

    Attributes
    ----------
    porosity
        The fraction of the image that is pore.
    connected_porosity
        The fraction of the image that is in pore clusters that join two opposite faces.
    specific_surface_per_um
        Pore surface per bulk volume (in 2D, perimeter per area), in 1/µm.
    two_point_correlation
        For each axis, the probability that two points are both pore, at lags of 0, 1, 2... voxels.
    local_thickness_um, local_thickness_fraction
        The distribution of local thickness: each diameter of the largest inscribed ball that covers a voxel, and the
        fraction of the pore volume with that diameter. Both are empty if the image has no pore or no solid.
    total_porosity
        The porosity including the unresolved pores of microporous phases, or None without ``materials``. All the other
        values describe only the pores that the image resolves.
    voxel_size_um
        The edge of the image's voxels, in µm.
    warnings
        Any reasons to doubt the values.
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
        """Return the scalar descriptors by name: the porosities, specific surface and mean local thickness."""
        mean = float(self.local_thickness_um @ self.local_thickness_fraction)
        values = {
            "porosity": self.porosity,
            "connected_porosity": self.connected_porosity,
            "specific_surface_per_um": self.specific_surface_per_um,
            "mean_local_thickness_um": mean if mean else None,
        }
        if self.total_porosity is not None:
            values["total_porosity"] = self.total_porosity
        return values

    def curves(self) -> dict[str, Any]:
        """Return the two-point correlation, the local thickness distribution and the voxel size, as values for JSON."""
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
        The segmented image.
    materials
        The properties of the image's labels, in the form that `permeability` takes. The porosity of any microporous
        label adds to ``total_porosity``. No other value changes.
    threads
        The number of threads. By default, one for every core that the process may use.

    Returns
    -------
    Description
        The result has ``porosity``, ``connected_porosity``, ``specific_surface_per_um`` in 1/µm,
        ``two_point_correlation`` by axis and by lag in voxels, and the distribution ``local_thickness_fraction`` over
        the diameters ``local_thickness_um``.

    Examples
    --------
    >>> pore = np.zeros((20, 4, 4), bool)
    >>> pore[5:15] = True
    >>> slit = liets.Volume(pore, voxel_size_um=1.0, pore_value=True)
    >>> found = liets.describe(slit)
    >>> found.connected_porosity, found.local_thickness_um.tolist()
    (0.5, [10.0])
    """
    check_volume(volume, "describe")
    require_memory(DESCRIPTORS_COST.working_bytes(volume.voxels.size), "Describing this image")
    composition = compose(volume, materials)
    warnings = list(warnings_about_sample(volume))
    if composition:
        warnings += composition.warnings
    announce(warnings, volume.warnings)
    pore = volume.pore
    porosity = volume.porosity
    threads = thread_count(threads)
    counts = np.zeros(1)  # of the voxels with each squared local radius
    if 0 < porosity < 1:
        counts = region_volumes(squared_local_radius(squared_distance(pore, threads), threads))
    squared_radii = 1 + np.flatnonzero(counts[1:])
    correlations = {name: correlation(pore, axis) for name, axis in ARRAY_AXIS.items() if pore.shape[axis] > 1}
    return Description(
        porosity=porosity,
        connected_porosity=_connected_voxels(pore) / pore.size,
        specific_surface_per_um=specific_surface(pore) / volume.voxel_size_um,
        two_point_correlation=correlations,
        local_thickness_um=2 * np.sqrt(squared_radii) * volume.voxel_size_um,
        local_thickness_fraction=counts[squared_radii] / counts[1:].sum(),
        total_porosity=composition.total_porosity if composition else None,
        voxel_size_um=volume.voxel_size_um,
        warnings=warnings,
    )


def _connected_voxels(pore: np.ndarray) -> int:
    """Count the pore voxels in clusters that join two opposite faces of the image, along any axis."""
    labels, _ = label_clusters(pore)
    spanning = set()
    for axis in range(3):
        if pore.shape[axis] > 1:
            spanning.update(spanning_clusters(labels, axis).tolist())
    return int(region_volumes(labels)[list(spanning)].sum())


def specific_surface(pore: np.ndarray) -> float:
    """Return the pore surface per bulk volume of a boolean image, in 1/voxel. In 2D it is the perimeter per area.

    Crofton's formula gives it from how often lines cross the surface. Counting voxel faces would give 50% too much.
    """
    ndim = dimensions(pore.shape)
    crossings = 0.0
    steps_along_axes = [(-1, 0, 1) if size > 1 else (0,) for size in pore.shape]
    for step in itertools.product(*steps_along_axes):
        if step > (0, 0, 0):  # one of each pair of opposite directions
            here = pore[tuple(slice(max(-s, 0), n - max(s, 0)) for s, n in zip(step, pore.shape, strict=True))]
            there = pore[tuple(slice(max(s, 0), n - max(-s, 0)) for s, n in zip(step, pore.shape, strict=True))]
            axes = np.count_nonzero(step)
            share = ORIENTATION_SHARE[ndim][axes - 1]
            crossings += share * np.count_nonzero(here != there) / here.size / math.sqrt(axes)
    return float(crossings * (2 if ndim == 3 else math.pi / 2))


def correlation(pore: np.ndarray, axis: int, lags: np.ndarray | None = None) -> np.ndarray:
    """Return the two-point correlation: the probability that two voxels, each of `lags` apart, are both pore.

    The lags are in voxels along the array axis `axis`. By default they run from 0 to half the image, or at most to 100.
    """
    size = pore.shape[axis]
    # Pack each layer across the axis into 64-bit words, so that one AND compares 64 pairs of voxels.
    packed = np.packbits(pore, axis=1 if axis == 2 else 2)
    layers = np.moveaxis(packed, axis, 0).reshape(size, -1)
    layers = np.ascontiguousarray(np.pad(layers, ((0, 0), (0, -layers.shape[1] % 8)))).view(np.uint64)
    if lags is None:
        lags = np.arange(min(LONGEST_LAG, size // 2) + 1)
    both = [np.bitwise_count(layers[lag:] & layers[: size - lag]).sum() for lag in lags]
    return np.array(both) / ((size - lags) * (pore.size // size))


def description_from_stored(values: Values) -> Description:
    """Rebuild a `Description` from the values in its JSON file."""
    curves = {name: np.array(values[name]) for name in ("local_thickness_um", "local_thickness_fraction")}
    correlation = {axis: np.array(curve) for axis, curve in values["two_point_correlation"].items()}
    return build(Description, values, **curves, two_point_correlation=correlation)
