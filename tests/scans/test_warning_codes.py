"""A scan's warning has a code, which its file keeps for whoever reads that later."""

import json
import subprocess
import sys
import warnings

import numpy as np
import tifffile
from helpers import ROOT, blobs

import liets
from liets.storage.old_warnings import code_by_phrase

PORE = blobs((24, 30, 36), [0.25]) == 0
PRINT_CODES = """
import json, sys, warnings, liets
codes = []
for path in sys.argv[1:]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        liets.load(path)
    codes.append([each.message.code for each in caught if each.category is liets.LietsWarning])
print(json.dumps(codes))
"""


def codes_in_a_new_process(*paths):
    return json.loads(subprocess.check_output([sys.executable, "-c", PRINT_CODES, *paths], text=True))


def test_the_codes_survive_saving_and_loading_in_a_new_process(tmp_path):
    columns = np.arange(180)
    beside_a_void = (blobs((150, 180), [0.2], width=3) == 0) | (columns > 140)
    cases = [
        (["doubtful_threshold"], ~PORE, {"threshold": "porosity=0.1"}),
        (["not_all_rock"], np.uint8(np.where(beside_a_void, 40, 200)), {"threshold": 100}),
        (["doubtful_file"], PORE, {"pore_value": [1, 7], "crop": ":30,:,:"}),
        (["doubtful_unit"], PORE, {"pore_value": 1, "voxel_size_um": 4000}),
    ]
    paths = []
    for number, (codes, voxels, options) in enumerate(cases):
        np.save(tmp_path / "a.npy", voxels)
        with warnings.catch_warnings(record=True, action="always") as caught:
            scan = liets.load(tmp_path / "a.npy", **{"voxel_size_um": 4} | options)
        assert [each.message.code for each in caught] == codes
        for suffix in "tif", "mhd", "vti":
            paths.append(tmp_path / f"{number}.{suffix}")
            scan.save(paths[-1])
        if codes == ["not_all_rock"]:  # no phrase tells this code, so only the stored table can
            assert code_by_phrase(scan.warnings[0]) == "other"
    assert codes_in_a_new_process(*paths) == [codes for codes, _, _ in cases for _ in range(3)]


def test_a_file_that_stores_no_codes_gets_them_from_its_sentences(tmp_path):
    sentence = "An edge has pore and no rock. That counts in the porosity. Leave it out with --crop 0:9,0:9 (crop)."
    with tifffile.TiffFile(ROOT / "tests/stored/v1/rock.tif") as stored:
        info = json.loads(stored.imagej_metadata["Info"])
        voxels = stored.asarray()
    assert "warning_codes" not in info
    info["provenance"]["scan"] = {"warnings": {"surroundings": sentence}}
    tifffile.imwrite(tmp_path / "a.tif", voxels, imagej=True, metadata={"axes": "ZYX", "Info": json.dumps(info)})
    assert codes_in_a_new_process(tmp_path / "a.tif") == [["not_all_rock"]]


def test_the_stored_results_still_get_their_codes():
    script = """
import json, sys, liets
for path in sys.argv[1:]:
    stored = json.load(open(path, encoding="utf-8"))["warnings"]
    assert set(stored) <= set(liets.read(path).warnings)
    print(*(liets.LietsWarning(sentence).code for sentence in stored))
"""
    paths = [ROOT / f"tests/stored/v1/{name}.json" for name in ("nmr", "elasticity", "relperm")]
    assert subprocess.check_output([sys.executable, "-c", script, *paths], text=True).splitlines() == [
        "few_grains no_short_times little_bound_fluid",
        "few_grains assumed_mineral anisotropic_stiffness under_high_pressure",
        "few_grains",
    ]
