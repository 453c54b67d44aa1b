"""Resolution, sample size and method: the numbers that state them, and the warnings."""

import functools
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import (
    DATA,
    MD_PER_UM2,
    balls,
    berea,
    image,
    needs_data,
    needs_openpnm,
    needs_pypne,
    rock,
    script,
    tubes,
)

import liets
from liets.morphology.scale import grains_across
from liets.properties.networks.extraction import extract_network
from liets.properties.networks.files import read_network
from liets.properties.networks.network import conductances

media = script("media")
NETWORKS = ["snow", "ball", pytest.param("maxball", marks=needs_pypne)]


def periodic(pore, **settings):
    return liets.permeability(image(pore), boundary="periodic", **settings)


@pytest.mark.parametrize(
    ("shape", "way", "edge"),
    [
        *[(media.slit, normal, 48) for normal in ((0, 1, 1), (0, 4, 1), (1, 3, 2))],
        *[(media.pipe, way, 32) for way in ((0, 1, 1), (0, 1, 2), (1, 1, 1))],
    ],
)
def test_inclined_slits_and_pipes_have_their_smooth_formation_factor(shape, way, edge):
    pore, exact = shape(way, edge)
    flow = periodic(pore)
    assert flow.formation_factor_smooth == pytest.approx(exact, rel=0.03)
    assert flow.formation_factor > 1.05 * exact
    width = pore.mean() * edge / np.linalg.norm(way) if shape is media.slit else 8  # a slit takes whole rows of voxels
    assert flow.critical_diameter_um == pytest.approx(width, abs=0.6)


def test_a_sphere_pack_has_the_formation_factor_of_finer_drawings():
    pack = media.sphere_pack(14 / 56, 1.11)
    double, triple = (periodic(pack(56 * n), tolerance=0.1).formation_factor for n in (2, 3))
    assert periodic(pack(56)).formation_factor_smooth == pytest.approx(3 * triple - 2 * double, rel=0.08)


@pytest.mark.parametrize("normal", [(0, 0, 1), (0, 1, 1), (1, 1, 1), (0, 1, 2)])
def test_no_current_crosses_a_wall_one_voxel_thick(normal):
    """All of it takes a pinhole, so the wall's thickness hardly matters."""
    heights = np.tensordot(normal, np.indices((20, 20, 60)) - np.reshape([10, 10, 30], (3, 1, 1, 1)), 1)
    pore = (heights < 0) | (heights >= max(normal))
    assert not liets.permeability(image(pore)).percolates
    pore[9:11, 9:11] = True
    flow = liets.permeability(image(pore))
    assert flow.formation_factor > 3
    assert flow.formation_factor_smooth > 0.8 * flow.formation_factor


def test_straight_walls_need_no_smoothing():
    flow = liets.permeability(image(tubes([3, 4])))
    assert flow.formation_factor_smooth == pytest.approx(flow.formation_factor)


def test_splitting_voxels_tends_to_the_staircase_and_drawing_them_finer_does_not():
    duct = np.pad(np.ones((4, 4, 6), bool), [(1, 1), (1, 1), (0, 0)])
    errors = [
        liets.permeability(image(duct), refine=n, tolerance=1e-4).permeability_mD / MD_PER_UM2 / duct.mean()
        for n in (1, 4)
    ]
    assert errors[1] == pytest.approx(0.0351443 * 16, rel=0.02) and errors[0] > 1.15 * errors[1]
    spheres = media.overlapping_spheres(9 / 48, 0.25)
    coarse, split = periodic(spheres(48)), periodic(spheres(48), refine=2)
    assert periodic(spheres(96)).permeability_mD / 4 == pytest.approx(coarse.permeability_mD, rel=0.06)
    assert split.permeability_mD < 0.9 * coarse.permeability_mD
    assert (split.refine, split.formation_factor_smooth, split.critical_diameter_um) == (
        2,
        None,
        coarse.critical_diameter_um,
    )


def test_refined_fields_have_the_split_voxels(cli, tmp_path):
    import pyvista

    image(tubes([3], 5)).save(tmp_path / "a.tif")
    assert cli("permeability a.tif --refine 2 --fields f.vti --json")["refine"] == 2
    grid = pyvista.read(tmp_path / "f.vti")
    assert (grid.n_cells, grid.spacing[0]) == (8 * tubes([3], 5).size, 0.5)
    assert "needs --method stokes" in cli("permeability a.tif --refine 2 --method snow", fails=True)
    assert "--refine: should be greater than or equal to 1" in cli("permeability a.tif --refine 0", fails=True)
    assert "--refine: should be less than or equal to 16" in cli("permeability a.tif --refine 17", fails=True)


