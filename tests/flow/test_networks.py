import functools
import os
import signal
import sys
import time

import numpy as np
import psutil
import pytest
from helpers import MD_PER_UM2, berea, image, needs_data, needs_openpnm, needs_pypne, rock
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import liets
from liets.properties.networks import statoil
from liets.properties.networks.extraction import extract_network
from liets.properties.networks.files import write_network, write_vtu
from liets.properties.networks.network import Network
from liets.properties.permeability.on_network import network_permeability

METHODS = ["snow", "ball", pytest.param("maxball", marks=needs_pypne)]


@pytest.mark.parametrize(
    ("shape_factor", "conductance"),
    [
        (1 / (4 * np.pi), np.pi / 8),  # Hagen-Poiseuille, for radius 1
        (1 / 16, 0.0351443 * 2**4),  # a square of side 2
        (0.05, 0.0351443 * 2**4),  # as in pnflow, whatever is nearly square is square
        (0.075, np.pi / 8),
        (np.sqrt(3) / 36, np.sqrt(3) / 320 * 12**2),  # an equilateral triangle of side 2 sqrt(3)
    ],
)
def test_a_chain_of_ducts_has_its_analytic_permeability(shape_factor, conductance):
    um, radii = 1e-6, np.array([1.0, 2.0])
    arrays = {
        "pore.coords": um * np.array([[0, 0, 0], [5, 0, 0], [10, 0, 0], [3, 3, 3]]),
        "pore.inscribed_diameter": um * np.full(4, 6),
        "pore.shape_factor": np.full(4, shape_factor),
        "pore.inlet": np.array([1, 0, 0, 0], bool),
        "pore.outlet": np.array([0, 0, 1, 0], bool),
        "throat.conns": np.array([[0, 1], [1, 2]]),
        "throat.diameter": um * 2 * radii,
        "throat.shape_factor": np.full(2, shape_factor),
        "throat.length": um * np.full(2, 4),
        "throat.pore1_length": um * np.array([0, 1]),
        "throat.pore2_length": um * np.array([1, 0]),
    }
    flow = network_permeability(Network(arrays, "maxball", "x", [10 * um, 8 * um, 7 * um], 0.2, 0.2))
    resistance = (np.sum(4 / radii**4) + 2 / 3**4) / conductance
    assert flow.permeability_mD / MD_PER_UM2 == pytest.approx(10 / (8 * 7 * resistance), rel=1e-4)


@needs_data
def test_snow_on_berea_is_near_the_direct_value():
    assert liets.permeability(berea(100, 300), method="snow").permeability_mD == pytest.approx(1754, rel=0.25)


@needs_data
@needs_pypne
def test_maxball_on_berea_matches_an_independent_calculation():
    """That one gave every element its own shape factor, where pnflow's convention gives a few percent less."""
    network = extract_network(berea(100, 300), "x", "maxball")
    arrays = network.arrays

    def resistance(diameter, shape_factor):
        constant = np.select([shape_factor <= 3**0.5 / 36 + 1e-5, shape_factor < 0.07], [0.6, 0.5623], 0.5)
        return 256 * shape_factor / (constant * diameter**4)

    one, two = resistance(arrays["pore.diameter"], arrays["pore.shape_factor"])[arrays["throat.conns"]].T
    total = arrays["throat.length"] * resistance(arrays["throat.diameter"], arrays["throat.shape_factor"])
    own = network_permeability(
        network, 1 / (total + one * arrays["throat.pore1_length"] + two * arrays["throat.pore2_length"])
    )
    assert own.permeability_mD == pytest.approx(1317, rel=0.05)
    assert 0.95 < network_permeability(network).permeability_mD / own.permeability_mD < 1


