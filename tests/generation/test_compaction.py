"""Compacted grains, uneven cement and clusters of particles."""

import numpy as np
import pytest
from scipy import ndimage

import liets
from liets.fitting.outlines import ARCS, outline_counts

SAND = {"shape": (70, 64, 60), "grain_diameter_um": 80, "porosity": 0.2, "growth_law": "constant", "hits": 8}
SAND |= {"growth_probability": 0.03}
COMPACTED = {"packing": 0.7, "compaction": 0.6, "angularity": 0.8}
CLAY = {"fraction": 0.04, "grain_diameter_um": 12, "growth_law": "constant", "growth_probability": 0.06}
CLUSTERS = {"extra_phases": [CLAY | {"cluster_diameter_um": 70}]}


def grow(seed=1, **keys):
    return liets.generate(seed=seed, **SAND | keys)


@pytest.mark.parametrize(
    "more", [{}, {"boundary": "open"}, {"shape": (150, 131)}, {"size_spread": 0.4, "elongation": 2}]
)
@pytest.mark.parametrize("keys", [COMPACTED, {"unevenness": 0.8}, CLUSTERS, COMPACTED | CLUSTERS | {"unevenness": 1}])
def test_porosity_is_exact_on_any_thread_count(keys, more):
    one, three = (grow(threads=threads, **{"packing": 0.5} | keys | more) for threads in (1, 3))
    assert np.array_equal(one.voxels, three.voxels)
    assert one.porosity == pytest.approx(0.2, abs=1 / one.voxels.size)


def test_a_periodic_rock_has_no_seam():
    pore = grow(**COMPACTED | CLUSTERS, unevenness=0.8).pore
    for axis in range(3):
        walls = np.moveaxis(pore != np.roll(pore, 1, axis), axis, 0).mean(axis=(1, 2))
        assert walls[0] < 1.5 * walls[1:].mean()


def test_compacted_grains_need_hardly_any_cement():
    dense = grow(**COMPACTED | {"packing": 0.79})
    assert dense.provenance["steps"] < grow(**COMPACTED | {"packing": 0.5}).provenance["steps"] / 4


def flat_share(pore):
    by_arc = outline_counts(pore, 5, flat=False).reshape(-1, 2).sum(axis=1)
    return by_arc[ARCS.index(16)] / by_arc.sum()


def test_outlines_tell_a_flat_face_from_a_ball():
    z, y, x = np.ogrid[-30:30, -30:30, -30:30]
    assert flat_share(np.broadcast_to(x > 0, (60, 60, 60)).copy()) == 1
    assert flat_share(x * x + y * y + z * z > 10**2) < 0.05


def test_compacted_grains_have_flatter_faces_than_cemented_balls():
    keys = {"shape": (120,) * 3, "grain_diameter_um": 130, "hits": 64}
    pressed = grow(**keys | COMPACTED | {"packing": 0.79, "angularity": 1})
    assert flat_share(pressed.pore) > 1.5 * flat_share(grow(**keys, packing=0.6).pore)


def test_uneven_cement_is_thick_in_some_places_and_absent_from_others():
    even, *others = (grow(packing=0.45, porosity=0.3, unevenness=amount).pore for amount in (0, 0.05, 1))
    # The grains are the same, so what differs is cement.
    thickest = [ndimage.distance_transform_edt(even)[~pore].max() for pore in others]
    bare = [(pore & ~even).mean() for pore in others]
    assert thickest[1] > 2 * thickest[0] and bare[1] > 2 * bare[0]


def test_clustered_particles_leave_most_pores_clean():
    def clean_share(keys):
        rock = grow(shape=(100,) * 3, packing=0.5, **keys)
        assert np.mean(rock.voxels == 2) == pytest.approx(0.04, abs=1e-5)
        return np.mean(ndimage.distance_transform_edt(rock.voxels != 2)[rock.pore] > 5)

    assert clean_share({"extra_phases": [CLAY]}) < 0.05 < 0.3 < clean_share(CLUSTERS)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"packing": 0.75}, "set `compaction` above 0"),
        ({"compaction": 0.5}, "Give `packing` too"),
        ({"unevenness": 0.5, "hits": 1, "engine": "liets"}, "needs the tuned engine"),
        ({"extra_phases": [CLAY | {"cluster_diameter_um": 10}]}, "smaller grain_diameter_um"),
    ],
)
def test_what_contradicts_itself(keys, message):
    with pytest.raises(liets.LietsError, match=message):
        grow(**keys)


def test_a_tight_twin_can_be_grown_at_a_higher_porosity():
    keys = {"shape": (48,) * 3, "grain_diameter_um": 70, "packing": 0.83, "compaction": 0.3, "porosity": 0.14}
    tight = liets.Recipe(**keys)
    loose = liets.generate(tight, porosity=0.25, seed=1)
    recorded = loose.provenance["recipe"]
    assert (tight.packing, recorded["packing"], loose.porosity) == pytest.approx((0.83, 0.75, 0.25))
    assert np.array_equal(liets.generate(**recorded, seed=1).voxels, loose.voxels)
    with pytest.raises(liets.LietsError, match="leave a porosity of only"):
        liets.generate(tight, porosity=0.5)
