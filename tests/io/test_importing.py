"""From a scan to a rock: pore values, thresholds, crops, and the warnings that travel with the numbers."""

import numpy as np
import pytest
import tifffile
from helpers import berea, needs_data, rock
from scipy import ndimage
from skimage.filters import threshold_otsu

import liets

pytestmark = pytest.mark.filterwarnings("error::liets.LietsWarning")


@pytest.fixture
def load(tmp_path):
    def load(voxels, **options):
        tifffile.imwrite(tmp_path / "a.tif", voxels)
        return liets.load(tmp_path / "a.tif", **{"voxel_size_um": 4} | options)

    return load


def greyscale(pore, noise=2500):
    blurred = 12000 + 20000 * ndimage.gaussian_filter(1.0 - pore, 0.7)
    return (blurred + np.random.default_rng(1).normal(0, noise, pore.shape)).clip(0, 65535).astype(np.uint16)


def oil_and_brine():
    return np.where(rock().pore, 1 + np.arange(72) // 8 % 2, 0).astype(np.uint8)


@pytest.mark.parametrize("values", ["1,2", [2, 1], np.array([1, 2]), ["1", 2.0]])
def test_several_pore_values(load, values):
    assert np.array_equal(load(oil_and_brine(), pore_value=values).pore, rock().pore)


def test_the_flag_may_be_repeated(cli):
    tifffile.imwrite("a.tif", oil_and_brine())
    shown = cli("convert a.tif b.tif --voxel-size-um 4 --pore-value 1 --pore-value 2 --json")
    assert shown["porosity"] == rock().porosity


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pore_value": "1,3"}, "No voxel of .* has the pore value 3"),
        ({"pore_value": "blue"}, "neither a number nor a colour"),
        ({"pore_value": 1, "threshold": 1}, "not both"),
        ({"pore_value": 1, "dataset": "a"}, "none to choose"),
        ({"threshold": "porosity=20"}, "fraction between 0 and 1"),
        ({"pore_value": 1, "shape": (0, 3, 3)}, "2 or 3 positive whole numbers, NX NY NZ"),
        ({"threshold": 7}, "leaves no solid"),
        ({"threshold": "otsu", "median": 2}, "3, 5"),
        ({"pore_value": 1, "crop": "0:56,0:64,0:72"}, "reaches outside .* 72 x 64 x 56"),
        ({"pore_value": 1, "crop": "5:5,:,:"}, "should be 'X0:X1"),
        ({"pore_value": 1, "crop": "0:9,0:9"}, "needs three ranges"),
        ({"pore_value": 1, "crop": "inscribed"}, "Found no cylindrical plug"),
    ],
)
def test_requests_that_cannot_be_met(load, options, message):
    with pytest.raises(liets.LietsError, match=message):
        load(oil_and_brine(), **options)


def test_otsu_and_the_median_are_those_of_the_libraries(load):
    grey = greyscale(rock().pore)
    assert np.array_equal(load(grey, threshold="otsu").pore, grey <= threshold_otsu(grey))
    part = ndimage.median_filter(grey[4:50, 6:60, 8:40], 3)
    volume = load(grey, threshold="otsu", median=3, crop=[(8, 40), (6, 60), (4, 50)], threads=2)
    assert np.array_equal(volume.pore, part <= threshold_otsu(part))
    record = volume.provenance["scan"]["threshold"]
    assert record["nearby_porosities"] == pytest.approx([(part <= value).mean() for value in record["nearby_values"]])
    assert volume.provenance["scan"]["crop"] == [[8, 40], [6, 60], [4, 50]]


