"""The whole uncertainty of a flow. The script validate_uncertainty has crops of real rocks."""

import math

import numpy as np
import pytest
import tifffile
from helpers import blobs, image, labelled, rock
from scipy import ndimage

import liets
from liets.properties.permeability.settings import UNCERTAINTY_PARTS


def scan(path, threshold="otsu"):
    grey = ndimage.gaussian_filter(np.where(rock().pore, 70.0, 170.0), 1)
    tifffile.imwrite(path, (grey + np.random.default_rng(0).normal(0, 4, grey.shape)).astype(np.uint8))
    return liets.load(path, threshold=threshold, voxel_size_um=4)


def test_the_thresholds_part_is_what_other_thresholds_give(tmp_path, cli):
    split = scan(tmp_path / "a.tif").provenance["scan"]["threshold"]
    found = cli("permeability a.tif --threshold otsu --voxel-size-um 4 --uncertainty --json")
    lower, higher = (liets.permeability(scan(tmp_path / "b.tif", split["nearby_values"][end])) for end in (0, -1))
    for name, key in ("porosity",) * 2, ("permeability_mD",) * 2, ("formation_factor", "formation_factor_smooth"):
        own = found["uncertainty"][name]
        direct = abs(math.log(getattr(higher, key) / getattr(lower, key))) / 2
        # Moving the walls evenly changes the narrowest gaps most, and the current more than a noisy threshold does.
        assert 0.95 < math.log1p(own["threshold"]) / direct < (1.3 if name == "formation_factor" else 1.05)
        whole = math.exp(math.hypot(*(math.log1p(own[part]) for part in UNCERTAINTY_PARTS)))
        assert (own["low"], own["high"]) == pytest.approx((found[key] / whole, found[key] * whole))


def test_the_sample_sizes_part_is_the_scatter_between_pieces_of_one_rock():
    pieces = (
        blobs((200, 200, 120), [0.35]).reshape(5, 40, 5, 40, 3, 40).transpose(0, 2, 4, 1, 3, 5).reshape(-1, 40, 40, 40)
    )
    found = [liets.permeability(labelled(piece), uncertainty=number < 8) for number, piece in enumerate(pieces)]
    for name in "porosity", "permeability_mD":
        claimed = np.mean([math.log1p(each.uncertainty[name]["sample_size"]) for each in found[:8]]) / 1.96
        assert claimed == pytest.approx(np.log([getattr(each, name) for each in found]).std(ddof=1), rel=0.4)


def test_what_is_not_known_is_said():
    grown = liets.permeability(rock(0.3, (40, 36, 32)), "all", uncertainty=True)
    assert {each.uncertainty["permeability_mD"]["threshold"] for each in grown.along.values()} == {0}
    segmented = liets.permeability(image(rock(0.3, (40, 36, 32)).pore, 4), "y", uncertainty=True)
    assert (
        segmented.uncertainty["porosity"]["threshold"] is None and "leaves out the threshold" in segmented.warnings[-1]
    )
    assert segmented.uncertainty["permeability_mD"]["low"] == pytest.approx(
        grown.along["y"].uncertainty["permeability_mD"]["low"], rel=0.03
    )
    assert "not measured" in liets.permeability(image(blobs((8, 30, 30), [0.5])), uncertainty=True).warnings[-1]
    assert liets.permeability(image(np.zeros((20, 20, 20))), uncertainty=True).uncertainty is None
    with pytest.raises(liets.LietsError, match="needs `method: stokes`"):
        liets.permeability(rock(), method="snow", uncertainty=True)


def test_a_porous_phase_counts_in_the_porosity_and_a_slice_has_four_parts():
    materials = {2: {"porosity": 0.4, "permeability_mD": 5}}
    found = liets.permeability(labelled(blobs((1, 60, 60), [0.3, 0.2])), materials=materials, uncertainty=True)
    ends = found.uncertainty["porosity"]
    assert math.sqrt(ends["low"] * ends["high"]) == pytest.approx(found.total_porosity)
