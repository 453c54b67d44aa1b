"""Tables for simulators. The script validate_decks does the same with real rocks, and with a hundred pairs."""

import functools
import importlib.util
import re

import numpy as np
import pytest
from helpers import rock, script

import liets
from liets.materials.fluids import FLUIDS, PROCESSES
from liets.properties.twophase.image import assemble, place_fluids, survey

simulator = script("simulator")
needs_flow = pytest.mark.skipif(not importlib.util.find_spec("opm"), reason="opm-simulators does not install here")


@functools.cache
def solved():
    return survey(place_fluids(rock(0.25), "x", 24, 1), 0.05, 1)


def curves(connate_water=0.0):
    return assemble([solved()], FLUIDS["oil-water"], connate_water)


@pytest.mark.parametrize("connate_water", [0, 0.31])
def test_the_result_its_fit_and_both_tables_have_one_residual(connate_water):
    found = curves(connate_water)
    imbibition, (swof, sgof) = found.imbibition, found.swof_and_sgof("imbibition")
    (sw, _, krow, _), (sg, krg, _, _) = simulator.columns(swof), simulator.columns(sgof)
    stops = imbibition.wetting_saturation[imbibition.k_nonwetting.index(0)]
    residuals = 1 - stops, imbibition.corey.nonwetting_residual, 1 - sw[krow == 0].min(), sg[krg == 0].max()
    assert residuals == pytest.approx([found.trapped_saturation] * 4, abs=1e-6)
    assert swof.count("kr to residual") == sum(imbibition.k_nonwetting_extrapolated) > 0
    assert swof.count("wetting kr by Corey") == imbibition.k_wetting.count(None) > 0
    assert not any(found.drainage.k_nonwetting_extrapolated)


@pytest.mark.parametrize("process", PROCESSES)
def test_a_pair_has_ends_that_agree_and_the_results_numbers(process):
    for connate_water in np.random.default_rng(1).uniform(0, 0.6, 20):
        found = curves(connate_water)
        texts, measured = found.swof_and_sgof(process), getattr(found, process)
        (sw, krw, krow, pcow), (sg, krg, krog, pcog) = map(simulator.columns, texts)
        assert krow[0] == krog[0] and krw[0] == krg[0] == krow[-1] == krog[-1] == 0
        assert 0 < 1 - sw[0] - sg[-1] < 2e-6 and sw[0] >= round(connate_water, 6) and (sg[0], sw[-1]) == (0, 1)
        assert all((np.diff(column) >= 0).all() for column in (sw, krw, -krow, -pcow, sg, krg, -krog, pcog))
        assert int(re.search(r"NSSFUN \(item 3\) of (\d+)", texts[0])[1]) == len(sw) == len(sg)
        at = np.array(measured.wetting_saturation)
        assert np.interp(at, sw, krow) == pytest.approx(measured.k_nonwetting, abs=2e-3)
        assert np.interp(1 - at, sg, krg) == pytest.approx(measured.k_nonwetting, abs=2e-3)
        assert np.interp(at, sw, pcow) * 1e5 == pytest.approx(measured.pressure_Pa, rel=2e-3)
    assert simulator.columns(found.sgof(process))[2, 0] == 1  # alone, it is for gas and one liquid


@needs_flow
def test_flow_leaves_our_residual():
    found = curves(0.2)
    assert simulator.flood(*found.swof_and_sgof("imbibition"), 20) == pytest.approx(found.trapped_saturation, abs=0.02)


@needs_flow
def test_flow_takes_a_networks_tables_with_their_negative_pressures():
    options = {"method": "network", "connate_water": 0.2, "seeds": 1}
    found = liets.relperm(rock(), **options)
    assert simulator.flood(*found.swof_and_sgof("imbibition"), 20) == pytest.approx(found.trapped_saturation, abs=0.02)
    mixed = liets.relperm(rock(), oil_wet_fraction=0.6, **options)
    swof, sgof = mixed.swof_and_sgof("imbibition")
    assert (
        simulator.columns(swof)[3].min() < 0 and mixed.trapped_saturation - 0.001 < simulator.flood(swof, sgof, 1) < 0.8
    )


@needs_flow
def test_flow_accepts_our_pairs_and_not_one_whose_ends_disagree():
    swof, sgof = curves(0.137).swof_and_sgof()
    assert 0 < simulator.flood(swof, sgof, 0.01) < 1
    with pytest.raises(RuntimeError, match=r"(?i)consisten"):
        simulator.flood(swof, curves(0).sgof(), 0.01)


def test_a_rock_without_a_path_has_no_table():
    closed = assemble(
        [survey(place_fluids(liets.Volume(np.ones((4, 4, 4), bool), 1, 0), "x", 4, 1), 0.1, 1)], FLUIDS["oil-water"]
    )
    with pytest.raises(liets.LietsError, match="No path"):
        closed.swof_and_sgof()
