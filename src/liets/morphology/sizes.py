"""Pore and grain size distributions."""

import functools
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from liets.errors import announce
from liets.images.volume import Volume, dimensions
from liets.jit.threads import by_planes, thread_count
from liets.measurement import Values, build
from liets.morphology.regions import Regions, region_volumes, segment
from liets.morphology.scale import warnings_about_sample
from liets.morphology.settings import SegmentationName
from liets.morphology.tables import SIZES
from liets.showing import Drawing, Result, TableContents

# A smaller image floods in about a second, and has so few grains that another watershed would move their median.
MOST_FLOODED = 2**25  # voxels


@dataclass(frozen=True)
class Distribution:
    """The equivalent diameters of the pores, or of the grains.

    Attributes
    ----------
    diameter_um
        Of the regions that lie wholly inside the image. Statistics use these alone.
    cut_diameter_um
        Of the parts of regions that the image's faces cut.
    """

    diameter_um: np.ndarray
    cut_diameter_um: np.ndarray
    ndim: ClassVar[int] = 3

    def summary(self) -> dict[str, float | None]:
        """Return counts, statistics by number, and the median by volume. Those are None if no region is whole."""
        whole = self.diameter_um
        statistics: dict[str, Any] = {"mean": np.mean, "std": np.std, "min": np.min, "median": np.median, "max": np.max}
        values = {f"{name}_diameter_um": float(of(whole)) if len(whole) else None for name, of in statistics.items()}
        for name, level in ("q1", 0.25), ("q3", 0.75):
            values[f"{name}_diameter_um"] = float(np.quantile(whole, level)) if len(whole) else None
        rising = np.sort(whole)
        volumes = np.cumsum(rising**self.ndim)
        values["median_diameter_by_volume_um"] = float(rising[volumes >= volumes[-1] / 2][0]) if len(whole) else None
        return {"count": len(whole), "cut_count": len(self.cut_diameter_um), **values}

    def record(self) -> dict[str, Any]:
        """Return the summary and every diameter, as they are stored."""
        return self.summary() | {key: values.round(4).tolist() for key, values in vars(self).items()}

    @classmethod
    def from_record(cls, stored: dict[str, Any]) -> "Distribution":
        """Make it from what was stored.

        The record does not say whether its image was 2D, but its median by volume does wherever that matters.
        """
        diameters = np.array(stored["diameter_um"]), np.array(stored["cut_diameter_um"])
        key = "median_diameter_by_volume_um"
        if stored.get(key) is None:
            return cls(*diameters)
        return min(cls(*diameters), _Discs(*diameters), key=lambda each: abs(each.summary()[key] - stored[key]))


class _Discs(Distribution):
    ndim = 2


@dataclass(frozen=True)
class Sizes(Result):
    """The distributions of both phases, with the image's porosity and any reasons to doubt them."""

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


def sizes(volume: Volume, *, segmentation: SegmentationName = "fast", threads: int | None = None) -> Sizes:
    """Split pores and solid by a watershed, and measure each region.

    Parameters
    ----------
    volume
        The image. All solid phases together make the grains.
    segmentation
        ``"fast"``, or ``"porespy"`` for PoreSpy's ``snow_partitioning``.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Sizes
        Diameters of spheres of equal volume (discs of equal area in 2D), in µm.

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
    announce(warnings := warnings_about_sample(volume), volume.warnings)
    threads = thread_count(threads)
    mask = np.empty(volume.voxels.shape, bool)
    by_planes(lambda voxels, pore: np.equal(voxels, volume.pore_value, out=pore), threads, volume.voxels, mask)
    pores = measure(segment(mask, segmentation, threads), volume.voxel_size_um, threads)
    np.logical_not(mask, out=mask)
    grains = measure(
        segment(mask, segmentation, threads, by_basins=mask.size > MOST_FLOODED), volume.voxel_size_um, threads
    )
    return Sizes(pores, grains, volume.porosity, warnings)


def equivalent_diameter(voxels: np.ndarray, ndim: int) -> np.ndarray:
    """Return the diameter in voxels of a sphere, or in 2D a disc, as large as `voxels`."""
    return np.cbrt(6 / np.pi * voxels) if ndim == 3 else np.sqrt(4 / np.pi * voxels)


def measure(regions: Regions, voxel_size_um: float, threads: int) -> Distribution:
    """Return the diameters of `regions`."""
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
    """Rebuild a result from its stored values."""
    return build(Sizes, values, **{name: Distribution.from_record(values[name]) for name in ("pores", "grains")})
