"""Files as released versions wrote them. Never rewrite those in tests/stored: add new ones."""

import json
import zipfile

import numpy as np
import pytest
from helpers import ROOT

import liets
from liets.fitting.plot.twin import plot_twin
from liets.generation.grow import grow
from liets.morphology.regions import read_regions
from liets.plotting.canvas import save_plot
from liets.properties.networks.files import read_network
from liets.properties.permeability.on_network import network_permeability
from liets.properties.twophase.plot.relperm import plot_relperm
from liets.storage.results import read_arrays, read_measurement
from liets.storage.text import read_yaml
from liets.study.measurements import MEASUREMENTS

V1 = ROOT / "tests" / "stored" / "v1"
STUDIED = V1 / "study/stored/volumes/a_porosity0.35_spacing0_r1.tif"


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
    facts, seeds = read_arrays(V1 / "seeds.npz", "seeds")
    assert rock.voxels[tuple(seeds["positions"].T)].sum() == facts["seeds_placed"] == 7
    assert np.array_equal(read_regions(V1 / "regions.npz").squared_distance > 0, rock.pore)
    assert np.array_equal(read_arrays(V1 / "preview.npz", "preview")[1]["slice_z"], rock.voxels[8])


def test_a_network_still_gives_its_measurement():
    stored = read_measurement(V1 / "permeability.json")
    assert stored["permeability_mD"] > 0
    result = network_permeability(read_network(V1 / "network.npz")).summary()
    assert {key: result[key] for key in stored} == pytest.approx(stored)


def test_sizes_and_descriptors():
    assert read_measurement(V1 / "sizes.json")["grains"]["cut_diameter_um"]
    assert read_measurement(V1 / "descriptors.json")["two_point_correlation"]["x"][0] == 0.4


def test_packed_seeds_still_grow_their_rock():
    rock, (facts, seeds) = liets.load(V1 / "packed.tif"), read_arrays(V1 / "packed_seeds.npz", "seeds")
    recipe = liets.Recipe(**rock.provenance["recipe"])
    assert facts["seeds_placed"] == 21
    for given in seeds, None:
        assert np.array_equal(grow(recipe, 7, "cpu", 1, given).voxels, rock.voxels)


def test_a_twins_recipe_grows_its_rock_and_its_fit_is_drawn(cli, tmp_path):
    cli("generate --seed 3 -o a.tif --recipe", [V1 / "twin.yaml"])
    assert np.array_equal(liets.load("a.tif").voxels, liets.load(V1 / "twin.tif").voxels)
    record, slices = read_arrays(V1 / "twin.npz", "fit")
    assert (record["recipe"], round(record["mismatch"], 2)) == (read_yaml(V1 / "twin.yaml"), 1.79)
    save_plot("twin.png", plot_twin, record, slices)
    assert (tmp_path / "twin.png").stat().st_size > 10_000


def test_a_capillary_curve_is_still_its_rocks_and_is_tabled():
    stored = read_measurement(V1 / "capillary.json")
    assert liets.capillary(liets.load(V1 / "packed.tif")).wetting_saturation.tolist() == stored["wetting_saturation"]
    assert [row[0] for row in MEASUREMENTS["capillary"].tabulate(stored, 4)[1]["capillary"]] == stored["pressure_Pa"]


def test_saturations_still_give_their_curves_which_are_tabled_and_drawn(cli, tmp_path):
    stored = read_measurement(V1 / "relperm.json")
    cli("stage curves -o k.json --preview p.npz --swof w --sgof g --process drainage", [V1 / "saturations.npz"])
    joined = read_measurement("k.json")
    assert joined["trapped_saturation"] == pytest.approx(stored["trapped_saturation"])
    for key in "wetting_saturation", "k_wetting", "k_nonwetting", "pressure_Pa":
        assert joined["drainage"][key] == pytest.approx(stored["drainage"][key])
    assert len(MEASUREMENTS["relperm"].tabulate(stored, 4)[1]["relperm"]) == 9
    save_plot("k.png", plot_relperm, stored, read_arrays(V1 / "fluids.npz", "preview")[1], 4, [])
    assert (tmp_path / "k.png").stat().st_size > 10_000


