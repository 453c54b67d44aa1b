import numpy as np
import pytest
from studies import RECIPE

import liets
from liets.study.config import Study
from liets.study.plan import Plan
from liets.study.sample_config import Draw
from liets.study.sweeps import draw_values

RANGES = {"linear": {"porosity": [0.1, 0.3], "hits": [1, 4]}, "logarithmic": {"grain_diameter_um": [20, 80]}}


def plan(draw, **keys):
    return Plan(Study.parse({"recipes": {"a": RECIPE}, "sweeps": {"s": {"recipe": "a", "draw": draw, **keys}}}))


@pytest.mark.parametrize("seed", "abc")
def test_draws_fill_their_ranges_evenly(seed):
    values = draw_values(Draw(count=64, **RANGES), seed)
    porosity, diameter, hits = ([each[key] for each in values] for key in ("porosity", "grain_diameter_um", "hits"))
    assert (np.histogram2d(porosity, np.log(diameter), 4, [(0.1, 0.3), np.log([20, 80])])[0] == 4).all()
    assert np.bincount(hits).tolist() == [0, 16, 16, 16, 16]


def test_a_larger_count_keeps_the_earlier_rocks():
    few, many = (plan(RANGES | {"count": count}, vary={"spacing": [0, 2]}).samples for count in (5, 11))
    assert (len(few), len(many)) == (10, 22)
    assert all((rock.recipe, rock.seed) == (many[name].recipe, many[name].seed) for name, rock in few.items())


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({}, "nothing to draw"),
        ({"linear": {"porosty": [0.1, 0.2]}}, "none of the draws.*did you mean 'porosity'"),
        ({"linear": {"boundary": [0, 1]}}, "none of the draws.*boundary"),
        ({"linear": {"extra_phases.0.fraction": [0.1, 0.2]}}, "has no extra_phases.0.fraction"),
        ({"linear": {"porosity": [0.3, 0.1]}}, "lowest value, then"),
        ({"logarithmic": {"spacing": [0, 5]}}, "must start above 0"),
    ],
)
def test_a_draw_that_cannot_be_meant_is_refused(ranges, message):
    with pytest.raises(liets.LietsError, match=message):
        plan({"count": 4} | ranges)
