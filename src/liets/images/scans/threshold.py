"""Split a greyscale scan into pore and solid, and perhaps a microporous phase between them. Darker is pore."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.images.scans.request import Threshold
from liets.jit.threads import in_parallel

MICROPOROUS = 2  # its label, so that solid is 1 either way
FINE_BINS = 65536
RECORDED_BINS = 256
SHIFTS = (-0.1, -0.05, 0.0, 0.05, 0.1)  # of the threshold, as shares of the contrast between pore and solid


@dataclass(frozen=True)
class Histogram:
    """A histogram has the voxels in each bin, and the highest value that the bin can hold."""

    counts: np.ndarray
    tops: np.ndarray

    @classmethod
    def of(cls, grey: np.ndarray) -> "Histogram":
        """Make a histogram with a bin for each value of an 8- or 16-bit image."""
        low, high = grey.min().item(), grey.max().item()
        if not np.isfinite([low, high]).all():
            raise LietsError("The scan holds NaN or infinite voxels. Crop them away with --crop X0:X1,Y0:Y1,Z0:Z1.")
        if low == high:
            raise LietsError(f"Every voxel of the scan is {low:g}, so no threshold splits it. Check the file and crop.")
        if grey.dtype.kind != "f" and high - low < FINE_BINS:
            counts = sum(np.bincount(plane.ravel().astype(np.intp) - low, minlength=high - low + 1) for plane in grey)
            return cls(np.asarray(counts), np.arange(low, high + 1))
        counts = sum(np.histogram(plane.astype(float), FINE_BINS, (low, high))[0] for plane in grey)
        return cls(np.asarray(counts), np.linspace(low, high, FINE_BINS + 1)[1:])

    def porosity(self, level: float) -> float:
        """Return the share of voxels at or below `level`."""
        return float(self.counts[self.tops <= level].sum() / self.counts.sum())

    def means(self, level: float) -> tuple[float, float]:
        """Return the means of the voxels at or below `level`, and of the rest."""
        below = self.tops <= level
        dark, bright = (float(np.average(self.tops[part], weights=self.counts[part])) for part in (below, ~below))
        return dark, bright

    def coarse(self) -> "Histogram":
        """Return a histogram for a picture, without the rarest values at either end, and with equally many fine bins in
        each.
        """
        share = np.cumsum(self.counts) / self.counts.sum()
        first, last = np.searchsorted(share, [1e-5, 1 - 1e-5])
        width = -(-(last + 1 - first) // RECORDED_BINS)
        starts = np.arange(first, last + 1, width)
        tops = self.tops[first] + (starts - first + width - 1) * (self.tops[1] - self.tops[0])
        return Histogram(np.add.reduceat(self.counts[: last + 1], starts), tops)


def median_filter(grey: np.ndarray, width: int, threads: int) -> np.ndarray:
    """Apply SciPy's median filter, in slabs that run side by side."""
    from scipy import ndimage

    filtered, reach = np.empty_like(grey), width // 2
    size = [width if length > 1 else 1 for length in grey.shape]

    def slab(start: int, stop: int) -> None:
        first = max(start - reach, 0)
        part = grey[first : stop + reach]
        part = part.astype(np.float32) if part.dtype == np.float16 else part
        filtered[start:stop] = ndimage.median_filter(part, size)[start - first : stop - first]

    in_parallel(slab, len(grey), threads, pieces=max(1, len(grey) // (64 * threads)))
    return filtered


def segment(grey: np.ndarray, threshold: Threshold) -> tuple[np.ndarray, dict[str, Any], list[str]]:
    """Return labels with pore as 0, a record of the split, and warnings about it."""
    histogram = Histogram.of(grey)
    level, upper = _levels(histogram, threshold)
    if not 0 < histogram.porosity(level) < 1:
        raise LietsError(
            f"The threshold {level:g} leaves no {'solid' if histogram.porosity(level) else 'pore'}: the grey values "
            f"run from {grey.min():g} to {grey.max():g}. Choose one between, or otsu."
        )
    labels = np.empty(grey.shape, np.uint8)
    for target, plane in zip(labels, grey, strict=True):
        np.greater(plane, np.float64(level), out=target.view(bool))
    porosity = 1 - np.count_nonzero(labels) / labels.size
    (dark, bright), coarse = histogram.means(level), histogram.coarse()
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
                "middle phase may be only noise, or the blur of the walls. Check the picture, and try --median 3."
            )
    return labels, record, warnings


def _mark_microporous(grey: np.ndarray, labels: np.ndarray, upper: float) -> float:
    """Relabel the solid up to that grey value, and return its share of the image."""
    count = 0
    for target, plane in zip(labels, grey, strict=True):
        is_between = (target > 0) & (plane <= np.float64(upper))
        target[is_between] = MICROPOROUS
        count += int(np.count_nonzero(is_between))
    if not count:
        raise LietsError(f"No grey value lies between the two thresholds. Raise the second from {upper:g}.")
    return count / labels.size


def _levels(histogram: Histogram, threshold: Threshold) -> tuple[float, float | None]:
    if threshold.method != "multiotsu":
        return _level(histogram, threshold), threshold.upper
    from skimage.filters import threshold_multiotsu

    # Its time and memory go with the square of the bins.
    bins = histogram if len(histogram.counts) <= RECORDED_BINS else histogram.coarse()
    if np.count_nonzero(bins.counts) < 3:
        raise LietsError("The scan has only two grey values, so it has no third phase. Give --pore-value (pore_value).")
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
            "If the scan is already segmented, give --pore-value (pore_value) instead."
        ]
    if threshold.method != "porosity" and porosity > 0.6:
        return [
            f"The threshold {level:g} makes {porosity:.0%} of the scan pore. Bright minerals, air around the sample "
            "or an inverted image do that. Check the histogram, and crop or set --threshold yourself."
        ]
    if threshold.method == "otsu" and not _in_a_valley(histogram, level):
        return [
            f"Otsu's threshold {level:g} does not lie between two peaks of the histogram, so the porosity of "
            f"{porosity:.3f} is uncertain. Try --median 3, or match a measurement with --threshold porosity=P."
        ]
    return []


def _in_a_valley(histogram: Histogram, level: float) -> bool:
    """Tell whether the histogram rises to a peak on each side. Smoothing closes the gaps of a stretched image."""
    if np.count_nonzero(histogram.counts) <= 16:
        return True
    counts = np.convolve(np.pad(histogram.counts, 4), np.hanning(9), "valid")
    split = int(np.clip(np.searchsorted(histogram.tops, level), 1, len(counts) - 1))
    return bool(counts[split] < 0.9 * min(counts[:split].max(), counts[split:].max()))


def _has_three_peaks(histogram: Histogram, low: float, high: float) -> bool:
    sides = (histogram.tops <= high, low), (histogram.tops > low, high)
    return all(_in_a_valley(Histogram(histogram.counts[own], histogram.tops[own]), level) for own, level in sides)
