"""Materials as users give them: by their file's own labels, to each command."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import blobs, labelled
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import liets

LABELS = np.array([0, 2, 1], np.uint8)[blobs((28, 30, 32), [0.3, 0.3], width=2.5)]
CLAY = {"porosity": 0.4, "permeability_mD": 2}
SCAN = "scan.tif --pore-value 0 --voxel-size-um 4"


@pytest.fixture
def scan(cli):
    tifffile.imwrite("scan.tif", LABELS)
    Path("m.yaml").write_text(
        "0: {conductivity: 0.6}\n1: {conductivity: 3.6}\n2: {porosity: 0.4, permeability_mD: 2e0, conductivity: 2.1}\n"
    )


@pytest.mark.parametrize("values", [np.uint8([200, 7, 90]), np.uint16([500, 300, 1000]), np.float32([0.5, -1, 0.25])])
def test_they_go_by_the_files_own_values(values, tmp_path):
    tifffile.imwrite(tmp_path / "own.tif", values[LABELS])
    own = liets.load(tmp_path / "own.tif", pore_value=values[0], voxel_size_um=4)
    found = liets.permeability(own, materials={values[2]: CLAY})
    plain = liets.permeability(labelled(LABELS, 4), materials={2: CLAY})
    assert found.permeability_mD == pytest.approx(plain.permeability_mD, rel=1e-6)
    assert set(found.dissipation) == {f"{values[0]:g}", f"{values[2]:g}"} and found.solid_labels == [f"{values[1]:g}"]
    assert found.total_porosity == pytest.approx(0.42)


def test_colours_are_labels_too(cli):
    Image.fromarray(np.uint8([[0, 0, 255], [200, 180, 100], [170, 0, 0]])[LABELS[0]]).save("slice.png")
    found = cli("permeability slice.png --pore-value #0000ff --voxel-size-um 4 --json --materials", [{"#AA0000": CLAY}])
    assert found["total_porosity"] == pytest.approx(np.mean(LABELS[0] == 0) + 0.4 * np.mean(LABELS[0] == 2))


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("permeability", "5: {porosity: 0.3, permeability_mD: 1}", "no label 5. Its labels are 0, 1, 2"),
        ("permeability", "2: {porosity: 0.3}", "needs the permeability_mD of label 2"),
        ("permeability", "2: {permeability_mD: 3}", "needs a porosity"),
        (
            "permeability",
            "2: {porosity: 35, permeability_mD: 1}",
            "materials.2.porosity: should be less than or equal to 1",
        ),
        ("permeability", "2: {porosity: 0.3, permeability_mD: -1}", "materials.2.permeability_mD"),
        ("permeability", "2: {porosity: 0.3, permeability_mD: .nan}", "finite"),
        ("permeability", "2: {porosity: 0.3, permeability: 1}", "did you mean 'permeability_mD'"),
        ("permeability", "0: {porosity: 0.3, permeability_mD: 1}", "label 0 is the open pore"),
        ("permeability", "clay: {porosity: 0.3}", "the image's own values"),
        ("permeability", "2: {porosity: 0.3}\n2.0: {porosity: 0.4}", "twice"),
        ("permeability", "- 2", "key: value"),
        ("conductivity", "0: {conductivity: 1}\n1: {conductivity: 2}", "needs the conductivity of label 2"),
        ("conductivity", "0: {conductivity: 1e-20}\n1: {conductivity: 2}\n2: {conductivity: 2}", "Give an insulator 0"),
        ("conductivity -o bad.yaml", "0: {conductivity: 1}", "bad.yaml"),
    ],
)
def test_what_is_wrong_is_said(cli, scan, command, text, message):
    Path("bad.yaml").write_text(text)
    assert message in cli(command, SCAN, "--materials bad.yaml", fails=True)


def test_the_commands_give_what_the_library_does(cli, scan):
    volume = labelled(LABELS, 4)
    found = cli("conductivity", SCAN, "--materials m.yaml --axis y --json --plot bounds.png")
    assert found == liets.conductivity(volume, "y", materials="m.yaml").summary() and Path("bounds.png").exists()
    found = cli("permeability", SCAN, "--materials m.yaml --axis all --json")
    assert found["permeability_mD"] == liets.permeability(volume, "all", materials=Path("m.yaml")).values
    assert "principal" in cli("conductivity", SCAN, "--materials m.yaml --axis all --boundary periodic")
    assert cli("describe", SCAN, "--materials m.yaml --json")["total_porosity"] == pytest.approx(0.42)
    assert "one direction" in cli("permeability", SCAN, "--axis all --fields flow.vti", fails=True)


def test_fields_show_each_voxels_porosity(cli, scan):
    cli("permeability", SCAN, "--materials m.yaml --fields flow.vti")
    reader = vtkXMLImageDataReader()
    reader.SetFileName("flow.vti")
    reader.Update()
    found = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray("porosity"))
    assert np.allclose(found, np.array([1, 0, 0.4])[LABELS].ravel())


def test_networks_say_what_they_ignore(cli, scan):
    for command in "permeability --method snow", "network -o net.npz":
        assert "ignores the porous label 2, with 29%" in " ".join(
            cli(command, SCAN, "--materials m.yaml --json")["warnings"]
        )


@pytest.mark.parametrize("command", ["capillary", "relperm --saturations 4"])
def test_for_two_fluids_its_pores_are_the_connate_water(cli, scan, command):
    found, given = (
        cli(command, SCAN, more, "--json") for more in ("--materials m.yaml", f"--connate-water {0.12 / 0.42}")
    )
    assert found["connate_water"] == pytest.approx(0.12 / 0.42) and "count as connate water" in " ".join(
        found["warnings"]
    )
    curves = [each.get("drainage", each)["wetting_saturation"] for each in (found, given)]
    assert curves[0] == pytest.approx(curves[1])
    assert cli(command, SCAN, "--materials m.yaml --connate-water 0.1 --json")["connate_water"] == 0.1


@pytest.mark.parametrize("scale", [1, 200, 1e-4])
@pytest.mark.parametrize("by_hand", [False, True])
def test_a_greyscale_scan_splits_in_three(cli, scale, by_hand):
    grey = scale * np.random.default_rng(0).normal(np.array([50, 190, 120])[LABELS], 10)
    tifffile.imwrite("grey.tif", grey.astype({1: "u1", 200: "u2", 1e-4: "f4"}[scale]))
    threshold = f"{85 * scale},{155 * scale}" if by_hand else "multiotsu"
    found = cli("convert grey.tif -o three.tif --voxel-size-um 4 --json --plot split.png --threshold", threshold)
    assert np.mean(liets.load("three.tif").voxels == LABELS) > 0.998 and not found["warnings"]


def test_a_scan_of_two_phases_has_no_third(cli):
    tifffile.imwrite("grey.tif", np.random.default_rng(0).normal(np.where(LABELS, 170, 60), 14).astype("u1"))
    assert "no three peaks" in liets.load("grey.tif", threshold="multiotsu", voxel_size_um=4).warnings[0]
    assert "two rising grey values" in cli("convert grey.tif -o a.tif --threshold 140,60", fails=True)
