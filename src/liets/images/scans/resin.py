"""Thin sections, whose pores are filled with blue resin.

Brightness cannot tell resin from a dark grain. The excess of blue over red can: it is about 0 in white, grey and black
grains, and below 0 in brown and stained ones.
"""

from pathlib import Path

import numpy as np

from liets.errors import LietsError

FAINTEST = 20  # of 255: the least excess that shows as blue
PALEST_RESIN = 40


def as_grey(colours: np.ndarray, path: Path) -> np.ndarray:
    """Return 255 less the excess of blue, from 0xrrggbb. So darker is pore, as in a scan."""
    grey = np.empty(colours.shape, np.uint8)
    for target, plane in zip(grey, colours, strict=True):
        target[:] = 255 - ((plane & 255).astype(np.int16) - (plane >> 16).astype(np.int16)).clip(0)
    if np.count_nonzero(grey <= 255 - FAINTEST) < 1e-3 * grey.size:
        raise LietsError(
            f"{path} shows next to no blue resin. Take it in plane-polarised light or, if the resin has another "
            "colour, segment it first."
        )
    return grey


def warnings_about_blue(grey: np.ndarray, level: float) -> list[str]:
    """Warn of a threshold that takes pale blue grains for resin, as Otsu's does where resin is rare."""
    counts = sum(np.bincount(plane.ravel(), minlength=256) for plane in grey)
    shares = np.asarray(counts)[::-1] / grey.size  # by the excess of blue
    least = 255 - int(level)
    taken = np.cumsum(shares[least:])
    usual = least + int(np.searchsorted(taken, taken[-1] / 2))
    deeper = max(2 * usual, usual + PALEST_RESIN)
    start = f"Most of what is taken for resin is pale, with about {usual} more blue than red, and may be grains."
    if shares[deeper:].sum() > 2e-4:
        bluest = np.average(np.arange(deeper, 256), weights=shares[deeper:])
        between = round((usual + bluest) / 2)
        return [
            f"{start} If only the deeper blue is resin, the porosity is {shares[between:].sum():.3f}: give "
            f"--threshold blue={between} (threshold)."
        ]
    return [f"{start} Check the picture, and set the least excess with --threshold blue=N."] * (usual < PALEST_RESIN)
