"""Each flag gives what the argument of its name gives, and not what its default gives."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import tifffile
from helpers import ROOT, rock

import liets
from liets.cli.main import build_parser

RECIPE = {"shape": (32, 28, 24), "porosity": 0.3, "grain_diameter_um": 48}
GROW = "generate --shape 32 28 24 --porosity 0.3 --grain-diameter-um 48 --seed 1 --output a.tif"
PACKED = {"packing": 0.5}


@pytest.mark.parametrize(
    ("flags", "keys", "others"),
    [
        ("--preset fontainebleau --spacing 4", {"preset": "fontainebleau"}, {"spacing": 4}),
        ("--packing 0.5 --size-spread 0.3", {"size_spread": 0.3}, PACKED),
        ("--packing 0.5 --elongation 2", {"elongation": 2}, PACKED),
        ("--packing 0.5 --elongation 2 --bedding z", {"bedding": "z"}, PACKED | {"elongation": 2}),
        ("--packing 0.5 --angularity 0.8", {"angularity": 0.8}, PACKED),
        ("--packing 0.5 --compaction 0.5", {"compaction": 0.5}, PACKED),
        ("--packing 0.5 --unevenness 0.8", {"unevenness": 0.8}, PACKED),
        (
            "--grow-towards=+x=0.05 --grow-towards=-y=0.05 --grow-towards=+z=0.02",
            {"growth_probability": {"+x": 0.05, "-y": 0.05, "+z": 0.02}},
            {},
        ),
        ("--growth-law constant", {"growth_law": "constant"}, {}),
        ("--directions 6", {"directions": 6}, {}),
        ("--weights 8 4 1", {"weights": (8, 4, 1)}, {}),
        ("--engine liets --growth-probability 0.02", {"engine": "liets"}, {"growth_probability": 0.02}),
    ],
)
def test_of_growth(cli, flags, keys, others):
    cli(GROW, flags)
    grown = tifffile.imread("a.tif")
    assert np.array_equal(grown, liets.generate(seed=1, **RECIPE, **others, **keys).voxels)
    assert not np.array_equal(grown, liets.generate(seed=1, **RECIPE, **others).voxels)


@pytest.mark.parametrize(
    ("flags", "keys"),
    [
        ("--tension-mN-per-m 11", {"tension_mN_per_m": 11}),
        ("--oil-wet-angle-deg 160:175", {"oil_wet_angle_deg": (160, 175)}),
        ("--oil-wet-pores largest", {"oil_wet_pores": "largest"}),
        ("--hysteresis-deg 60", {"hysteresis_deg": 60}),
        ("--initial-water 0.4", {"initial_water": 0.4}),
    ],
)
def test_of_floods(cli, flags, keys):
    rock().save("a.tif")
    found = cli("relperm a.tif --method network --oil-wet-fraction 0.5 --seeds 1 --saturations 5 --json", flags)
    others = {"method": "network", "oil_wet_fraction": 0.5, "seeds": 1, "saturations": 5}
    expected, default = (liets.relperm(rock(), **others, **given).summary() for given in (keys, {}))
    assert found["second_drainage"] == expected["second_drainage"] != default["second_drainage"]


def test_a_median_filter_clears_specks(cli):
    grey = np.full((12, 12, 12), 200, np.uint8)
    grey[:, :, :4], grey[6, 6, 8] = 20, 20
    tifffile.imwrite("a.tif", grey)
    read = "describe a.tif --voxel-size-um 1 --threshold 100 --json"
    assert cli(read)["porosity"] > cli(read, "--median 3")["porosity"] == pytest.approx(1 / 3)


def test_a_sheet_and_a_plug_choose_the_curve(cli):
    rock().save("a.tif")
    book = openpyxl.Workbook()
    for name, scale in ("first", 1), ("second", 10):
        sheet = book.create_sheet(name)
        sheet.append(["Plug", "Pressure (Pa)", "Sw"])
        for plug, own in ("A", 1), ("B", 3):
            for pressure, saturation in (1e4, 1.0), (2e4, 0.7), (4e4, 0.4), (8e4, 0.2):
                sheet.append([plug, scale * own * pressure, saturation])
    book.save("lab.xlsx")
    flags = "--laboratory lab.xlsx --laboratory-fluids mercury-air --sheet second --plug B --json"
    (curve,) = cli("capillary a.tif --permeability-mD 100", flags)["laboratory"]["curves"]
    assert curve["pressure_Pa"] == pytest.approx([3e5, 6e5, 12e5, 24e5])


def test_a_laboratorys_process_is_as_given(cli):
    rock().save("a.tif")
    Path("lab.csv").write_text("Sw,krw,kro\n0.2,0,1\n0.4,0.05,0.4\n0.6,0.15,0.1\n0.8,0.3,0\n")
    for process in "drainage", "imbibition":
        found = cli(
            "relperm a.tif --method network --seeds 1 --laboratory lab.csv --json --laboratory-process", process
        )
        assert found["laboratory"]["curves"][0]["process"] == process


def test_no_flag_goes_without_a_test(capsys):
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    with pytest.raises(SystemExit):
        build_parser().parse_args(["--help"])
    for command in re.findall(r"^    (\w+)", capsys.readouterr().out, re.MULTILINE):
        with pytest.raises(SystemExit):
            build_parser().parse_args([command, "--help"])
        flags = re.findall(r"^  (?:-\w[^,]*, )?(--[\w-]+)", capsys.readouterr().out, re.MULTILINE)
        assert [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", tests)] == []


@pytest.mark.parametrize(
    "name",
    [
        "capillary",
        "conductivity",
        "describe",
        "elasticity",
        "fit",
        "network",
        "nmr",
        "permeability",
        "relperm",
        "sizes",
        "view",
    ],
)
@pytest.mark.parametrize(
    ("image", "fix"),
    [("a.tif", "liets.load"), (Path("a.tif"), "liets.load"), (np.ones((4, 4, 4), int), "liets.Volume")],
)
def test_a_path_or_an_array_in_place_of_a_volume_is_refused_with_the_fix(name, image, fix):
    others = {"materials": {}} if name == "conductivity" else {}
    with pytest.raises(liets.LietsError, match=f"takes a Volume.*{fix}"):
        getattr(liets, name)(image, **others)


def test_a_warning_points_at_the_caller():
    with pytest.warns(liets.LietsWarning) as caught:
        liets.relperm(rock(), method="network", seeds=1, saturations=5, tolerance=0.1)
    assert "option_without_effect" in [each.message.code for each in caught]
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("nmr a.tif --cutoff-s 33", "--cutoff-s: should be from 1e-05 to 10, not 33.0. Sandstones take 0.033.\n"),
        ("nmr a.tif --permeability-mD 0", "--permeability-mD: should be from 1e-12 to 1e+12, not 0.0."),
        ("permeability a.tif --method snow --boundary periodic", "--boundary periodic needs --method stokes, not"),
        ("relperm a.tif --method network --oil-wet-fraction 2", "--oil-wet-fraction: should be from 0 to 1"),
        ("capillary a.tif --contact-angle-deg 200", "--contact-angle-deg must be from 0° to 180°"),
        ("generate -o b.tif --preset berea --shape 9 9 --porosity 20", "It is a fraction: for 20%, give 0.2."),
    ],
)
def test_a_refusal_names_the_flag_once_and_gives_the_fix(cli, command, message):
    rock().save("a.tif")
    assert message in cli(command, fails=True)


@pytest.mark.parametrize("command", ["generate", "fit", "capillary", "relperm", "conductivity", "init"])
def test_no_help_offers_what_only_python_or_a_config_takes(command, capsys):
    with pytest.raises(SystemExit):
        build_parser(command).parse_args([command, "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert not re.search("a list|A mapping|Python|samples.csv|envelope|Network model:", text)
