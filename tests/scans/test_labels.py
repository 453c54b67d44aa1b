"""A user's label means the same in every file that is made from theirs."""

import numpy as np
import pytest
from helpers import blobs

import liets
from liets.images.formats.saving import save
from liets.images.formats.scan import Rock

LAYERS = np.broadcast_to((np.arange(24) % 12 < 8)[:, None], (24, 24, 24)).astype(np.uint8)
HEAT = {0: {"conductivity": 7.7}, 1: {"conductivity": 0.6}}
PHASES = blobs((20, 22, 24), [0.15, 0.3])
MICRITE = {"porosity": 0.35, "permeability_mD": 2}


@pytest.mark.parametrize("suffix", ["tif", "mhd", "vti"])
def test_a_converted_file_keeps_its_users_labels(cli, suffix):
    np.save("layers.npy", LAYERS)
    cli(f"convert layers.npy --pore-value 1 --voxel-size-um 4 -o once.{suffix}")
    assert "stores 0 as 1, 1 as 0" in cli.err
    cli(f"convert once.{suffix} --crop 0:20,:,: -o twice.tif")
    liets.Volume(LAYERS, 4, pore_value=1).save("saved.tif")
    for name in f"once.{suffix}", "twice.tif", "saved.tif":
        for pore_value in None, 1, 0:
            found = liets.conductivity(liets.load(name, pore_value=pore_value), materials=HEAT)
            assert found.conductivity == pytest.approx(0.6 * 2 / 3 + 7.7 / 3)
            assert ("number that this file stores" in " ".join(found.warnings)) == (pore_value == 0)


@pytest.mark.parametrize("values", [np.uint8([1, 2, 3]), np.uint16([0, 2, 3]), np.uint16([700, 1, 300])])
def test_the_solid_does_not_become_porous(cli, values):
    np.save("a.npy", values[PHASES])
    cli(f"convert a.npy --pore-value {values[0]} --voxel-size-um 4 -o a.tif")
    assert liets.describe(liets.load("a.tif"), materials={values[1]: MICRITE}).total_porosity == pytest.approx(0.255)
    assert liets.load("a.tif", pore_value=values[:2].tolist()).porosity == pytest.approx(0.45)


def test_materials_that_only_fit_the_stored_numbers_go_by_those(cli):
    np.save("a.npy", 255 * LAYERS)
    cli("convert a.npy --pore-value 255 --voxel-size-um 4 -o a.tif")
    found = liets.conductivity(liets.load("a.tif"), materials={0: HEAT[1], 1: HEAT[0]})
    assert found.conductivity == pytest.approx(0.6 * 2 / 3 + 7.7 / 3) and "do not fit the labels" in found.warnings[-1]


@pytest.mark.parametrize(("values", "in_doubt"), [(np.uint8([1, 2, 3]), 1), (np.uint16([0, 2, 3]), 1), ([0, 1, 2], 0)])
def test_a_file_without_its_users_labels_keeps_its_own(values, in_doubt, tmp_path):
    np.save(tmp_path / "a.npy", np.array(values)[PHASES])
    scan = liets.load(tmp_path / "a.npy", pore_value=values[0], voxel_size_um=4)
    save(tmp_path / "a.tif", Rock(PHASES, 4.0, scan.provenance))
    found = liets.describe(liets.load(tmp_path / "a.tif"), materials={1: MICRITE})
    assert found.total_porosity == pytest.approx(0.255)
    assert sum("was renumbered when it was made from a.npy" in text for text in found.warnings) == in_doubt
