"""Pore and grain size distributions, as the equivalent diameters of watershed regions."""

import functools
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from liets.errors import announce
from liets.images.volume import Volume, check_volume, dimensions
from liets.jit.threads import by_planes, thread_count
from liets.measurement import Values, build
from liets.morphology.regions import Regions, region_volumes, segment
from liets.morphology.scale import warnings_about_sample
from liets.morphology.settings import SegmentationName, WatershedSettings
from liets.morphology.tables import SIZES
from liets.settings import documents
from liets.showing import Drawing, Result, TableContents

# In an image with more voxels than this, the grains are divided by the faster watershed of basins. A smaller image
# floods in about a second, and has so few grains that the other watershed would shift their median diameter.
MOST_FLOODED = 2**25


@dataclass(frozen=True)
class Distribution:
    """The equivalent diameters of an image's pores, or of its grains.

    Attributes
    ----------
    diameter_um
        The diameters, in µm, of the regions that lie wholly inside the image. The statistics use these alone.
    cut_diameter_um
        The diameters, in µm, of the parts of regions that a face of the image cuts.
    """

    diameter_um: np.ndarray
    cut_diameter_um: np.ndarray
    ndim: ClassVar[int] = 3

    def summary(self) -> dict[str, float | None]:
        """Return the counts of whole and cut regions, the diameters' statistics by number, and the median by volume.

        The statistics and the median are in µm, and are None if every region is cut by a face of the image.
        """
        whole = self.diameter_um
        statistics: dict[str, Any] = {"mean": np.mean, "std": np.std, "min": np.min, "median": np.median, "max": np.max}
        statistics["q1"] = functools.partial(np.quantile, q=0.25)
        statistics["q3"] = functools.partial(np.quantile, q=0.75)
        values = {}
        for name, statistic in statistics.items():
            values[f"{name}_diameter_um"] = float(statistic(whole)) if len(whole) else None
        rising = np.sort(whole)
        volumes = np.cumsum(rising**self.ndim)
        values["median_diameter_by_volume_um"] = float(rising[volumes >= volumes[-1] / 2][0]) if len(whole) else None
        return {"count": len(whole), "cut_count": len(self.cut_diameter_um), **values}

    def record(self) -> dict[str, Any]:
        """Return the summary statistics and the lists of all diameters, as values for a JSON file."""
        return self.summary() | {key: values.round(4).tolist() for key, values in vars(self).items()}

    @classmethod
    def from_record(cls, stored: dict[str, Any]) -> "Distribution":
        """Rebuild a distribution of diameters from the values that `record` returned.

        Those values do not say whether the image was 2D or 3D, so the stored median by volume decides that.
        """
        whole = np.array(stored["diameter_um"])
        cut = np.array(stored["cut_diameter_um"])
        key = "median_diameter_by_volume_um"
        if stored.get(key) is None:
            return cls(whole, cut)
        return min(cls(whole, cut), _Discs(whole, cut), key=lambda each: abs(each.summary()[key] - stored[key]))


class _Discs(Distribution):
    """The equivalent diameters of the pores or grains of a 2D image, whose median by volume is weighted by area."""

    ndim = 2


@dataclass(frozen=True)
class Sizes(Result):
    """The pore and grain size distributions of an image, as `sizes` returns them.

    Attributes
    ----------
    pores, grains
        The equivalent diameters of the watershed regions of the pore space, and of the solid.
    porosity
        The fraction of the image that is pore.
    warnings
        Any reasons to doubt the sizes.
    """

    pores: Distribution
    grains: Distribution
    porosity: float | None = None
    warnings: list[str] = field(default_factory=list)

    def _drawing(self) -> Drawing:
        from liets.morphology.plot.sizes import plot_result

        return functools.partial(plot_result, self.pores.diameter_um, self.grains.diameter_um)

    def _tables(self) -> TableContents:
        return SIZES.table_columns({"pores": self.pores.record(), "grains": self.grains.record()})

    def _html_columns(self) -> dict[str, Values]:
        return {"pores": self.pores.summary(), "grains": self.grains.summary()}


@documents(WatershedSettings)
def sizes(volume: Volume, *, segmentation: SegmentationName = "fast", threads: int | None = None) -> Sizes:
    """Measure the pore and grain size distributions, by dividing each phase into regions with a watershed.

    Parameters
    ----------
    volume
        The segmented image. All solid phases together make the grains.
    {settings}
    threads
        The number of threads. By default, one for every core that the process may use.

    Returns
    -------
    Sizes
        The diameter of each pore and grain in µm, as that of a sphere of equal volume (in 2D, a disc of equal area).

    References
    ----------
    Gostick 2017, Phys. Rev. E 96, 023307.

    Examples
    --------
    >>> z, y, x = np.ogrid[-15:15, -15:15, -15:15]
    >>> ball = liets.Volume(x**2 + y**2 + z**2 < 10**2, voxel_size_um=2.0, pore_value=True)
    >>> liets.sizes(ball).pores.diameter_um.round()
    array([40.])
    """
    check_volume(volume, "sizes")
    warnings = warnings_about_sample(volume)
    announce(warnings, volume.warnings)
    threads = thread_count(threads)
    by_basins = volume.voxels.size > MOST_FLOODED
    # No mask is kept in a variable, so that the watershed can free it before it needs most memory.
    pores = measure(segment(_mask(volume, np.equal, threads), segmentation, threads), volume.voxel_size_um, threads)
    in_grains = segment(_mask(volume, np.not_equal, threads), segmentation, threads, by_basins)
    grains = measure(in_grains, volume.voxel_size_um, threads)
    return Sizes(pores, grains, volume.porosity, warnings)


def _mask(volume: Volume, compare: np.ufunc, threads: int) -> np.ndarray:
    """Return the boolean image `compare(voxels, pore_value)`, which is a volume's pores or its solid."""
    mask = np.empty(volume.voxels.shape, bool)
    by_planes(lambda voxels, out: compare(voxels, volume.pore_value, out=out), threads, volume.voxels, mask)
    return mask


def equivalent_diameter(voxels: np.ndarray, ndim: int) -> np.ndarray:
    """Return the diameter, in voxels, of a sphere whose volume is `voxels`. If `ndim` is 2, use a disc of that area."""
    return np.cbrt(6 / np.pi * voxels) if ndim == 3 else np.sqrt(4 / np.pi * voxels)


def measure(regions: Regions, voxel_size_um: float, threads: int) -> Distribution:
    """Return the equivalent diameters of watershed regions in µm, keeping apart those that an image face cuts."""
    labels = regions.labels
    voxels = region_volumes(labels, threads)
    voxels[0] = 0
    cut = np.zeros(len(voxels), bool)
    for axis in np.flatnonzero(np.array(labels.shape) > 1):
        cut[labels.take([0, -1], axis)] = True
    diameters = voxel_size_um * equivalent_diameter(voxels, dimensions(labels.shape))
    kind = Distribution if dimensions(labels.shape) == 3 else _Discs
    return kind(diameters[(voxels > 0) & ~cut], diameters[(voxels > 0) & cut])


def sizes_from_stored(values: Values) -> Sizes:
    """Rebuild the pore and grain size distributions from the values in their JSON file."""
    return build(Sizes, values, **{name: Distribution.from_record(values[name]) for name in ("pores", "grains")})
