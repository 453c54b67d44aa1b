"""Whatever liets writes and can read comes back the same."""

import json

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageSequence

import liets

BINARY = np.where(np.random.default_rng(1).random((4, 6, 7)) < 0.3, 0, 255).astype(np.uint8)


@st.composite
def volumes(draw):
    dtype = np.dtype(draw(st.sampled_from(["?", "u1", "u1", "i1", ">u2", "i4", "u8"])))
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    usual = st.sampled_from([0, 1, min(high, 255), high])
    values = draw(st.lists(usual | st.integers(low, high), min_size=1, max_size=20, unique=True))
    shape = draw(st.lists(st.integers(1, 5), min_size=2, max_size=3))
    voxels = np.random.default_rng(draw(st.integers(0, 99))).choice(np.array(values, dtype), shape)
    return liets.Volume(voxels, draw(st.floats(0.002, 1500)), draw(st.sampled_from(values)), {"note": "é <&>"})


@pytest.mark.parametrize("name", ["a b'é%.tif", "a b%.mhd", "a.vti"])
@settings(max_examples=60)
@given(volume=volumes())
def test_pores_solids_size_and_provenance_survive(name, volume, tmp_path_factory):
    volume.save(path := tmp_path_factory.mktemp("rock") / name)
    back = liets.load(path)
    assert np.array_equal(back.pore, volume.pore)
    assert (back.voxel_size_um, back.provenance) == (volume.voxel_size_um, volume.provenance)
    pairs = set(zip(volume.voxels.ravel().tolist(), back.voxels.ravel().tolist(), strict=True))
    assert len(pairs) == len(np.unique(volume.voxels)) == len(np.unique(back.voxels))


def resaved(path, change):
    """As Fiji saves it: uncompressed, with our text kept."""
    with tifffile.TiffFile(path) as tiff:
        voxels, info = tiff.asarray(), tiff.imagej_metadata["Info"]
    tifffile.imwrite(path, change(voxels), imagej=True, metadata={"axes": "ZYX", "Info": info})
    return path


@pytest.mark.parametrize("voxels", [BINARY, BINARY // 255])
def test_an_inverted_image_no_longer_says_which_value_is_pore(voxels, tmp_path):
    liets.Volume(voxels, 2, 0).save(path := tmp_path / "a.tif")
    assert np.array_equal(liets.load(resaved(path, lambda same: same)).voxels, voxels)
    with pytest.raises(liets.LietsError, match="does not say which value is pore"):
        liets.load(resaved(path, lambda voxels: voxels.max() - voxels))


def test_a_0_and_255_image_of_the_first_release(tmp_path):
    info = {"format": "liets-rock", "format_version": 1, "voxel_size_um": 2, "pore_value": 0, "provenance": {}}
    metadata = {"axes": "ZYX", "Info": json.dumps(info)}
    tifffile.imwrite(tmp_path / "a.tif", BINARY, imagej=True, compression="zlib", metadata=metadata)
    assert np.array_equal(liets.load(tmp_path / "a.tif").pore, BINARY == 0)


def test_an_mhd_suits_pnextract(tmp_path):
    """It stops at a space in the data file's name, and takes a small spacing for metres unless there is a Unit."""
    for name in "a b.mhd", "a_b.mhd":
        liets.Volume(BINARY, 0.01, 0).save(tmp_path / name)
    keys = dict(line.split(" = ", 1) for line in (tmp_path / "a b.mhd").read_text().splitlines())
    assert " " not in keys["ElementDataFile"]
    assert float(keys["ElementSpacing"].split()[0]) * float(keys["Unit"]) == pytest.approx(1e-8)
    assert len(list(tmp_path.glob("*.raw"))) == 2


@pytest.mark.parametrize("threads", [1, 3])
def test_a_tiff_with_several_strips_in_each_slice_opens_in_pillow(tmp_path, threads):
    voxels = np.random.default_rng(0).integers(3, size=(3, 700, 900), dtype=np.uint8)
    liets.Volume(voxels, 2.0, 0).save(tmp_path / "a.tif", threads=threads)
    with Image.open(tmp_path / "a.tif") as stack:
        assert np.array_equal([np.asarray(page) for page in ImageSequence.Iterator(stack)], voxels)
