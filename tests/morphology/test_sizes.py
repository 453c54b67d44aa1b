import itertools

import numpy as np
import pytest
from helpers import balls, berea, blobs, image, needs_data, rock
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.segmentation import watershed

import liets
from liets.morphology import peaks, regions
from liets.morphology.basins import Slopes, divide
from liets.morphology.distance import squared_distance
from liets.morphology.regions import flood


@given(st.tuples(st.integers(1, 9), st.integers(1, 40), st.integers(1, 100)), st.sampled_from([0.3, 0.01, 0]))
def test_distances_match_scipy(shape, solid):
    rng = np.random.default_rng(shape)
    mask = rng.random(shape) >= solid
    mask[tuple(rng.integers(shape))] = False
    assert np.array_equal(squared_distance(mask, 2), np.rint(ndimage.distance_transform_edt(mask) ** 2))


@pytest.mark.parametrize("axis", range(3))
def test_long_distances_level_off(axis):
    line = np.moveaxis((np.arange(400) > 0).reshape(-1, 1, 1), 0, axis)
    assert np.array_equal(squared_distance(line, 1).ravel(), np.minimum(np.arange(400) ** 2, 65535))


@given(st.integers(0, 999))
def test_without_ties_the_watershed_is_scikit_images(seed):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.random((14, 17, 21)), 1.2)
    heights = (field.argsort(axis=None).argsort().reshape(field.shape) - 500).clip(0).astype(np.uint16)
    summits = np.flatnonzero((ndimage.maximum_filter(heights, 3) == heights) & (heights > 0))[::2]
    markers = np.zeros(heights.shape, int)
    markers.flat[summits] = numbers = 1 + np.arange(len(summits))
    expected = watershed(-heights.astype(int), markers, mask=heights > 0)
    assert np.array_equal(flood(heights, summits, numbers), expected)


def test_a_level_channel_is_shared_equally():
    heights = np.array([[[5, *[1] * 20, 5]]], np.uint16)
    markers = np.array([0, 21]), np.array([1, 2])
    for labels in flood(heights, *markers), divide(Slopes.of(heights, 1), *markers, 1):
        assert np.bincount(labels.ravel()).tolist() == [0, 11, 11]


@given(st.integers(0, 999), st.sampled_from([(40, 30, 20), (1, 60, 70), (35, 3, 50)]), st.sampled_from([0.3, 0.8]))
def test_basins_label_the_voxels_that_a_flood_does_with_any_threads(seed, shape, share):
    mask = blobs(shape, [share], seed, 3) == 0
    squared = squared_distance(mask, 1)
    flooded, divided = (regions.watershed(squared, 1, by_basins).labels for by_basins in (False, True))
    assert np.array_equal(flooded > 0, divided > 0) and np.array_equal(np.unique(flooded), np.unique(divided))
    assert np.array_equal(divided, regions.watershed(squared, 3, by_basins=True).labels)


@pytest.mark.parametrize("cells", [(4, 5, 6), (32, 32, 32), (41, 41, 41)])
def test_more_regions_than_16_bits_can_number_keep_their_own_labels(cells):
    cell = np.zeros((3, 3, 3), np.uint16)
    cell[:2, :2, :2] = 1 + np.arange(8).reshape(2, 2, 2)
    heights = np.tile(cell, cells)
    summits = np.flatnonzero(heights == 8)
    numbers = 1 + np.arange(len(summits))
    expected = np.kron(numbers.reshape(cells), cell > 0)
    assert np.array_equal(flood(heights, summits, numbers), expected)
    assert np.array_equal(flood(heights * 8000, summits, numbers), expected)
    assert np.array_equal(divide(Slopes.of(heights, 2), summits, numbers, 2), expected)