@pytest.mark.parametrize(
    "convert", [np.uint16, np.int32, lambda g: np.int16(g // 2) - 9000, lambda g: np.float32(g / 7e4)]
)
def test_a_threshold_matches_a_porosity_in_any_type(load, convert):
    grey = convert(greyscale(rock().pore))
    for threshold in "porosity=0.2", {"porosity": 0.2}:
        assert load(grey, threshold=threshold).porosity == pytest.approx(0.2, abs=1e-4)
    assert (load(grey, threshold="otsu").pore == rock().pore).mean() > 0.98


@needs_data
def test_berea_from_grey_values_and_from_a_crop(load):
    pore = berea(150, 214).pore[:, :56, :48]
    for voxels, options, expected in (
        (greyscale(pore), {"threshold": "otsu"}, (0.2527, 5405)),
        (greyscale(pore), {"threshold": 22000}, (0.2481, 5121)),
        (pore, {"pore_value": 1, "crop": "8:40,6:50,4:60"}, (0.23893, 6037)),
    ):
        scan = load(voxels, voxel_size_um=5.345, **options)
        with pytest.warns(liets.LietsWarning, match="grains across"):
            flow = liets.permeability(scan, tolerance=1e-4)
        assert (flow.porosity, flow.permeability_mD) == pytest.approx(
            expected, rel=1e-3
        )  # those were solved less closely


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda pore: greyscale(pore, 12000), {"threshold": "otsu"}, "does not lie between two peaks"),
        (lambda pore: greyscale(~pore), {"threshold": "otsu"}, "makes 7.% of the scan pore"),
        (lambda pore: ~pore, {"threshold": "porosity=0.1"}, "No threshold gives porosity 0.1"),
        (lambda pore: pore, {"pore_value": 1, "voxel_size_um": 4e-6}, "looks like metres. If 4 µm"),
        (lambda pore: pore, {"pore_value": 1, "voxel_size_um": 4000}, "looks like nanometres. If 4 µm"),
        (lambda pore: np.pad(~pore, ((0, 9), (0, 0), (0, 0))), {"pore_value": 0}, "slices at z = 56:65 hold one value"),
        (lambda pore: np.pad(pore, ((0, 0), (0, 0), (2, 2))), {"pore_value": 1}, "slices at x = 0:2, 74:76"),
    ],
)
def test_doubts_are_warned_of_and_kept(load, make, options, message, tmp_path):
    with pytest.warns(liets.LietsWarning, match=message):
        volume = load(make(rock().pore), **options)
    volume.save(tmp_path / "b.tif")
    with pytest.warns(liets.LietsWarning, match=message):
        assert liets.load(tmp_path / "b.tif").warnings == volume.warnings


@pytest.mark.parametrize("method", ["stokes", "snow"])
def test_a_doubt_travels_with_the_result(cli, method):
    rock().voxels.tofile("a.raw")
    shown = cli(f"permeability a.raw --shape 56 64 72 --pore-value 0 --voxel-size-um 4 --method {method} --json")
    assert "In 72 64 56 they do" in cli.err
    assert "In 72 64 56 they do" in shown["warnings"][0]
    warnings = cli("sizes a.raw --shape 72 64 56 --pore-value 0 --voxel-size-um 4 --json")["warnings"]
    assert ["grains across" in text for text in warnings] == [True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (64, 72, 56)}, "In 72 64 56 they do"),
        ({"shape": (96, 48, 56)}, "In 72 64 56 they do"),
        ({"shape": (72, 56, 64), "crop": ":30,:30,:30"}, "In 72 64 56 they do"),
        ({"dtype": ">u2"}, "other byte order"),
    ],
)
def test_a_raw_file_that_is_read_the_wrong_way(tmp_path, options, message):
    greyscale(rock().pore, 1000).astype("<u2").tofile(tmp_path / "a.raw")
    right = {"shape": (72, 64, 56), "dtype": "<u2", "voxel_size_um": 4, "threshold": "porosity=0.22"}
    assert liets.load(tmp_path / "a.raw", **right).warnings == []
    with pytest.warns(liets.LietsWarning, match=message):
        liets.load(tmp_path / "a.raw", **right | options)


def test_imagej_without_a_scale_along_z(tmp_path):
    metadata = {"unit": "um", "axes": "ZYX"}
    tifffile.imwrite(tmp_path / "a.tif", rock().voxels, imagej=True, resolution=(0.25, 0.25), metadata=metadata)
    with pytest.raises(liets.LietsError, match="x and y have 4 µm, but z has no scale"):
        liets.load(tmp_path / "a.tif", pore_value=0)
    assert liets.load(tmp_path / "a.tif", pore_value=0, voxel_size_um=4).voxel_size_um == 4
