"""Rocks and shapes that several tests use."""

import functools
import importlib.util
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import liets
from liets.units import M2_PER_MILLIDARCY

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the validation data are not beside the checkout")
needs_pypne = pytest.mark.skipif(not importlib.util.find_spec("pypne"), reason="pypne is not installed")
needs_openpnm = pytest.mark.skipif(not importlib.util.find_spec("openpnm"), reason="OpenPNM is not installed")
MD_PER_UM2 = 1e-12 / M2_PER_MILLIDARCY


def script(name):
    """A module of scripts/, in whichever folder it lies."""
    (path,) = ROOT.glob(f"scripts/**/{name}.py")
    return importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))


def image(pore, voxel_size_um=1.0):
    return liets.Volume(np.asarray(pore, bool), voxel_size_um, pore_value=1)


@functools.cache
def rock(porosity=0.22, shape=(72, 64, 56), seed=1):
    recipe = {"grain_diameter_um": 80, "spacing": 10, "hits": 8, "smooth": "median"}
    return liets.generate(shape=shape, porosity=porosity, seed=seed, **recipe)


def berea(start, stop):
    with np.load(DATA / "berea_400.npz") as data:
        return image(data["pore"][start:stop, start:stop, start:stop], 5.345)


def limestone(start, stop):
    """0 is pore, 1 solid and 2 microporous."""
    with np.load(DATA / "estaillades_250.npz") as data:
        return liets.Volume(data["labels"][start:stop, start:stop, start:stop], 4.0, pore_value=0)


def labelled(labels, voxel_size_um=1.0):
    return liets.Volume(np.asarray(labels, np.uint8), voxel_size_um, pore_value=0)


def blobs(shape, shares, seed=0, width=1.5):
    """Labels 0, 1... in periodic patches, all but the last with those shares."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), width, mode="wrap")
    return np.digitize(field, np.quantile(field, np.cumsum(shares))).astype(np.uint8)


def balls(shape, centres, radii):
    z, y, x = np.ogrid[tuple(slice(size) for size in shape)]
    inside = np.zeros(shape, bool)
    for (k, j, i), radius in zip(centres, radii, strict=True):
        inside |= (z - k) ** 2 + (y - j) ** 2 + (x - i) ** 2 <= radius**2
    return inside


def tubes(radii, length=12, offset=(0, 0)):
    """Side by side along x."""
    centres = np.cumsum(2 * np.ceil(radii) + 4) - np.ceil(radii) - 2
    z, y = np.ogrid[: 2 * int(max(radii)) + 6, : int(centres[-1] + radii[-1]) + 4]
    squared = [(z - int(max(radii)) - 2 - offset[0]) ** 2 + (y - centre - offset[1]) ** 2 for centre in centres]
    return np.repeat(
        np.any([each < r**2 for each, r in zip(squared, radii, strict=True)], axis=0)[..., None], length, 2
    )


def ink_bottle(neck, body):
    """A ball in the middle of a tube along x."""
    middle = body + 2
    z, y, _ = np.ogrid[: 2 * middle + 1, : 2 * middle + 1, :1]
    tube = (z - middle) ** 2 + (y - middle) ** 2 < neck**2
    return tube | balls((2 * middle + 1, 2 * middle + 1, 5 * body), [(middle, middle, 2.5 * body)], [body])