@given(st.integers(0, 999), st.sampled_from([(12, 9, 70), (1, 30, 33), (20, 17, 1), (5, 40, 32)]))
def test_each_voxel_is_in_the_basin_of_its_highest_neighbour_across_a_face(seed, shape):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), 1.5)
    heights = (field.argsort(axis=None).argsort().reshape(shape) - field.size // 4).clip(0).astype(np.uint16)
    slopes = Slopes.of(heights, 2)
    labels = slopes.basins(slopes.tops, 2)
    highest = ndimage.maximum_filter(heights, footprint=ndimage.generate_binary_structure(3, 1), mode="constant")
    label_at_height = np.zeros(heights.max() + 1, int)
    label_at_height[heights] = labels
    assert np.array_equal(labels, label_at_height[highest] * (heights > 0))
    assert len(np.unique(labels[heights > 0])) == len(slopes.tops)


def test_basins_give_the_grain_sizes_of_a_flood(monkeypatch):
    def all_grains():
        return np.concatenate([*vars(liets.sizes(rock(shape=(120, 120, 120))).grains).values()])

    flooded = all_grains()
    monkeypatch.setattr("liets.morphology.sizes.MOST_FLOODED", 0)
    assert not np.array_equal(divided := all_grains(), flooded)
    assert [np.median(divided), divided.mean()] == pytest.approx([np.median(flooded), flooded.mean()], rel=0.01)


@given(st.integers(0, 999))
def test_the_peaks_among_the_tops_are_those_of_scipys_blur(seed):
    mask = blobs((24, 22, 20), [0.6], seed, 2.5) == 0
    slopes = Slopes.of(squared_distance(mask, 1), 2)
    blurred = ndimage.gaussian_filter(np.sqrt(slopes.squared.astype(np.float32)), peaks.SIGMA)
    ball = (np.mgrid[-4:5, -4:5, -4:5] ** 2).sum(axis=0) < peaks.REACH**2
    highest = ndimage.maximum_filter(np.where(mask, blurred, peaks.SOLID_HEIGHT), footprint=ball, mode="constant")
    expected = np.intersect1d(np.flatnonzero(blurred == highest), slopes.tops)
    assert np.array_equal(peaks._blurred_peaks(slopes.squared, slopes.tops, 2), expected)
    assert {*np.flatnonzero(mask & (ndimage.maximum_filter(slopes.squared, 3) == slopes.squared))} <= {*slopes.tops}


def test_a_pack_of_known_spheres():
    centres = list(itertools.product((16, 39), (16, 39), (16, 39, 62)))
    radii = np.resize([12, 11.5, 8, 10], len(centres))  # some touch
    found = liets.sizes(image(~balls((56, 56, 79), centres, radii), voxel_size_um=2.5)).grains
    assert np.sort(found.diameter_um) == pytest.approx(np.sort(5 * radii), rel=0.02)


def test_regions_cut_by_a_face_are_counted_apart():
    pores = liets.sizes(image(balls((30, 30, 60), [(15, 15, 15), (15, 15, 59)], [8, 8]))).pores
    assert (pores.summary()["count"], pores.summary()["cut_count"]) == (1, 1)
    assert pores.summary()["median_diameter_um"] == pytest.approx(16, rel=0.02)


def test_a_2d_image_gives_diameters_of_discs():
    assert liets.sizes(image(balls((1, 40, 40), [(0, 20, 20)], [12]))).pores.diameter_um == pytest.approx(
        [24], rel=0.02
    )


@pytest.mark.parametrize("value", [True, False])
def test_one_phase_has_no_whole_region(value):
    found = liets.sizes(image(np.full((6, 7, 8), value)))
    assert found.pores.summary()["median_diameter_um"] is found.grains.summary()["median_diameter_um"] is None


@pytest.mark.parametrize("make", [rock, pytest.param(lambda: berea(150, 250), marks=needs_data)])
@pytest.mark.xdist_group("peers")  # they are slow to load
def test_medians_agree_with_porespy(make):
    ours, theirs = (liets.sizes(make(), segmentation=route) for route in ("fast", "porespy"))
    for phase in "pores", "grains":
        one, two = (np.concatenate([*vars(getattr(found, phase)).values()]) for found in (ours, theirs))
        assert np.median(one) == pytest.approx(np.median(two), rel=0.05)
        assert len(one) == pytest.approx(len(two), rel=0.05)


def test_specks_decide_the_median_by_number_and_not_that_by_volume():
    centres = [(20, 20, 20), (5, 5, 5), (5, 5, 34), (34, 5, 5)]
    found = liets.sizes(image(~balls((40,) * 3, centres, [12, 3, 3, 3]))).grains.summary()
    assert (found["median_diameter_um"], found["median_diameter_by_volume_um"]) == pytest.approx((6, 24), rel=0.05)
