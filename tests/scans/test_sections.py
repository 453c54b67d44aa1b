"""Thin sections as cameras and microscopes deliver them."""

import re

import numpy as np
import pytest
import tifffile
from helpers import blobs
from PIL import Image

import liets

RESIN, GRAIN, PALE = (40, 100, 170), (215, 210, 200), (180, 195, 212)
PORE = blobs((300, 360), [0.2], width=4) == 0
Y, X = np.indices(PORE.shape)


def photograph(*layers):
    picture = np.broadcast_to(GRAIN, (*PORE.shape, 3))
    for where, colour in layers:
        picture = np.where(where[..., None], colour, picture)
    return (picture + np.random.default_rng(2).normal(0, 4, picture.shape)).clip(0, 255).astype(np.uint8)


def load(path, picture=None, threshold="blue", **options):
    if picture is not None:
        Image.fromarray(picture).save(path)
    return liets.load(path, threshold=threshold, voxel_size_um=2, **options)


@pytest.mark.parametrize("seed", range(8))
def test_a_sound_section_has_no_warning(seed, tmp_path):
    pore = blobs(PORE.shape, [0.05 + 0.05 * seed], seed, width=2 + seed) == 0
    opaque = blobs(PORE.shape, [0.1], seed + 9, width=6) == 0
    assert not load(tmp_path / "a.png", photograph((opaque, 8), (pore, RESIN))).warnings


@pytest.mark.parametrize(
    ("outside", "colour"),
    [
        (X > 290, RESIN),
        (25 + 10 * np.sin(X / 30) > Y, RESIN),
        (X + Y < 150, RESIN),
        (np.hypot(X - 180, Y - 150) > 185, 6),
        (np.hypot(X - 180, Y - 150) > 150, 255),
    ],
)
def test_what_surrounds_the_rock_is_warned_of_with_a_crop_that_ends_it(outside, colour, tmp_path):
    warning = load(tmp_path / "a.png", photograph((PORE, RESIN), (outside, colour))).warnings[0]
    cropped = load(tmp_path / "a.png", crop=re.search(r'`crop: "(.+?)"`', warning)[1])
    assert not cropped.warnings and cropped.porosity == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize("porosity", [0.003, 0.01])
def test_pale_blue_grains_are_not_taken_for_resin_in_silence(porosity, tmp_path):
    layers = (blobs(PORE.shape, [0.43], 4, 8) == 0, PALE), (blobs(PORE.shape, [porosity], width=3) == 0, RESIN)
    warning = load(tmp_path / "a.png", photograph(*layers)).warnings[0]
    again = load(tmp_path / "a.png", threshold=re.search(r"blue=\d+", warning)[0])
    assert again.porosity == pytest.approx(porosity, rel=0.01)


SAVED = {
    "10 bits": lambda path, rgb: tifffile.imwrite(path, rgb.astype("u2") * 4, photometric="rgb"),
    "12 bits": lambda path, rgb: tifffile.imwrite(path, rgb.astype("u2") * 16, photometric="rgb"),
    "16 bits": lambda path, rgb: tifffile.imwrite(path, rgb.astype("u2") * 257, photometric="rgb"),
    "floats": lambda path, rgb: tifffile.imwrite(path, rgb.astype("f4"), photometric="rgb"),
    "composite": lambda path, rgb: tifffile.imwrite(
        path, np.moveaxis(rgb, -1, 0), imagej=True, metadata={"axes": "CYX"}
    ),
    "inks": lambda path, rgb: Image.fromarray(rgb).convert("CMYK").save(path),
}


@pytest.mark.parametrize("form", SAVED)
def test_ways_to_store_colour(form, tmp_path):
    SAVED[form](tmp_path / "a.tif", photograph((PORE, RESIN)))
    found = load(tmp_path / "a.tif", threshold="blue=60")
    assert np.array_equal(found.pore[0], PORE) and not found.warnings