@needs_data
def test_a_crop_of_berea_against_porefoam():
    run = pd.read_csv(DATA / "berea_crops128_porefoam.csv").iloc[0]
    flow = liets.permeability(berea(0, 128))
    assert flow.formation_factor == pytest.approx(run["formation_factor"], rel=0.01)
    assert 1.07 <= flow.permeability_mD / run["permeability_mD"] <= 1.42


@pytest.mark.parametrize("method", ["stokes", *NETWORKS])
def test_the_critical_diameter_is_the_narrowest_neck_of_the_widest_path(method):
    pore = tubes([9, 6], 60)
    pore[:, :22, 28:32] &= balls((pore.shape[0], 22, 1), [(11, 11, 0)], [3.5])
    assert liets.permeability(image(pore, 2), method=method).critical_diameter_um == pytest.approx(24, rel=0.06)


@functools.cache
def good_rock():
    keys = {"grain_diameter_um": 104, "packing": 0.62, "hits": 16, "smooth": "median", "growth_law": "constant"}
    return liets.generate(shape=(200,) * 3, porosity=0.34, growth_probability=0.03, seed=1, **keys)


@pytest.mark.parametrize(("method", "grown"), [("stokes", False), ("snow", True)])
def test_a_well_resolved_representative_rock_gets_no_warning(method, grown):
    loose = {"tolerance": 0.3} if method == "stokes" else {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", liets.LietsWarning)
        assert (
            liets.permeability(good_rock() if grown else image(good_rock().pore), method=method, **loose).warnings == []
        )


@pytest.mark.parametrize("method", ["stokes", *NETWORKS])
def test_coarse_voxels_are_named_in_every_channel(method, cli, tmp_path):
    coarse = image(good_rock().pore[::5, ::5, ::5], 16)
    with pytest.warns(liets.LietsWarning, match="barely resolved"):
        warnings = liets.permeability(coarse, method=method).warnings
    coarse.save(tmp_path / "a.tif")
    assert cli("permeability a.tif --json --method", method)["warnings"] == warnings
    assert cli.err.count("barely resolved") == 1


@pytest.mark.parametrize("method", NETWORKS)
def test_a_network_says_when_it_does_not_suit_the_pores(method):
    z, y, x = np.ogrid[:24, :80, :80]
    fracture = np.abs(z - 12 - 3 * np.sin(x / 9) - 2 * np.sin(y / 7)) < 4 + 1.5 * np.sin(x / 4) * np.sin(y / 5)
    assert any("sheet-like" in text for text in extract_network(image(fracture), "x", method).warnings)
    short = " ".join(extract_network(image(good_rock().pore[:90, :90, :40]), "x", method).warnings)
    assert "pores long" in short and "grains across" in short and "sheet-like" not in short


def test_grains_are_counted_by_the_recipe_or_by_the_walls():
    assert grains_across(good_rock()) == pytest.approx(200 / 26)
    assert grains_across(image(good_rock().pore)) == pytest.approx(200 / 26, rel=0.25)


@needs_openpnm
def test_our_conduits_are_openpnms():
    import openpnm

    network = extract_network(rock(), "x", "snow")
    loaded = openpnm.io.network_from_porespy(network.arrays)
    with np.errstate(divide="ignore"):
        theirs = 1 / (1 / openpnm.models.geometry.hydraulic_size_factors.pyramids_and_cuboids(loaded)).sum(axis=1)
    assert conductances(network)[theirs > 0] == pytest.approx(theirs[theirs > 0], rel=1e-6, abs=0)


@needs_openpnm
@pytest.mark.parametrize("method", NETWORKS)
def test_the_command_says_what_openpnm_and_pnflow_will_find(method, cli, tmp_path):
    import openpnm

    rock().save(tmp_path / "rock.tif")
    said = cli("network rock.tif -o net.npz --statoil net --json --method", method)
    assert said["permeability_mD"] == pytest.approx(liets.permeability(rock(), method=method).permeability_mD)
    assert (said["pnflow_permeability_mD"] == said["permeability_mD"]) == (method == "maxball")
    health = openpnm.utils.check_network_health(openpnm.io.network_from_porespy(dict(np.load("net.npz"))))
    assert bool(health["isolated_pores"] or health["disconnected_pores"]) == ("isolated" in " ".join(said["health"]))
    assert bool(health["duplicate_throats"]) == ("duplicate" in " ".join(said["health"]))
    assert not (health["headless_throats"] or health["looped_throats"] or health["bidirectional_throats"])
    assert read_network("net.npz").critical_diameter_um == said["critical_diameter_um"]
