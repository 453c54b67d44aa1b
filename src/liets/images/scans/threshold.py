"""Threshold a greyscale scan into pore and solid, and perhaps a microporous phase between them. Darker is pore.

The threshold is given, matches a porosity, or comes from scikit-image's Otsu or multi-Otsu method.

In a thin section, the pores are filled with blue resin. Brightness cannot tell resin from a dark grain, but the excess
of blue over red can: it is about 0 in white, grey and black grains, and below 0 in brown and stained ones. So a thin
section is turned into the grey image 255 - excess, and then thresholded like a scan.

The warnings of this module are parts of one sentence, which `segmenting.by_threshold` joins and gives its code.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.images.scans.settings import Threshold
from liets.jit.threads import in_parallel

MICROPOROUS = 2  # the label of the microporous phase, so that solid is 1 with or without that phase
FINE_BINS = 65536
RECORDED_BINS = 256
SHIFTS = (-0.1, -0.05, 0.0, 0.05, 0.1)  # of the threshold, as fractions of the contrast between pore and solid
FAINTEST_BLUE = 20  # the least excess of blue over red, out of 255, that looks blue
PALEST_RESIN = 40  # a lower excess may be that of a pale blue grain


@dataclass(frozen=True)
class Histogram:
    """A histogram of grey values: the number of voxels in each bin, and the highest value that each bin can hold."""

    counts: np.ndarray
    tops: np.ndarray

    @classmethod
    def of(cls, grey: np.ndarray) -> "Histogram":
        """Count an image's grey values: in a bin for each value of an 8- or 16-bit image, or else in 65536 bins."""
        low = grey.min().item()
        high = grey.max().item()
        if not np.isfinite([low, high]).all():
            raise LietsError("The scan holds NaN or infinite voxels. Remove them with `crop`.")
        if low == high:
            raise LietsError(f"Every voxel of the scan is {low:g}, so no threshold splits it. Check the file and crop.")
        if grey.dtype.kind != "f" and high - low < FINE_BINS:
            counts = sum(np.bincount(plane.ravel().astype(np.intp) - low, minlength=high - low + 1) for plane in grey)
            return cls(np.asarray(counts), np.arange(low, high + 1))
        counts = sum(np.histogram(plane.astype(float), FINE_BINS, (low, high))[0] for plane in grey)
        return cls(np.asarray(counts), np.linspace(low, high, FINE_BINS + 1)[1:])

    def porosity(self, level: float) -> float:
        """Return the fraction of voxels whose grey value is at or below `level`."""
        return float(self.counts[self.tops <= level].sum() / self.counts.sum())

    def means(self, level: float) -> tuple[float, float]:
        """Return the mean grey value of the voxels at or below `level`, and that of the voxels above it."""
        below = self.tops <= level
        dark, bright = (float(np.average(self.tops[part], weights=self.counts[part])) for part in (below, ~below))
        return dark, bright

    def coarse(self) -> "Histogram":
        """Return the histogram in at most 256 equal bins, without the rarest values at either end."""
        share = np.cumsum(self.counts) / self.counts.sum()
        first, last = np.searchsorted(share, [1e-5, 1 - 1e-5])
        width = -(-(last + 1 - first) // RECORDED_BINS)
        starts = np.arange(first, last + 1, width)
        tops = self.tops[first] + (starts - first + width - 1) * (self.tops[1] - self.tops[0])
        return Histogram(np.add.reduceat(self.counts[: last + 1], starts), tops)


def median_filter(grey: np.ndarray, width: int, threads: int) -> np.ndarray:
    """Return a (z, y, x) image after SciPy's median filter, `width` voxels wide. Slabs along z run in parallel."""
    from scipy import ndimage

    filtered = np.empty_like(grey)
    reach = width // 2
    size = [width if length > 1 else 1 for length in grey.shape]

    def slab(start: int, stop: int) -> None:
        first = max(start - reach, 0)
        part = grey[first : stop + reach]
        part = part.astype(np.float32) if part.dtype == np.float16 else part
        filtered[start:stop] = ndimage.median_filter(part, size)[start - first : stop - first]

    in_parallel(slab, len(grey), threads, pieces=max(1, len(grey) // (64 * threads)))
    return filtered


def segment(grey: np.ndarray, threshold: Threshold) -> tuple[np.ndarray, dict[str, Any], list[str]]:
    """Threshold a greyscale (z, y, x) image.

    Returns the uint8 labels (0 is pore, 1 solid and 2 microporous), a record of the threshold with the histogram and
    the porosity at nearby thresholds, and any warnings.
    """
    histogram = Histogram.of(grey)
    level, upper = _levels(histogram, threshold)
    if not 0 < histogram.porosity(level) < 1:
        raise LietsError(
            f"The threshold {level:g} leaves no {'solid' if histogram.porosity(level) else 'pore'}: the grey values "
            f"run from {grey.min():g} to {grey.max():g}. Give a `threshold` within that range, or otsu."
        )
    labels = np.empty(grey.shape, np.uint8)
    for target, plane in zip(labels, grey, strict=True):
        np.greater(plane, np.float64(level), out=target.view(bool))
    porosity = 1 - np.count_nonzero(labels) / labels.size
    dark, bright = histogram.means(level)
    coarse = histogram.coarse()
    nearby = [level + shift * (bright - dark) for shift in SHIFTS]
    record = {
        "method": str(threshold) if threshold.method != "value" else "value",
        "value": level,
        "porosity": porosity,
        "nearby_values": nearby,
        "nearby_porosities": [porosity if value == level else histogram.porosity(value) for value in nearby],
        "histogram_values": [float(f"{top:.7g}") for top in coarse.tops],
        "histogram_counts": coarse.counts.tolist(),
    }
    warnings = _warnings(coarse, threshold, level, porosity)
    if upper is not None:
        record |= {"upper_value": upper, "microporous_fraction": _mark_microporous(grey, labels, upper)}
        if threshold.method == "multiotsu" and not _has_three_peaks(coarse, level, upper):
            warnings.append(
                f"The histogram has no three peaks for the thresholds {level:g} and {upper:g} to lie between, so the "
                "middle phase may be only noise, or the blur of the pore walls. Check the plot of the threshold, and "
                "try `median: 3`."
            )
    return labels, record, warnings


def _mark_microporous(grey: np.ndarray, labels: np.ndarray, upper: float) -> float:
    """Give the solid voxels up to the grey value `upper` the microporous label, and return their volume fraction."""
    count = 0
    for target, plane in zip(labels, grey, strict=True):
        is_between = (target > 0) & (plane <= np.float64(upper))
        target[is_between] = MICROPOROUS
        count += int(np.count_nonzero(is_between))
    if not count:
        raise LietsError(f"No grey value lies between the two thresholds. Raise the second threshold above {upper:g}.")
    return count / labels.size


def _levels(histogram: Histogram, threshold: Threshold) -> tuple[float, float | None]:
    """Return the highest grey value that is pore, and the highest that is microporous if there is such a phase."""
    if threshold.method != "multiotsu":
        return _level(histogram, threshold), threshold.upper
    from skimage.filters import threshold_multiotsu

    # The time and memory of multi-Otsu grow with the square of the number of bins.
    bins = histogram if len(histogram.counts) <= RECORDED_BINS else histogram.coarse()
    if np.count_nonzero(bins.counts) < 3:
        raise LietsError(
            "The scan has only two grey values, so it has no third phase. Give `pore_value` in place of `threshold`."
        )
    low, high = threshold_multiotsu(hist=(bins.counts / bins.counts.sum(), bins.tops.astype(float)))
    return float(low), float(high)


def _level(histogram: Histogram, threshold: Threshold) -> float:
    if threshold.method == "value":
        return threshold.number
    if threshold.method == "otsu":
        from skimage.filters import threshold_otsu

        return float(threshold_otsu(hist=(histogram.counts, histogram.tops.astype(float))))
    shares = np.cumsum(histogram.counts)[:-1] / histogram.counts.sum()
    return float(histogram.tops[np.abs(shares - threshold.number).argmin()])


def _warnings(histogram: Histogram, threshold: Threshold, level: float, porosity: float) -> list[str]:
    if threshold.method == "porosity" and abs(porosity - threshold.number) > 0.02 * threshold.number:
        return [
            f"No threshold gives porosity {threshold.number:g}; the nearest gives {porosity:.4f}. "
            "If the scan is already segmented, give `pore_value` in place of `threshold`."
        ]
    if threshold.method != "porosity" and porosity > 0.6:
        return [
            f"The threshold {level:g} makes {porosity:.0%} of the scan pore. Bright minerals, air around the sample "
            "or an inverted image can cause that. Check the histogram, and give a `crop` or a `threshold` of your own."
        ]
    if threshold.method == "otsu" and not _in_a_valley(histogram, level):
        return [
            f"Otsu's threshold {level:g} does not lie between two peaks of the histogram, so the porosity of "
            f"{porosity:.3f} is uncertain. Try `median: 3`, or match a measured porosity P with "
            "`threshold: porosity=P`."
        ]
    return []


def _in_a_valley(histogram: Histogram, level: float) -> bool:
    """Tell whether the histogram rises to a peak on each side of the grey value `level`."""
    if np.count_nonzero(histogram.counts) <= 16:
        return True
    # Smoothing closes the empty bins that a stretch of the contrast leaves.
    counts = np.convolve(np.pad(histogram.counts, 4), np.hanning(9), "valid")
    split = int(np.clip(np.searchsorted(histogram.tops, level), 1, len(counts) - 1))
    return bool(counts[split] < 0.9 * min(counts[:split].max(), counts[split:].max()))


def _has_three_peaks(histogram: Histogram, low: float, high: float) -> bool:
    sides = (histogram.tops <= high, low), (histogram.tops > low, high)
    return all(_in_a_valley(Histogram(histogram.counts[own], histogram.tops[own]), level) for own, level in sides)


def resin_as_grey(colours: np.ndarray, path: Path) -> np.ndarray:
    """Turn a thin section's 0xrrggbb colours into 255 minus the excess of blue over red, so that resin is dark."""
    grey = np.empty(colours.shape, np.uint8)
    for target, plane in zip(grey, colours, strict=True):
        target[:] = 255 - ((plane & 255).astype(np.int16) - (plane >> 16).astype(np.int16)).clip(0)
    if np.count_nonzero(grey <= 255 - FAINTEST_BLUE) < 1e-3 * grey.size:
        raise LietsError(
            f"{path} shows next to no blue resin. Photograph the thin section in plane-polarised light or, if the "
            "resin has another colour, segment the picture first."
        )
    return grey


def warnings_about_blue(grey: np.ndarray, level: float) -> list[str]:
    """Warn if the threshold `level` takes pale blue grains for resin, as Otsu's method does where resin is rare.

    `grey` comes from `resin_as_grey`.
    """
    counts = sum(np.bincount(plane.ravel(), minlength=256) for plane in grey)
    shares = np.asarray(counts)[::-1] / grey.size  # indexed by the excess of blue
    least = 255 - int(level)
    taken = np.cumsum(shares[least:])
    usual = least + int(np.searchsorted(taken, taken[-1] / 2))  # the median excess of what is taken for resin
    deeper = max(2 * usual, usual + PALEST_RESIN)
    start = f"Most of what is taken for resin is pale, with about {usual} more blue than red, and may be grains."
    if shares[deeper:].sum() > 2e-4:
        bluest = np.average(np.arange(deeper, 256), weights=shares[deeper:])
        between = round((usual + bluest) / 2)
        return [
            f"{start} If only the deeper blue is resin, the porosity is {shares[between:].sum():.3f}: give "
            f"`threshold: blue={between}`."
        ]
    if usual < PALEST_RESIN:
        return [f"{start} Check the picture, and set the least excess of blue N with `threshold: blue=N`."]
    return []
