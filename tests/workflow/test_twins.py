"""One scan becomes a trend of twins, and a core report a family."""

import copy
import html

import pandas as pd
import pytest
from studies import AGGREGATES, jobs, run, sample_jobs, site

import liets
from liets.storage.text import read_yaml
from liets.study.config import Study

CONFIG = {
    "scans": {"sand": {"path": "sand.tif", "measure": [], "methods": []}},
    "recipes": {"twin": {"fit": "sand", "shape": [40, 36, 32]}},
    "sweeps": {"trend": {"recipe": "twin", "vary": {"porosity": [0.15, 0.25]}, "measure": [], "methods": []}},
    "plots": {"dpi": 50},
}
SHORT_SEARCH = """
import sys

if sys.orig_argv[-1].endswith(("fit.log", "family.log")):
    from liets.fitting import members, target, textures, trials

    trials.FIRST_ROUNDS, trials.LAST_ROUNDS, trials.EXPLORING, trials.ROUND = (0.4,), (0.25,), 16, 16
    target.TRIAL_EDGES = 48, 48
    textures.TRIAL_COST, textures.FEWEST_GRAINS, members.EXPLORING = 0.35 * 36**3, 2.2, 4
    members.BUDGETS = dict.fromkeys(members.BUDGETS, 10)
"""


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ({"fit": {"porosity": 19}}, "in percent"),
        ({"fit": {"porosity": 0.2}}, "set no length scale"),
        ({"fit": "lime"}, "recipes.twin.fit: 'lime' is not among"),
        ({"fit": "sand", "porosty": 1}, "did you mean"),
    ],
)
def test_a_fitted_recipe_is_checked_before_its_fit(recipe, message):
    with pytest.raises(liets.LietsError, match=message):
        Study.parse(CONFIG | {"recipes": {"twin": recipe}})


@pytest.mark.slow
def test_a_fit_is_a_rule_that_sweeps_vary(tmp_path):
    keys = {"shape": (48,) * 3, "porosity": 0.25, "grain_diameter_um": 44, "packing": 0.5, "smooth": "median"}
    liets.generate(seed=1, **keys).save(tmp_path / "sand.tif")
    (tmp_path / "sitecustomize.py").write_text(SHORT_SEARCH)
    run(tmp_path, CONFIG, PYTHONPATH=str(tmp_path))

    first = pd.read_csv(tmp_path / "results/tables/samples.csv", dtype={"seed": str}).iloc[0]
    fitted = read_yaml(tmp_path / "results/samples/sand_scan/twin.yaml")
    expected = liets.generate(seed=int(first["seed"]), **fitted | {"shape": (40, 36, 32), "porosity": 0.15})
    assert (liets.load(tmp_path / f"results/volumes/{first['sample']}.tif").voxels == expected.voxels).all()
    page = html.unescape((tmp_path / "results/report.html").read_text(encoding="utf-8"))
    assert "The scan and its digital twin: sand" in page
    assert "Parts of the scan itself differ by" in page

    more = copy.deepcopy(CONFIG)
    more["sweeps"]["trend"]["vary"]["porosity"].append(0.2)
    assert set(jobs(run(tmp_path, more, "-n"))) - AGGREGATES == {"place_seeds", "grow_rock", "preview_rock"}


@pytest.mark.slow
def test_a_core_report_is_fitted_once_for_all_its_members(tmp_path):
    rows = "".join(f"{4e4 * 1.2**step},{min(1, 1.2 ** (-1.5 * step))}\n" for step in range(-9, 40))
    (tmp_path / "hg.csv").write_text(f"mercury pressure (Pa),wetting saturation\n{rows}")
    config = {
        "recipes": {
            "plug": {"fit": {"porosity": 0.33, "mercury": "hg.csv"}, "materials": {2: {"porosity": 0.5, "t2_s": 0.5}}}
        },
        "sweeps": {"family": {"recipe": "plug", "measure": [], "methods": []}},
        "plots": {"dpi": 50},
    }
    run(tmp_path, config, **site(tmp_path, SHORT_SEARCH))
    sample, phases = (liets.read(tmp_path / f"results/tables/{name}.csv") for name in ("samples", "phases"))
    assert list(sample["sample"]) == ["plug_member3_r1"] and 0.5 in list(phases["t2_s"])
    assert sample["total_porosity"][0] == pytest.approx(0.33, abs=0.005) and sample["porosity"][0] < 0.3
    expected = liets.generate(
        liets.read(tmp_path / "results/samples/plug_core/family.yaml"), seed=int(sample["seed"][0])
    )
    assert (liets.load(tmp_path / "results/volumes/plug_member3_r1.tif").voxels == expected.voxels).all()
    assert "What a core report leaves open" in (tmp_path / "results/report.html").read_text(encoding="utf-8")

    config["sweeps"]["family"]["members"] = [1, 3]
    assert sample_jobs(run(tmp_path, config, "-n")) == {"place_seeds": 1, "grow_rock": 1, "preview_rock": 1}
    (tmp_path / "hg.csv").write_text((tmp_path / "hg.csv").read_text() + "1e9,0\n")
    assert "fit_family" in jobs(run(tmp_path, config, "-n"))
