"""Packed grains, against what is known of sphere packs and against their own recipe."""

import itertools
import zlib

import numpy as np
import pytest
from scipy.spatial import cKDTree

import liets
from liets.generation import drawing
from liets.generation.grains import pack_grains
from liets.generation.packing import Pack, relax
from liets.generation.tiles import Tiling

SAND = {"shape": (90, 80, 70), "porosity": 0.3, "grain_diameter_um": 80, "packing": 0.6, "hits": 8}
ODD = {"size_spread": 0.3, "elongation": 1.8, "angularity": 0.7}


def settle(fraction, ndim=3, count=1000, sizes=(1.0,)):
    """The overlap that is left between balls, and the contacts of those that are held."""
    radii = np.resize(sizes, count) / 2
    edge = (np.pi * (1 + ndim) / 3 * (radii**ndim).sum() / fraction) ** (1 / ndim)
    box = np.array([edge if ndim == 3 else 1, edge, edge])
    centres = np.random.default_rng(1).random((count, 3)) * box * [ndim == 3, 1, 1]
    shapes = np.column_stack([radii, *[radii**2] * 3, *[0 * radii] * 3])
    overlap = relax(Pack(centres, shapes, radii, box, ndim), most_steps=8000, overlap_left=1e-6)
    pairs = cKDTree(centres % box, boxsize=box).query_pairs(1, output_type="ndarray")
    contacts = np.bincount(pairs.ravel(), minlength=count)
    return overlap, contacts[contacts > ndim].mean() if (contacts > ndim).any() else 0


def test_equal_spheres_jam_near_064_with_six_contacts():
    assert settle(0.63)[0] <= 1e-6
    overlap, contacts = settle(0.65)
    assert 1e-3 < overlap < 0.02
    assert 6 <= contacts < 7


def test_discs_of_two_sizes_jam_near_084():
    assert settle(0.825, 2, sizes=(1, 1.4))[0] <= 1e-6 < 1e-3 < settle(0.855, 2, sizes=(1, 1.4))[0]


@pytest.mark.parametrize("shape", [(23, 18, 13), (70, 50)])
@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_the_drawn_voxels_are_those_inside_the_grains(shape, boundary):
    recipe = liets.Recipe(**SAND | ODD | {"shape": shape, "boundary": boundary, "grain_diameter_um": 36})
    grains = pack_grains(recipe, 1)
    tiling = Tiling(recipe.array_shape, boundary == "periodic", 2)
    points = np.indices(recipe.array_shape).reshape(3, -1).T
    expected = False
    shifts = np.array(list(itertools.product(*[(-1, 0, 1) if size > 1 else (0,) for size in grains.box]))) * grains.box
    for centre, frame, outline in zip(*grains[:3], strict=True):
        in_ball = (points - centre + shifts[:, None]) @ np.linalg.inv(frame).T
        faces = grains.faces[outline]
        expected |= (((in_ball**2).sum(-1) <= 1) & (in_ball @ faces[:, :3].T <= faces[:, 3]).all(-1)).any(0)
    assert np.array_equal(tiling.unpack(drawing.draw(grains, tiling)).ravel(), expected)


@pytest.mark.parametrize(("keys", "lost"), [({}, 0.01), ({"elongation": 2, "size_spread": 0.4}, 0.02), (ODD, 0.06)])
def test_grains_fill_the_fraction_asked_for(keys, lost):
    """Only the corners of angular grains press into their neighbours."""
    recipe = liets.Recipe(**SAND | keys | {"packing": 0.55})
    tiling = Tiling(recipe.array_shape, True)
    assert 1 - lost < tiling.unpack(drawing.draw(pack_grains(recipe, 1), tiling)).mean() / 0.55 < 1.005


@pytest.mark.parametrize(
    "keys", [{"size_spread": 0.25}, {"grain_diameter_um": None, "sieve": [[50, 0.03], [80, 0.5], [125, 0.96]]}]
)
def test_the_sizes_asked_for_are_the_sizes_measured(keys):
    asked = liets.Recipe(**SAND | keys | {"shape": (220,) * 3, "porosity": 0.38})
    measured = np.sort(liets.sizes(liets.generate(asked, seed=1)).grains.diameter_um)
    weights = measured**3 / (1 - measured / 880) ** 3  # a large grain is more often cut by a face
    found = np.interp([0.16, 0.5, 0.84], np.cumsum(weights) / weights.sum(), measured)
    assert found == pytest.approx(np.quantile(asked.diameters_um, [0.16, 0.5, 0.84]), rel=0.04)
    assert found[1] == pytest.approx(80, rel=0.04)


