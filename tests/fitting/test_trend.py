"""A study from a table of plugs."""

import numpy as np
import pytest

import liets
from liets.storage.text import read_yaml
from liets.study.config import Study


def test_each_facies_gets_a_recipe_that_follows_its_plugs(cli, short_search, tmp_path):
    porosities = np.linspace(0.22, 0.34, 5)
    facies = {"fine: 'a'": 2e4, "coarse": 2e6}
    rows = [f"{each:.3f},{factor * each**4:.1f},{name}" for name, factor in facies.items() for each in porosities]
    (tmp_path / "plugs.csv").write_text("\n".join(["porosity,permeability,Facies", *rows, "0.2,5,rare"]))
    cli("init study --plugs plugs.csv --permeability-unit mD")
    assert "rare has no recipe" in cli.err
    study = Study.parse(read_yaml("study/config/config.yaml"))
    assert list(study.sweeps) == list(facies) and study.laboratory.points[0].path.endswith("plugs.csv")
    for name, factor in facies.items():
        swept = study.sweeps[name].vary["porosity"]
        assert (swept[0], swept[-1]) == (0.22, 0.34)
        rock = liets.generate(study.recipe_of(name, {"porosity": swept[3]}), shape=(72,) * 3, seed=9)
        assert liets.permeability(rock).permeability_mD == pytest.approx(factor * swept[3] ** 4, rel=0.5)


def test_too_few_plugs_leave_no_study(cli, tmp_path):
    (tmp_path / "plugs.csv").write_text("porosity,permeability (mD)\n0.2,100\n0.25,300\n")
    assert "a trend needs 3 plugs" in cli("init study --plugs plugs.csv", fails=True)
    assert not (tmp_path / "study").exists()
