"""Rocks and shapes that several tests use."""

import functools
import importlib.util
from pathlib import Path

import numpy as np
import pytest

import liets
from liets.flow.result import M2_PER_MILLIDARCY

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the validation data are not beside the checkout")
needs_pypne = pytest.mark.skipif(not importlib.util.find_spec("pypne"), reason="pypne is not installed")
MD_PER_UM2 = 1e-12 / M2_PER_MILLIDARCY


def image(pore, voxel_size_um=1.0):
    return liets.Volume(np.asarray(pore, bool), voxel_size_um, pore_value=1)


@functools.cache
def rock(porosity=0.22, shape=(72, 64, 56), seed=1):
    recipe = {"grain_diameter_um": 80, "spacing": 10, "hits": 8, "smooth": "median"}
    return liets.generate(shape=shape, porosity=porosity, seed=seed, **recipe)


def berea(start, stop):
    with np.load(DATA / "berea_400.npz") as data:
        return image(data["pore"][start:stop, start:stop, start:stop], 5.345)


def balls(shape, centres, radii):
    z, y, x = np.ogrid[tuple(slice(size) for size in shape)]
    inside = np.zeros(shape, bool)
    for (k, j, i), radius in zip(centres, radii, strict=True):
        inside |= (z - k) ** 2 + (y - j) ** 2 + (x - i) ** 2 <= radius**2
    return inside
