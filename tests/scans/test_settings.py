"""The settings of a scan mean the same as arguments, as flags and as keys of a config."""

import numpy as np
import pytest

import liets
from liets.cli import options
from liets.cli.parser import parse
from liets.images.scans.settings import ScanSettings
from liets.study.scan_config import Scan

SPELLINGS = [
    ({"pore_value": np.array([2, 1.5])}, {"pore_value": [2, 1.5]}),
    ({"pore_value": "#1E5ADC", "crop": " Inscribed"}, {"pore_value": "#1e5adc", "crop": "inscribed"}),
    ({"shape": np.array([4, 3, 2]), "dtype": np.uint16}, {"shape": [4, 3, 2], "dtype": "uint16"}),
    ({"dtype": np.dtype(">u2"), "dataset": np.int64(3)}, {"dtype": ">u2", "dataset": "3"}),
    ({"voxel_size_um": np.float32(2.5), "crop": np.s_[1:5, :7]}, {"voxel_size_um": 2.5, "crop": "1:5,:7"}),
    ({"threshold": (60, 140), "median": np.int64(3)}, {"threshold": "60.0,140.0", "median": 3}),
    ({"threshold": {"porosity": 0.2}}, {"threshold": "porosity=0.2"}),
    ({"threshold": np.uint8(7)}, {"threshold": "7.0"}),
]


@pytest.mark.parametrize(("given", "spelt"), SPELLINGS)
def test_arguments_flags_and_keys_agree(given, spelt):
    settings = ScanSettings.from_options(**given)
    assert settings.spelt() == spelt
    assert options.scan_request(parse(["convert", "a.tif", *settings.flags()])) == settings
    scan = Scan.parse({"path": "a.tif"} | spelt)
    assert scan.request() == settings
    assert Scan.parse(scan.model_dump(mode="json", exclude_unset=True)) == scan


def test_load_documents_every_setting():
    assert all(f"\n{key}\n" in liets.load.__doc__ for key in ScanSettings.model_fields)


def test_a_config_refuses_a_boolean_pore_value_but_load_takes_one(tmp_path):
    with pytest.raises(liets.LietsError, match="not true or false"):
        Scan.parse({"path": "a.tif", "pore_value": False})
    np.save(tmp_path / "a.npy", np.eye(4, dtype=bool))
    assert liets.load(tmp_path / "a.npy", pore_value=True, voxel_size_um=1).porosity == 0.25
