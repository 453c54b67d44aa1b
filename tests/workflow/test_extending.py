"""The manual's example of a new measurement, added to a copy of the package as it says."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from skimage.measure import euler_number
from studies import RECIPE, in_batches, run, sample_jobs

import liets


@pytest.mark.slow
def test_four_files_give_a_flag_an_argument_a_key_and_a_rule(tmp_path, monkeypatch):
    package = shutil.copytree(ROOT / "src/liets", tmp_path / "src/liets")
    module, public, rule = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL)
    (package / "measurements/euler.py").write_text(module)
    listing = package / "measurements/__init__.py"
    listed = listing.read_text().replace("MESH)", "MESH, euler)")
    listing.write_text(listed.replace("\nDECLARED =", "from liets.study.measurements.euler import euler\n\nDECLARED ="))
    with (package / "__init__.pyi").open("a") as stub:
        stub.write(public)
    for name in "workflow", "envs", "profiles":
        shutil.copytree(ROOT / name, tmp_path / name)
    snakefile = shutil.copy(ROOT / "Snakefile", tmp_path)
    with (tmp_path / "workflow/rules/morphology.smk").open("a") as rules:
        rules.write(f"\n\n{rule}")
    monkeypatch.setattr("studies.SNAKEFILE", snakefile)
    changed = {"PYTHONPATH": str(package.parent)}

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], env=os.environ | changed, cwd=tmp_path, text=True)

    corners = np.ones((6, 6, 6), np.uint8)
    corners[2, 2, 2] = corners[3, 3, 3] = 0
    liets.Volume(corners, 1.0, 0).save(tmp_path / "corners.tif")
    assert json.loads(python("-m", "liets", "euler", "corners.tif", "--json"))["euler_number"] == 2
    assert json.loads(python("-m", "liets", "euler", "corners.tif", "--connectivity=3", "--json"))["euler_number"] == 1
    assert (
        python("-c", "import liets; print(*liets.euler(liets.load('corners.tif'), connectivity=3).values())") == "1\n"
    )

    sweep = {"recipe": "a", "measure": ["euler"], "methods": []}
    config = {"recipes": {"a": RECIPE}, "sweeps": {"s": sweep}}
    table = "results/tables/samples.csv"
    run(tmp_path, config, table, **changed)
    assert sample_jobs(run(tmp_path, config | {"euler": {"connectivity": 3}}, table, **changed)) == {"measure_euler": 1}
    (volume,) = tmp_path.glob("results/volumes/*.tif")
    assert pd.read_csv(tmp_path / table)["euler_number"].tolist() == [euler_number(liets.load(volume).pore, 3)]
    run(tmp_path, in_batches(config), table, **changed)
    assert pd.read_csv(tmp_path / table)["euler_number"].tolist() == [euler_number(liets.load(volume).pore, 1)]
