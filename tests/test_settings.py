"""A setting is declared once, and means the same as an argument, a flag and a config key."""

import argparse
from pathlib import Path

import numpy as np
import pytest
from helpers import rock
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field

import liets
from liets.cli.fields import add_flags, from_flags
from liets.cli.parser import SUMMARIES, build_parser
from liets.settings import Integer, Number, Settings, as_flags


class Example(Settings):
    count: Integer = Field(default=3, description="A count.")
    size_um: Number | None = Field(default=None, description="A size, as 5% of `count`.")
    is_on: bool = Field(default=True, description="On by default.")
    is_off: bool = Field(default=False, description="Off by default.")


@given(st.integers(), st.none() | st.floats(allow_nan=False, allow_infinity=False), st.booleans(), st.booleans())
def test_settings_pass_through_their_flags_unchanged(count, size_um, is_on, is_off):
    settings = Example(count=count, size_um=size_um, is_on=is_on, is_off=is_off)
    parser = argparse.ArgumentParser()
    add_flags(parser, Example)
    assert Example.parse(from_flags(Example, parser.parse_args(as_flags(settings)))) == settings
    assert "5% of --count" in parser.format_help()


def test_a_numpy_integer_keeps_every_digit():
    assert Example.parse({"count": np.int64(2**62 + 1)}).count == 2**62 + 1


def test_an_iteration_limit_may_be_infinite_or_fractional():
    small = rock(shape=(30, 28, 26))
    assert liets.permeability(small, max_iterations=np.inf) == liets.permeability(small)
    assert liets.permeability(small, max_iterations=2.5) == liets.permeability(small, max_iterations=3)
    assert liets.nmr(small, 20, max_iterations=np.inf).converged


@pytest.mark.parametrize("command", SUMMARIES)
def test_no_help_shows_a_key_in_place_of_a_flag(command, capsys):
    with pytest.raises(SystemExit):
        build_parser(command).parse_args([command, "--help"])
    assert "`" not in capsys.readouterr().out


def test_a_bad_value_in_a_recipes_file_is_not_blamed_on_a_flag(cli):
    Path("bad.yaml").write_text("{porosity: 30, shape: [9, 9], seed_probability: 0.1}")
    assert "--porosity" not in cli("generate -o a.tif --recipe bad.yaml", fails=True)
    assert "--porosity: " in cli("generate -o a.tif --recipe bad.yaml --porosity 20", fails=True)


def test_a_job_whose_command_is_refused_says_so_in_its_log(cli):
    with pytest.raises(SystemExit):
        cli("sizes a.tif --no-such-flag --log job.log")
    assert "liets: error: liets refused the job's command" in Path("job.log").read_text()