@pytest.mark.parametrize("axis", "xyz")
def test_grains_lie_flat_in_their_beds(axis):
    """A line meets an ellipsoid in proportion to its shadow: 1.58 along the short axis, and 0.83 in the bed."""
    keys = {"elongation": 2.5, "bedding": axis, "packing": 0.2, "porosity": 0.8, "shape": (150, 140, 130)}
    pore = liets.generate(seed=1, **SAND | keys).pore  # loose, since touching grains hide each other's walls
    walls = {name: np.diff(pore, axis=index).mean() for index, name in enumerate("zyx")}
    assert walls.pop(axis) / np.mean(list(walls.values())) == pytest.approx(1.58 / 0.83, rel=0.05)


@pytest.mark.parametrize(
    "keys",
    [
        {"extra_phases": [{"fraction": 0.05, "grain_diameter_um": 40}]},
        {"porosity": 0.4, "boundary": "open"},
        {"porosity": 0.4, "elongation": 1, "angularity": 0},
        {"shape": (200, 150), "packing": 0.8, "porosity": 0.1, "bedding": "y"},
        {"engine": "liets", "hits": 1, "shape": (40, 40, 40)},
    ],
)
def test_porosity_is_exact_on_any_thread_count(keys):
    one, three = (liets.generate(seed=2, threads=threads, **SAND | ODD | keys) for threads in (1, 3))
    assert np.array_equal(one.voxels, three.voxels)
    assert one.porosity == pytest.approx((SAND | keys)["porosity"], abs=1 / one.voxels.size)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"porosity": 0.45}, "leave a porosity of only 0.4, not 0.45"),
        ({"packing": 0, "angularity": 0.5}, "`angularity` describes packed grains"),
        ({"packing": 0.69}, "jam near 0.64"),
        ({"grain_diameter_um": None, "sieve": [[50, 0.9], [80, 0.5]]}, "must rise"),
        ({"sieve": [[50, 0.1], [80, 0.5]]}, "exactly one of"),
    ],
)
def test_what_cannot_be_packed_is_refused_at_once(keys, message):
    with pytest.raises(liets.LietsError, match=message):
        liets.generate(**SAND | keys)


@pytest.mark.parametrize(
    "text",
    [
        "Sieve No.,Opening (mm),Mass retained (g)\n35,0.5,0\n60,0.25,20\n120,0.125,50\n230,0.0625,25\n,Pan,5\n",
        "Size (µm);% passing\n62,5;5\n125;30\n250;80\n500;100\n",
        "Size (phi),Cumulative % retained\n1,0\n2,20\n3,70\n4,95\n",
    ],
)
def test_sieve_tables(text, tmp_path):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    recipe = liets.Recipe(**SAND | {"grain_diameter_um": None, "sieve": tmp_path / "s.csv"})
    assert np.array(recipe.sieve) == pytest.approx(np.array([[62.5, 0.05], [125, 0.3], [250, 0.8], [500, 1]]))


def test_a_loose_pack_is_even_over_many_grains():
    """Grains scattered at random would leave octants of 250 with solid fractions 10% apart."""
    keys = {"shape": (160,) * 3, "grain_diameter_um": 50, "size_spread": 0.4, "packing": 0.3, "porosity": 0.7}
    solid = ~liets.generate(seed=1, **SAND | keys).pore
    assert solid.reshape(2, 80, 2, 80, 2, 80).mean(axis=(1, 3, 5)).std() < 0.04 * solid.mean()


def test_a_trace_of_a_later_phase_grows_though_smoothing_alone_would_overfill_it():
    trace = {"fraction": 0.002, "grain_diameter_um": 30}
    rock = liets.generate(seed=1, **SAND | {"packing": 0.3, "hits": 1, "smooth": "median", "extra_phases": [trace]})
    assert (rock.voxels == 2).mean() == pytest.approx(0.002, abs=5e-5)


@pytest.mark.parametrize(
    ("preset", "checksum"),
    [("fontainebleau", 3126819732), ("fontainebleau-2", 1859256751), ("berea", 1967962962), ("ketton", 1154934883)],
)
def test_presets_keep_their_voxels(preset, checksum):
    assert zlib.crc32(liets.generate(preset=preset, shape=(100, 96, 92), porosity=0.15, seed=1).voxels.data) == checksum


@pytest.mark.parametrize(
    ("preset", "checksum"),
    [("bentheimer", 83181612), ("berea-2", 3468694596), ("fontainebleau-3", 1055829505)],
)
def test_compacted_presets_keep_their_voxels(preset, checksum):
    rock = liets.generate(preset=preset, shape=(150, 120, 110), porosity=0.15, seed=1)
    assert zlib.crc32(rock.voxels.data) == checksum


def test_a_packed_recipe_and_seed_keep_their_voxels():
    """Users record recipes, so this number never changes."""
    assert zlib.crc32(liets.generate(seed=2, **SAND | ODD).voxels.data) == 135861976
