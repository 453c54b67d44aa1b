"""A program that was written against a release keeps working: no config key, flag or public signature changes."""

import json

import interface
import pytest
from helpers import ROOT


@pytest.mark.parametrize("part", ["config", "flags", "signatures"])
def test_the_interface_is_the_recorded_one(part):
    recorded = json.loads((ROOT / "tests/interface.json").read_text(encoding="utf-8"))
    assert interface.describe()[part] == recorded[part]
