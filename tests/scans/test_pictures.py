"""Thin sections, electron micrographs, and images of three phases."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw
from scipy import ndimage

import liets


def blobs(shape, sigma, share, seed=1):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma, mode="wrap")
    return field < np.quantile(field, share)


PORE = blobs((200, 256), 4, 0.15)
NOISE = np.random.default_rng(2).normal(size=(*PORE.shape, 3))
GREY = (np.where(PORE, 40, 170) + 10 * NOISE[..., 0]).clip(0, 255).astype(np.uint8)
FEI = "[Scan]\r\nPixelWidth=5e-07\r\nPixelHeight=5e-07\r\n[Image]\r\nResolutionX=256\r\nResolutionY=200\r\n"
ZEISS = "0\r\nAP_PIXEL_SIZE\r\nPixel Size = 125.0 nm\r\nDP_IMAGE_STORE\r\nStore resolution = 256 * 200\r\n"


def section(resin=(30, 90, 190), cast=(1, 1, 1)):
    """With brown, black and stained grains among pale ones, and darker corners."""
    colour = np.full(NOISE.shape, (225.0, 220, 215))
    for seed, grain in enumerate([(110, 60, 30), (15, 15, 15), (200, 90, 110)], 3):
        colour[blobs(PORE.shape, 6, 0.1, seed)] = grain
    colour[PORE] = resin
    y, x = np.ogrid[-1:1:200j, -1:1:256j]
    light = (1 - 0.1 * (x**2 + y**2))[..., None] * cast
    return Image.fromarray(
        (ndimage.gaussian_filter(colour, (0.7, 0.7, 0)) * light + 5 * NOISE).clip(0, 255).astype("u1")
    )


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.png", section),
        ("pale.tif", lambda: section((150, 200, 225))),
        ("teal.jpg", lambda: section((60, 170, 165))),
        ("yellow light.png", lambda: section(cast=(1, 0.95, 0.8))),
        ("blue light.png", lambda: section(cast=(0.85, 0.95, 1))),
        ("palette.png", lambda: section().quantize(200)),
    ],
)
def test_blue_resin_is_pore_and_dark_grains_are_not(name, make, tmp_path):
    make().save(tmp_path / name, **({"quality": 90} if name.endswith("jpg") else {}))
    volume = liets.load(tmp_path / name, threshold="blue", voxel_size_um=2)
    assert (volume.porosity, volume.warnings) == (pytest.approx(0.15, abs=0.01), [])
    assert (volume.pore[0] == PORE).mean() > 0.98
    with pytest.raises(liets.LietsError, match="give `threshold: blue`"):
        liets.load(tmp_path / name, threshold="otsu", voxel_size_um=2)


def test_a_level_of_blue_can_be_given_and_is_drawn(cli, tmp_path):
    section().save("a.png")
    excess = np.subtract(*np.asarray(section(), int).T[::-2])
    assert (
        cli("convert a.png b.tif --threshold blue=30 --voxel-size-um 2 --plot o.png --json")["porosity"]
        == (excess >= 30).mean()
    )
    assert (tmp_path / "o.png").stat().st_size > 50_000
    assert "blue" in cli("convert a.png b.tif --pore-value 0 --voxel-size-um 2", fails=True)
    for picture, message in (section().convert("L"), "has no colours"), (section((200, 200, 160)), "no blue resin"):
        picture.save("a.png")
        assert message in cli("convert a.png b.tif --threshold blue --voxel-size-um 2", fails=True)


def with_caption(ground=0):
    bar = Image.new("L", (256, 24), ground)
    ImageDraw.Draw(bar).text((4, 6), "HV 15 kV  WD 10 mm  |---| 50 um", 255 - ground)
    return np.vstack([GREY, bar])


@pytest.mark.parametrize(("code", "text"), [(34682, FEI), (34118, ZEISS)])
def test_a_microscopes_tags_give_the_picture_and_its_scale(code, text, tmp_path):
    for name in "s1.tif", "s2.tif":
        tifffile.imwrite(tmp_path / name, with_caption(), extratags=[(code, "s", 0, text, True)], metadata=None)
    volume = liets.load(tmp_path / "s1.tif", threshold="otsu")
    assert np.array_equal(volume.pore[0], PORE) and (volume.voxel_size_um, volume.warnings) == (0.5, [])
    with pytest.raises(liets.LietsError, match="z has no scale"):  # a milled slice has a thickness of its own
        liets.load(tmp_path, threshold="otsu")


@pytest.mark.parametrize(("name", "ground"), [("a.png", 0), ("a.tif", 255), ("a.jpg", 0)])
def test_a_caption_without_tags_is_warned_of_with_the_crop_that_removes_it(name, ground, tmp_path):
    Image.fromarray(with_caption(ground)).save(tmp_path / name)
    warnings = liets.load(tmp_path / name, threshold="otsu", voxel_size_um=1).warnings
    assert '`crop: ":,0:200"`' in warnings[0]
    assert liets.load(tmp_path / name, threshold="otsu", voxel_size_um=1, crop=":,0:200").warnings == []


@pytest.mark.parametrize(("dtype", "share"), [("u1", 0.06), ("u2", 0.06), ("u1", 0.35)])
def test_a_third_phase_is_named_and_warned_of_where_it_would_carry_the_flow(cli, dtype, share):
    np.save("a.npy", np.where(blobs((48,) * 3, 3, share), 9, np.where(blobs((48,) * 3, 3, 0.4, 2), 4, 7)).astype(dtype))
    found = cli("permeability a.npy --pore-value 9 --voxel-size-um 5 --json")
    assert found["solid_labels"] == ["4", "7"] and "are not pore. They are solid, unless" in cli.err
    assert any("would through label 4 or 7" in text for text in found["warnings"]) == (share < 0.1)
