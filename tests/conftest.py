import json
import os
import shutil

import pytest
from hypothesis import settings

from liets.cli.main import main
from liets.errors import LietsWarning

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def every_warning_has_a_code(monkeypatch):
    """Fail any test in which liets issues a warning that was given no code where it was raised."""
    without_code = []
    initialize = LietsWarning.__init__

    def checked(self, *arguments):
        initialize(self, *arguments)
        if self.code == "other":
            without_code.append(str(self))

    monkeypatch.setattr(LietsWarning, "__init__", checked)
    yield
    assert without_code == []


@pytest.fixture
def short_search(monkeypatch):
    for name, value in {"FIRST_ROUNDS": (0.4,), "LAST_ROUNDS": (0.25,), "ROUND": 16, "EXPLORING": 16}.items():
        monkeypatch.setattr(f"liets.fitting.trials.{name}", value)
    monkeypatch.setattr("liets.fitting.target.TRIAL_EDGES", (48, 48))
    for name, value in {
        "textures.TRIAL_COST": 0.35 * 48**3,
        "textures.FEWEST_GRAINS": 3,
        "members.BUDGETS": {"size alone": 10, "open pores": 40, "lined pores": 40, "mostly lining": 20},
        "members.EXPLORING": 10,
        "trend.SMALLEST_TRIAL": 48,
        "trend.TRIAL_GRAINS": 2,
        "trend.BUDGET": 24,
        "flow_match.BUDGET": 40,
    }.items():
        monkeypatch.setattr(f"liets.fitting.{name}", value)


@pytest.fixture
def empty_queue(tmp_path_factory, monkeypatch):
    """A run asks Slurm about the jobs of a killed run, and this machine may have a Slurm that is down."""
    folder = tmp_path_factory.mktemp("slurm")
    (folder / "squeue").symlink_to(shutil.which("true"))
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run `liets` in a scratch folder. Gives its JSON or text; with fails=True, its message."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.environ", dict(os.environ))
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(*words, fails=False):
        arguments = [part for word in words for part in (word.split() if isinstance(word, str) else map(str, word))]
        status, (out, err) = main(arguments), capsys.readouterr()
        assert bool(status) == fails, err
        run.err = err
        return err if fails else json.loads(out) if "--json" in arguments else out

    return run