@pytest.mark.parametrize(("name", "options"), [("conductivity", {}), ("conductivity_all", {"boundary": "periodic"})])
def test_a_conductivity_is_still_its_rocks(name, options):
    stored, rock = liets.read(V1 / f"{name}.json"), liets.load(STUDIED)
    materials = {0: {"conductivity": 0.6}, 1: {"conductivity": 7.7}}
    for axis, result in getattr(stored, "along", {"x": stored}).items():
        found = liets.conductivity(rock, axis, materials=materials, **options)
        assert result.conductivity == pytest.approx(found.conductivity, rel=2e-3)
        assert (result.lower_bound, result.phases) == (found.lower_bound, found.phases)
    assert len(stored.table()) == (3 if options else 1)


def test_floods_keep_their_curves_and_give_their_tables():
    values, floods = read_measurement(V1 / "floods.json"), liets.read(V1 / "floods.json")
    assert floods.second_drainage.k_wetting == values["second_drainage"]["k_wetting"]
    assert floods.amott_harvey_index == values["amott_harvey_index"]
    assert set(floods.table()["process"]) == {"drainage", "imbibition", "second_drainage"}
    assert "SWOF" in floods.swof("imbibition")


def test_a_data_set_still_regrows_its_rocks():
    with liets.read(V1 / "dataset.h5") as file:
        for voxels, recipe, seed in zip(file["voxels"], file["recipe"], file["seed"], strict=True):
            assert np.array_equal(liets.generate(recipe, seed=seed).voxels, voxels)
        assert file["results/stokes_x/permeability_mD"].shape == (2,)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "m.json").write_text(json.dumps({"format": "liets-measurement", "format_version": 99}))
    with pytest.raises(liets.LietsError, match="Upgrade liets"):
        read_measurement(tmp_path / "m.json")


def test_a_family_opens_and_its_recipe_grows():
    family = liets.read(V1 / "family.npz")
    assert family.given == {"porosity": 0.3, "permeability_mD": 450}
    assert family.predicted["formation_factor"]["low"] == family.members[0].values["formation_factor"]
    assert liets.generate(family.recipe, shape=(40,) * 3, seed=1).porosity == pytest.approx(0.3, abs=0.005)


def test_elastic_moduli_are_still_their_rocks():
    stored = liets.read(V1 / "elasticity.json")
    found = liets.elasticity(liets.load(STUDIED), pore_fluid="brine")
    assert np.array(stored.stiffness_GPa) == pytest.approx(np.array(found.stiffness_GPa), rel=0.01, abs=0.05)
    assert stored.saturated["vp_m_per_s"] == pytest.approx(found.saturated["vp_m_per_s"], rel=0.01)
    assert len(stored.table()) > 0


def test_an_nmr_decay_is_still_its_rocks():
    stored = liets.read(V1 / "nmr.json")
    found = liets.nmr(liets.load(STUDIED), 16)
    assert stored.t2_log_mean_s == pytest.approx(found.t2_log_mean_s, rel=0.01)
    assert stored.magnetization == pytest.approx(found.magnetization, abs=0.01)
    assert len(stored.table()) > 0


def test_the_archives_of_a_batch_hold_the_files_of_its_rocks(tmp_path):
    study = V1 / "batched/stored"
    for archive in study.rglob("[!.]*.zip"):
        zipfile.ZipFile(archive).extractall(tmp_path)
    flows = liets.read(study / "tables/permeability.csv")
    assert len(flows) == 52
    for name, permeability_mD in zip(flows["sample"], flows["permeability_mD"], strict=True):
        result = liets.read(tmp_path / f"samples/{name}/permeability_stokes_x.json")
        assert result.permeability_mD == pytest.approx(permeability_mD, rel=1e-5)
        assert liets.load(tmp_path / f"volumes/{name}.tif").porosity == result.porosity