@pytest.mark.xdist_group("peers")  # they are slow to load
def test_snow_agrees_with_porespys_snow2():
    volume, axis = rock(shape=(100, 90, 80)), "z"
    ours, theirs = (liets.permeability(volume, axis, "snow", segmentation=route) for route in ("fast", "porespy"))
    assert ours.permeability_mD == pytest.approx(theirs.permeability_mD, rel=0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("axis", "xyz")
def test_networks_follow_the_axis(method, axis):
    network = extract_network(rock(), axis, method)
    along = network.arrays["pore.coords"][:, "xyz".index(axis)] / network.size_m["xyz".index(axis)]
    assert along[network.arrays["pore.inlet"]].max() <= 0 < 0.999 < along[network.arrays["pore.outlet"]].min()
    assert network_permeability(network).permeability_mD > 0


@pytest.mark.parametrize("method", [*METHODS, "stokes"])
def test_a_rock_that_does_not_percolate_gives_zero(method):
    pore = np.zeros((20, 20, 20), bool)
    pore[2:10, 2:10, :10] = pore[10:18, 10:18, 10:] = True  # they meet at a corner
    for closed in pore, np.zeros_like(pore):
        flow = liets.permeability(image(closed), method=method)
        assert (flow.permeability_mD, flow.percolates, flow.converged) == (0, False, True)


@needs_openpnm
def test_openpnm_loads_a_saved_network_without_pickle(tmp_path):
    import openpnm

    network = extract_network(rock(), "x", "snow")
    write_network(network, tmp_path / "net.npz")
    loaded = openpnm.io.network_from_porespy(dict(np.load(tmp_path / "net.npz", allow_pickle=False)))
    assert np.array_equal(loaded.conns, network.arrays["throat.conns"])
    assert np.array_equal(loaded["pore.diameter"], network.arrays["pore.diameter"])


@needs_openpnm
@pytest.mark.parametrize("method", METHODS)
def test_exports_open_in_other_readers(method, tmp_path):
    import openpnm
    import pyvista

    network = extract_network(rock(), "z", method)
    arrays = network.arrays
    inner = ~(arrays["pore.inlet"] | arrays["pore.outlet"])
    statoil.write(network, tmp_path / "net")
    loaded = openpnm.io.network_from_statoil(tmp_path, "net")
    assert loaded.coords == pytest.approx(arrays["pore.coords"][inner][:, ::-1], rel=1e-6)
    assert loaded.Nt == inner[arrays["throat.conns"]].all(axis=1).sum()
    write_vtu(network, tmp_path / "net.vtu")
    grid = pyvista.read(tmp_path / "net.vtu")
    assert np.array_equal(grid.cell_connectivity.reshape(-1, 2), arrays["throat.conns"])
    assert np.asarray(grid["diameter_um"]).size in (len(inner), grid.n_cells)


def test_snow_checks_the_memory_for_its_watershed(monkeypatch):
    volume = rock()
    monkeypatch.setattr("liets.jit.memory.available_bytes", lambda: 9 * volume.voxels.size)
    with pytest.raises(liets.LietsError, match="The watershed"):
        extract_network(volume, "x", "snow")


def test_clusters_are_scipys_and_a_stray_throat_is_refused():
    arrays = extract_network(rock(0.15), "x", "snow").arrays
    conns, count = arrays["throat.conns"], len(arrays["pore.inlet"])
    expected = connected_components(coo_array((np.ones(len(conns)), conns.T), (count, count)), directed=False)[1]
    assert np.array_equal(Network(arrays, "snow", "x", [1, 1, 1], 0.2, 0.2).clusters, expected) and expected.any()
    with pytest.raises(liets.LietsError, match="does not have"):
        Network(arrays | {"throat.conns": conns + count}, "snow", "x", [1, 1, 1], 0.2, 0.2).on_a_path()


@needs_pypne
def test_a_second_maximal_ball_network_is_the_first():
    first, _, second = (extract_network(rock(), axis, "maxball", threads=1).arrays for axis in "xzx")
    assert all(np.array_equal(first[name], second[name]) for name in first)


@needs_pypne
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_a_maximal_ball_job_can_be_stopped(sent, status, tmp_path):
    liets.Volume(np.tile(rock().voxels, (4, 4, 4)), 4, 0).save(tmp_path / "a.mhd")
    words = ["network", "a.mhd", "--method", "maxball", "-o", "a.npz"]
    restore = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # background jobs ignore it
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    job = psutil.Popen([sys.executable, "-m", "liets", *words], cwd=tmp_path, env=environment, preexec_fn=restore)
    while not (children := [child for child in job.children() if sum(child.cpu_times()[:2]) > 0.5]):
        assert job.poll() is None
        time.sleep(0.05)
    job.send_signal(sent)
    assert job.wait(30) == status
    alive = psutil.wait_procs(children, timeout=5)[1]
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert not (tmp_path / "a.npz").exists()
