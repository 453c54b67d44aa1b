import numpy as np
import pytest
import tifffile
from helpers import balls, berea, needs_data, rock
from scipy import ndimage

import liets
from liets.images.scans.checks import blank_slices, misread_layout
from liets.images.scans.plug import find_plug, sampling

SIZE = 112


def find(voxels, expected=False):
    return find_plug(voxels[sampling(voxels.shape)], voxels.shape, expected)


@pytest.mark.parametrize("surround", ["air", "solid", "label", "grey sleeve"])
@pytest.mark.parametrize(("axis", "length"), [(0, SIZE), (1, 40), (2, SIZE), (0, 1)])
def test_the_box_is_inside_the_plug_and_nearly_the_largest(surround, axis, length):
    random = np.random.default_rng([len(surround), axis, length])
    radius, shift, lean = random.integers(40, 55), random.uniform(-1, 1, 2), random.uniform(-0.03, 0.03)
    solid = ~rock(0.25, (2 * SIZE,) * 3).pore[: 2 * length : 2, ::2, ::2]
    z, y, x = np.ogrid[:length, :SIZE, :SIZE]
    centre = SIZE / 2 + np.multiply(shift, SIZE / 2 - radius)
    distance = np.hypot(y - centre[0], x - centre[1] - lean * (z - length / 2))
    if surround == "grey sleeve":
        grey = ndimage.gaussian_filter(np.where(distance > radius, 0.5 * (distance < radius + 9), solid), 0.7)
        voxels = grey + np.random.default_rng(1).normal(0, 0.12, grey.shape)
    else:
        voxels = np.where(distance > radius, ["air", "solid", "label"].index(surround), solid)
    plug = find(np.moveaxis(voxels, 0, axis), expected=length == 1)
    inside = np.moveaxis(distance <= radius + 0.5, 0, axis)[plug.box]
    assert (plug.axis, inside.all(), inside.shape[axis]) == (axis, True, length)
    assert inside.size > 0.8 * 2 * radius**2 * length


def test_air_beyond_the_ends_is_left_out():
    z, y, x = np.ogrid[:SIZE, :SIZE, :SIZE]
    inside = (np.hypot(y - 50, x - 60) < 45) & (z + 0.03 * x > 15) & (z < 100)
    plug = find(inside & ~rock(0.25, (2 * SIZE,) * 3).pore[::2, ::2, ::2])
    assert inside[plug.box].all()
    assert plug.box[0].stop - plug.box[0].start > 70


def other_shapes():
    z, y, x = np.ogrid[:64, :64, :64]
    yield balls((64,) * 3, [(32, 32, 32)], [24])
    yield np.broadcast_to(np.hypot(y - 32, x - 32) < 20, (64,) * 3)
    yield np.hypot(y - 32, x - 32) < 20 + 5 * np.sin(z / 4)
    yield np.abs(z - 24 - 3 * np.sin(x / 9) - 2 * np.sin(y / 7)) < 4 + 1.5 * np.sin(x / 5 + y / 11)
    yield np.zeros((64,) * 3, bool)
    for porosity in 0.05, 0.22, 0.5:
        yield from (rock(porosity).pore, rock(porosity).pore[:1], rock(porosity).pore[:30, :30])


def test_plain_rock_balls_pipes_and_fractures_raise_no_doubt():
    for number, pore in enumerate(other_shapes()):
        voxels = np.ascontiguousarray(pore, np.uint8)
        assert (find(voxels), blank_slices(voxels), misread_layout(voxels.ravel(), voxels.shape)) == (None,) * 3, number


@needs_data
@pytest.mark.parametrize("outside", [0, 1, 2])
def test_a_berea_plug(outside, tmp_path):
    y, x = np.ogrid[:120, :120]
    voxels = np.where(np.hypot(y - 59.5, x - 59.5) > 58, outside, ~berea(100, 220).pore[:80]).astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", voxels)
    with pytest.warns(liets.LietsWarning, match="plug along z, 116 voxels across.*`crop: inscribed`"):
        liets.load(tmp_path / "a.tif", pore_value=0, voxel_size_um=5.345).save(tmp_path / "b.tif")
    flow = liets.permeability(liets.load(tmp_path / "b.tif", crop="inscribed"), "z")
    assert flow.porosity == pytest.approx(0.188, abs=1e-3)
    assert ["grains across" in text for text in flow.warnings] == [True]
    assert 1700 < flow.permeability_mD < 1930
