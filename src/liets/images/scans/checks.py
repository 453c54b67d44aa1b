"""Signs that an image is not the rock that it is taken for. Each check gives a sentence, or None."""

import itertools
import math

import numpy as np

PROBES = 50_000  # voxels compared for each distance
FEWEST_WALLS = 100  # among them, below which the comparison is chance
SHORTEST_SIDE = 8
THINNEST_BAR = 6  # rows


def misread_layout(flat: np.ndarray, shape: tuple[int, ...]) -> str | None:
    """Tell whether the voxels that begin a raw file of `shape` (z, y, x) look more like rock when read another way.

    In the right shape, a voxel resembles those one row and one slice further on.
    """
    probes = np.random.default_rng(0).integers(0, max(1, flat.size // 2), PROBES)
    if flat.size < 4096 or len(np.unique(probes[flat[probes] != flat[probes + 1]])) < FEWEST_WALLS:
        return None

    def unlike(lag: int, values: np.ndarray = flat) -> float:
        here, there = (values[at].astype(float) for at in (probes, probes + lag))
        return float(np.abs(here - there).mean())

    def roughness(values: np.ndarray) -> float:
        return unlike(1, values) / (float(np.abs(np.diff(values[probes].astype(float))).mean()) or 1)

    with np.errstate(all="ignore"):
        if flat.itemsize > 1 and roughness(flat.view(flat.dtype.newbyteorder())) < 0.5 * roughness(flat):
            return (
                "Neighbouring voxels are far more alike in the other byte order. Check --dtype (dtype): '>u2' or '<u2'."
            )
        count, (_, ny, nx) = math.prod(shape), shape
        divisors = {d for n in range(1, math.isqrt(count) + 1) if count % n == 0 for d in (n, count // n)}
        lags = {lag: unlike(lag) for lag in divisors if SHORTEST_SIDE <= lag < flat.size // 2 - 4}
        # A true row or slice is a dip: the voxels a little before and after it are less alike.
        dips = {lag: value for lag, value in lags.items() if value < 0.8 * min(unlike(lag - 3), unlike(lag + 3))}
    given = [lag for lag in (nx, nx * ny) if lag < count]
    if not given or any(lag not in lags for lag in given) or all(lag in dips for lag in given):
        return None
    options = [
        (dips[row] + dips[plane], (row, plane // row, count // plane))
        for row, plane in itertools.product(dips, repeat=2)
        if plane % row == 0 and min(plane // row, count // plane) >= SHORTEST_SIDE
    ]
    if len(given) == 1:
        options = [(dips[row], (row, count // row, 1)) for row in dips if count // row >= SHORTEST_SIDE]
    if not options or min(options)[0] > 0.7 * sum(lags[lag] for lag in given):
        return None
    better, own = (" ".join(map(str, sizes[: len(given) + 1])) for sizes in (min(options)[1], shape[::-1]))
    return (
        f"In the shape {own}, the rows and slices do not resemble their neighbours. In {better} they do. "
        "Check the shape, which is NX NY NZ with x varying fastest."
    )


def blank_slices(voxels: np.ndarray, origin: tuple[int, ...] = (0, 0, 0)) -> str | None:
    """Warn of slices of one value, right beside slices of rock: padding, air, or data that were never written."""
    for axis, name in enumerate("zyx"):
        if voxels.shape[axis] < 4:
            continue
        others = tuple(other for other in range(3) if other != axis)
        blank = voxels.min(axis=others) == voxels.max(axis=others)
        for edge in np.flatnonzero(blank[1:] != blank[:-1]):
            beside = edge + 1 if blank[edge] else edge
            if _looks_like_rock(voxels.take(beside, axis)):
                runs = np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2) + origin[axis]
                listed = ", ".join(f"{start}:{stop}" for start, stop in runs[:4]) + ", ..." * (len(runs) > 4)
                return (
                    f"The slices at {name} = {listed} hold one value throughout, unlike the rock beside them. They "
                    "count in the porosity and the flow. If they are padding or air, remove them with --crop (crop)."
                )
    return None


def caption_bar(values: np.ndarray) -> str | None:
    """Warn of rows near the top or bottom that are mostly one value, unlike the rock, and some wholly so."""
    picture = values[len(values) // 2]
    if min(picture.shape) < 64:
        return None
    even, rows = (picture[:, 1:] == picture[:, :-1]).mean(axis=1), len(picture)
    drawn = even > max(0.5, (1 + 2 * np.median(even)) / 3 + 0.05)
    runs = np.flatnonzero(np.diff(drawn, prepend=False, append=False)).reshape(-1, 2).tolist()
    bars = [(start, stop) for start, stop in runs if stop - start >= THINNEST_BAR and even[start:stop].max() > 0.9]
    top = max((stop for _, stop in bars if stop < rows / 4), default=0)
    bottom = min((start for start, _ in bars if start > 0.7 * rows), default=rows)
    if (top, bottom) == (0, rows):
        return None
    return (
        "A caption, scale bar or border seems to lie across the picture, and counts as pore or rock. Leave it out "
        f"with --crop :,{top}:{bottom}{',:' * (len(values) > 1)} (crop), counting from any crop that you gave."
    )


def _looks_like_rock(plane: np.ndarray) -> bool:
    """A slice that grazes a ball or a wall is crossed at most twice along a line."""
    along_rows, along_columns = (np.count_nonzero(np.diff(plane, axis=axis)) for axis in (1, 0))
    return min(plane.shape) >= 16 and along_rows > 2 * plane.shape[0] and along_columns > 2 * plane.shape[1]
