import numpy as np
import pytest
from helpers import MD_PER_UM2, balls, berea, image, needs_data, rock
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

import liets


def channel(across, walls, boundary="pressure", length=8):
    """Permeability of the opening, in voxels²: a slit has one pair of walls, and a duct two."""
    pore = np.pad(np.ones((across if walls == 2 else 1, across, length), bool), [(walls - 1,) * 2, (1, 1), (0, 0)])
    return liets.permeability(image(pore), boundary=boundary, tolerance=1e-5).permeability_mD / MD_PER_UM2 / pore.mean()


@pytest.mark.parametrize("boundary", ["pressure", "periodic"])
@pytest.mark.parametrize(("walls", "exact"), [(1, 1 / 12), (2, 0.0351443)])
def test_slit_and_duct_converge_at_second_order(walls, exact, boundary):
    errors = np.array([channel(n, walls, boundary) / (exact * n**2) - 1 for n in (10, 20, 40)])
    assert abs(errors[1]) < 0.015
    assert errors[:-1] / errors[1:] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(("solid", "drag"), [(0.125, 4.292), (0.343, 15.4)])
def test_zick_and_homsys_sphere_arrays(solid, drag):
    radius = 64 * (3 * solid / (4 * np.pi)) ** (1 / 3)
    flow = liets.permeability(image(~balls((64,) * 3, [(31.5,) * 3], [radius])), boundary="periodic", tolerance=1e-3)
    assert flow.permeability_mD / MD_PER_UM2 == pytest.approx(2 * radius**2 / (9 * solid * drag), rel=0.03)


@needs_data
@pytest.mark.parametrize(("axis", "reference"), [("x", (4019 + 3898) / 2), ("z", (3603 + 3455) / 2)])
def test_berea(axis, reference):
    assert liets.permeability(berea(150, 250), axis).permeability_mD == pytest.approx(reference, rel=0.05)


def direct_periodic(pore):
    """Permeability along x by a sparse factorisation of the staggered-grid equations."""
    index, size = np.arange(pore.size).reshape(pore.shape), pore.size

    def shifted(step, axis):
        return sparse.csr_array((np.ones(size), (index.ravel(), np.roll(index, step, axis).ravel())))

    laplacians, gradients = [], []
    for axis in range(3):
        face, buried = (pore & np.roll(pore, 1, axis)).ravel(), (~pore & ~np.roll(pore, 1, axis)).ravel()
        around = sum(shifted(step, other) for step in (1, -1) for other in range(3))
        laplacians.append((sparse.diags_array(6.0 + around @ buried) - around).tocsr()[face][:, face])
        gradients.append((sparse.eye_array(size) - shifted(1, axis)).tocsr()[face][:, pore.ravel()])
    a, g = sparse.block_diag(laplacians), sparse.vstack(gradients)
    force = np.concatenate([np.full(m.shape[0], float(axis == 2)) for axis, m in enumerate(laplacians)])
    system = sparse.block_array([[a, g], [g.T, -1e-10 * sparse.eye_array(g.shape[1])]], format="csc")
    return spsolve(system, np.append(force, np.zeros(g.shape[1])))[: len(force)] @ force / size


@given(st.integers(0, 999), st.floats(0.3, 0.8))
def test_noise_full_of_dead_ends_and_thin_pores_matches_a_direct_solver(seed, porosity):
    pore = np.random.default_rng(seed).random((7, 8, 9)) < porosity
    flow = liets.permeability(image(pore), boundary="periodic", tolerance=1e-4)
    assert flow.converged
    assert flow.permeability_mD / MD_PER_UM2 == pytest.approx(direct_periodic(pore), rel=3e-4, abs=1e-8)


@pytest.mark.parametrize("porosity", [0.06, 0.1, 0.25])
def test_the_error_estimate_holds_against_a_tight_run(porosity):
    loose, tight = (liets.permeability(rock(porosity), tolerance=tolerance) for tolerance in (0.01, 1e-5))
    assert loose.percolates and loose.converged and tight.converged
    assert abs(loose.permeability_mD / tight.permeability_mD - 1) <= loose.error_estimate <= 0.01


@pytest.mark.parametrize("tolerance", [0.05, 0.01, 1e-3, 1e-4])
def test_the_tolerance_holds_where_pinholes_join_large_chambers(tolerance):
    pore = np.ones((20, 20, 100), bool)
    pore[:, :, 10::20] = False
    pore[2:4, 5:7, 10::40] = pore[16:18, 5:7, 30::40] = True
    loose, tight = (liets.permeability(image(pore), tolerance=each) for each in (tolerance, 1e-6))
    assert loose.permeability_mD == pytest.approx(tight.permeability_mD, rel=tolerance)
    assert loose.formation_factor == pytest.approx(tight.formation_factor, rel=tolerance)


