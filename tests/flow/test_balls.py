"""Our own maximal-ball networks."""

import numpy as np
import pytest
from helpers import MD_PER_UM2, balls, berea, blobs, image, needs_data, needs_pypne, rock, script, tubes
from hypothesis import given
from hypothesis import strategies as st

import liets
from liets.properties.networks.extraction import extract_network
from liets.properties.permeability.on_network import network_permeability

shapes = script("tubes")


def inner_pores(network):
    return ~(network.arrays["pore.inlet"] | network.arrays["pore.outlet"])


@pytest.mark.parametrize("name", shapes.TUBES)
@pytest.mark.parametrize(("radius", "turn", "shift"), [(12, 0.0, 0.0), (13.3, 0.3, 0.5), (16, 0.7, 0.25)])
def test_a_tube_has_its_shape_factor_and_conductance(name, radius, turn, shift):
    assert shapes.over_exact(name, radius, turn, shift) == pytest.approx((1, 1), abs=0.1)


@given(st.integers(0, 999), st.tuples(*[st.integers(2, 30)] * 3), st.sampled_from([0.3, 0.6, 0.97]), st.floats(0.3, 3))
def test_no_volume_is_lost_and_threads_change_nothing(seed, shape, porosity, width):
    volume = image(blobs(shape, [porosity], seed, width) == 0, voxel_size_um=1e3)
    network, again = (extract_network(volume, "xyz"[seed % 3], "ball", threads=threads) for threads in (1, 3))
    arrays = network.arrays
    assert all(np.array_equal(arrays[name], again.arrays[name]) and np.isfinite(arrays[name]).all() for name in arrays)
    held = arrays["pore.volume"].sum() + arrays["throat.volume"].sum()
    assert held == pytest.approx(network.connected_porosity * np.prod(network.size_m), rel=1e-9)
    assert (network_permeability(network).permeability_mD > 0) == (network.connected_porosity > 0)


def test_a_string_of_balls_is_a_pore_for_each():
    pore = balls((25, 25, 84), [(12, 12, x) for x in (14, 42, 70)], [10, 8, 9])
    pore |= balls((25, 25, 1), [(12, 12, 0)], [3])
    network = extract_network(image(pore), "x", "ball")
    arrays = network.arrays
    wide = arrays["pore.diameter"] > 7e-6  # a stub of the tube at a face may be a pore too
    assert 1e6 * arrays["pore.coords"][wide, 0] == pytest.approx([14.5, 70.5, 42.5])
    assert 1e6 * arrays["pore.diameter"][wide] == pytest.approx([20, 18, 16], rel=0.05)
    between = wide[arrays["throat.conns"]].all(axis=1)
    assert 1e6 * arrays["throat.diameter"][between] == pytest.approx([6, 6], rel=0.05)


def test_tubes_behind_a_thin_wall_stay_apart_and_so_do_those_too_thin_for_a_ball():
    pore = np.zeros((12, 24, 30), bool)
    pore[1:11, 1:11] = pore[4:8, 12:16] = pore[5, 18] = pore[5, 21] = True
    network = extract_network(image(pore), "x", "ball")
    assert len(np.unique(network.clusters)) == 4 and network.on_a_path().all()


def test_permeability_goes_with_the_square_of_the_voxel():
    pore = tubes([12], 40)
    fine, coarse = (liets.permeability(image(pore, size), method="ball").permeability_mD for size in (1, 3))
    assert coarse == pytest.approx(9 * fine)
    assert fine == pytest.approx(pore.mean() * 12**2 / 8 * MD_PER_UM2, rel=0.1)


@needs_pypne
@pytest.mark.parametrize(
    "make", [lambda: rock(shape=(110, 110, 110)), pytest.param(lambda: berea(100, 300), marks=needs_data)]
)
def test_it_is_pnextracts_network_as_far_as_flow_can_tell(make):
    ours, theirs = (extract_network(make(), "x", method) for method in ("ball", "maxball"))
    counts = [(inner_pores(each).sum(), len(each.arrays["throat.conns"])) for each in (ours, theirs)]
    assert counts[0] == pytest.approx(counts[1], rel=0.15)
    flows = [network_permeability(each).permeability_mD for each in (ours, theirs)]
    assert flows[0] == pytest.approx(flows[1], rel=0.25)
