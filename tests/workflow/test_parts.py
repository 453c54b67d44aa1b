"""A scan that is measured in parts, beside grown rocks with two fluids in them."""

import json

import pandas as pd
import pytest
from helpers import rock
from studies import RECIPE, jobs, run

import liets

pytestmark = pytest.mark.xdist_group("parts")
SCAN = {
    "path": "a.raw",
    "shape": [72, 64, 56],
    "pore_value": 0,
    "voxel_size_um": 4,
    "measure": [],
    "methods": ["stokes"],
}
CONFIG = {
    "recipes": {"a": RECIPE},
    "sweeps": {"s": {"recipe": "a", "measure": ["capillary", "relperm"], "methods": []}},
    "scans": {"a": SCAN | {"subvolumes": [2]}},
    "relperm": {"saturations": 5, "jobs": 2},
    "laboratory": {"mercury": [{"path": "hg.csv"}]},
    "plots": {"dpi": 50},
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    rock().voxels.tofile(folder / "a.raw")
    (folder / "hg.csv").write_text("Pressure (bar),Sw\n1,1\n2,0.5\n3,0.2\n")
    figures = [
        f"results/figures/{name}.png" for name in ("subvolumes", "capillary", "relperm_a_porosity0.3_spacing0_r1")
    ]
    return folder, run(folder, CONFIG, *figures)


def table(folder, name):
    return pd.read_csv(folder / "results" / "tables" / f"{name}.csv")


def test_parts_have_the_librarys_numbers_and_judge_the_whole(finished):
    folder, printed = finished
    flows = table(folder, "permeability").set_index("sample")
    part = liets.Volume(rock().voxels[:28, 32:, :36], 4, 0)
    assert flows.loc["a_scan_part2-3", "permeability_mD"] == pytest.approx(
        liets.permeability(part).permeability_mD, rel=1e-4
    )
    (summary,) = table(folder, "subvolumes").itertuples()
    assert (summary.parts, summary.porosity_mean, summary.representative) == (
        8,
        pytest.approx(rock().porosity, rel=1e-4),
        False,
    )
    assert (
        "does not look representative" in flows.loc["a_scan", "warnings"] and "does not look representative" in printed
    )
    assert table(folder, "fits")["results"].sum() == 1


def test_two_fluids_in_a_study_are_the_librarys(finished):
    folder, name = finished[0], "a_porosity0.3_spacing0_r1"
    grown = liets.load(folder / f"results/volumes/{name}.tif")
    expected, curves = liets.relperm(grown, saturations=5), table(folder, "relperm").query("sample == @name")
    assert curves["k_nonwetting"].tolist() == pytest.approx(
        expected.drainage.k_nonwetting + expected.imbibition.k_nonwetting, rel=1e-4
    )
    assert curves["k_wetting"].isna().sum() == (expected.drainage.k_wetting + expected.imbibition.k_wetting).count(None)
    stored = json.loads((folder / f"results/samples/{name}/capillary.json").read_text())
    assert stored["wetting_saturation"] == liets.capillary(grown).wetting_saturation.tolist()
    assert table(folder, "mercury")["pressure_Pa"].tolist() == [1e5, 2e5, 3e5]
    assert (folder / f"results/samples/{name}/swof.inc").read_text().startswith("--")


def test_other_fluids_solve_no_flow_again_and_a_huge_scan_is_never_read_whole(finished):
    changes = {"relperm": CONFIG["relperm"] | {"fluids": "co2-brine"}}
    planned = jobs(
        run(finished[0], CONFIG | changes | {"scans": {"b": SCAN | {"subvolumes": [3], "whole": False}}}, "-n")
    )
    assert (planned["join_saturations"], planned["cut_part"], planned["solve_stokes"]) == (1, 27, 27)
    assert not {"solve_saturations", "import_scan", "grow_rock"} & set(planned)