@pytest.mark.parametrize("boundary", ["pressure", "periodic"])
def test_threads_share_the_sweeps_without_changing_them(boundary):
    pore = np.tile(rock(0.25).pore, (2, 1, 1))[:123]  # an odd number of slabs, and of planes
    one, three = (liets.permeability(image(pore), boundary=boundary, threads=threads) for threads in (1, 3))
    assert (one.permeability_mD, one.iterations) == (pytest.approx(three.permeability_mD, rel=1e-6), three.iterations)


def test_a_thin_plate_is_turned_for_the_threads_and_its_fields_are_turned_back():
    plate = rock(0.25).pore[:6, :40] | (np.arange(40) % 9 < 2)[:, None]
    thin = liets.permeability(image(plate), "x", fields=True)
    upright = liets.permeability(image(plate.transpose(1, 0, 2)), "x", fields=True)
    expected = upright.velocity_m_per_s.transpose(1, 0, 2, 3)[..., [0, 2, 1]]
    assert np.abs(thin.velocity_m_per_s - expected).max() < 0.02 * expected.max()
    assert np.abs(thin.pressure_Pa - upright.pressure_Pa.transpose(1, 0, 2)).max() < 0.02 * thin.pressure_Pa.max()


def test_axes_voxel_size_and_threads():
    pore = rock().pore[:30, :36, :42]
    along_x = liets.permeability(image(pore), "x", tolerance=1e-4, threads=1).permeability_mD
    for axis, turned in ("y", pore.swapaxes(1, 2)), ("z", pore.swapaxes(0, 2)):
        flow = liets.permeability(image(turned, voxel_size_um=3), axis, tolerance=1e-4, threads=3)
        assert flow.permeability_mD == pytest.approx(9 * along_x, rel=1e-3)


def test_a_straight_tube_has_tortuosity_one():
    pore = np.pad(np.ones((4, 5, 12), bool), [(2, 2), (1, 4), (0, 0)])
    flow = liets.permeability(image(pore))
    assert (flow.formation_factor, flow.tortuosity) == pytest.approx((1 / pore.mean(), 1))


def test_formation_factor_of_dilute_spheres_is_maxwells():
    pore = ~balls((48,) * 3, [(23.5,) * 3], [12])
    solid = 1 - pore.mean()
    flow = liets.permeability(image(pore), boundary="periodic", tolerance=1e-3)
    assert flow.formation_factor == pytest.approx((1 + solid / 2) / (1 - solid), rel=0.01)


def test_fields_obey_darcy_and_conserve_mass():
    flow = liets.permeability(rock(), "y", fields=True)
    through_layers = flow.velocity_m_per_s[..., 1].mean(axis=(0, 2))
    assert through_layers == pytest.approx(flow.permeability_mD / MD_PER_UM2 * 1e-12 / 1e-3, rel=0.02)
    assert flow.pressure_Pa[:, 0].max() == pytest.approx(63 * 4e-6)
    assert not flow.velocity_m_per_s[~rock().pore].any()


def test_an_unconverged_result_warns_and_is_marked():
    with pytest.warns(liets.LietsWarning, match="not converged"):
        flow = liets.permeability(rock(), max_iterations=2)
    assert (flow.converged, flow.iterations) == (False, 2)


def test_periodic_flow_needs_a_path_that_winds():
    pore = np.zeros((5, 9, 9), bool)
    pore[2, 2, :5] = pore[2, 2:7, 4] = pore[2, 6, 4:] = True
    assert liets.permeability(image(pore)).permeability_mD > 0
    assert not liets.permeability(image(pore), boundary="periodic").percolates


@pytest.mark.parametrize(
    ("pore", "keys", "message"),
    [
        (np.ones((1, 5, 5)), {"axis": "z"}, "one voxel thick"),
        (np.ones((4, 4, 4)), {"boundary": "periodic"}, "no solid"),
        (np.ones((4, 4, 4)), {"method": "snow"}, "no solid"),
        (np.ones((4, 4, 4)), {"tolerance": float("nan")}, "tolerance"),
        (np.ones((4, 4, 4)), {"axis": 0}, "`axis` must be"),
        (np.ones((4, 4, 4)), {"method": "snow", "fields": True}, "needs `method: stokes`"),
    ],
)
def test_bad_requests(pore, keys, message):
    with pytest.raises(liets.LietsError, match=message):
        liets.permeability(image(pore), **keys)
