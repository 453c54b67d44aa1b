"""Files as released versions wrote them. Never rewrite those in tests/stored: add new ones."""

import json

import numpy as np
import pytest
from helpers import ROOT

import liets
from liets.flow.networks.solve import network_permeability
from liets.io import stages
from liets.io.networks import read_network
from liets.io.regions import read_regions

V1 = ROOT / "tests" / "stored" / "v1"


@pytest.mark.parametrize("name", ["rock.tif", "rock.mhd"])
def test_rocks(name):
    rock = liets.load(V1 / name)
    assert (rock.shape, rock.voxel_size_um, rock.pore.sum(), rock.provenance["seed"]) == ((24, 20, 16), 2.5, 3072, 7)
    assert liets.Recipe(**rock.provenance["recipe"]).porosity == 0.4


def test_a_recorded_recipe_and_seed_still_give_the_same_voxels():
    rock = liets.load(V1 / "rock.tif")
    assert np.array_equal(liets.generate(seed=rock.provenance["seed"], **rock.provenance["recipe"]).voxels, rock.voxels)


def test_seeds_regions_and_preview_belong_to_that_rock():
    rock = liets.load(V1 / "rock.tif")
    facts, seeds = stages.read_arrays(V1 / "seeds.npz", "seeds")
    assert rock.voxels[tuple(seeds["positions"].T)].sum() == facts["seeds_placed"] == 7
    assert np.array_equal(read_regions(V1 / "regions.npz").squared_distance > 0, rock.pore)
    assert np.array_equal(stages.read_arrays(V1 / "preview.npz", "preview")[1]["slice_z"], rock.voxels[8])


def test_a_network_still_gives_its_measurement():
    stored = stages.read_measurement(V1 / "permeability.json")
    assert stored["permeability_mD"] > 0
    result = network_permeability(read_network(V1 / "network.npz")).summary()
    assert {key: result[key] for key in stored} == pytest.approx(stored)


def test_sizes_and_descriptors():
    assert stages.read_measurement(V1 / "sizes.json")["grains"]["cut_diameter_um"]
    assert stages.read_measurement(V1 / "descriptors.json")["two_point_correlation"]["x"][0] == 0.4


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "m.json").write_text(json.dumps({"format": "liets-measurement", "format_version": 99}))
    with pytest.raises(liets.LietsError, match="Upgrade liets"):
        stages.read_measurement(tmp_path / "m.json")
