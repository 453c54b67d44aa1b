"""Flow through open and porous phases together."""

import numpy as np
import pytest
from helpers import MD_PER_UM2, blobs, labelled, limestone, needs_data, rock
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

import liets
from liets.warning_codes import code_of


def porous(**by_label):
    """Permeabilities in voxels², of 1 µm voxels."""
    return {int(name[1:]): {"porosity": 0.3, "permeability_mD": k * MD_PER_UM2} for name, k in by_label.items()}


def solve(labels, materials, axis="x", **options):
    return liets.permeability(labelled(labels), axis, materials=materials, **options)


def in_voxels(labels, materials, axis="x", **options):
    return solve(labels, materials, axis, **options).permeability_mD / MD_PER_UM2


@pytest.mark.parametrize(("one", "two"), [(1e-10, 1e-7), (1e-6, 1e-4), (1e-3, 1e-2)])
def test_layers_in_series_and_in_parallel(one, two):
    layers, materials = np.broadcast_to(np.repeat([2, 3], [12, 28]), (6, 5, 40)), porous(k2=one, k3=two)
    across, along = (solve(layers, materials, axis, boundary="periodic") for axis in "xz")
    assert across.permeability_mD / MD_PER_UM2 == pytest.approx(1 / (0.3 / one + 0.7 / two), rel=0.002)
    assert along.permeability_mD / MD_PER_UM2 == pytest.approx(0.3 * one + 0.7 * two, rel=0.01)
    assert across.dissipation["2"] == pytest.approx(0.3 / one / (0.3 / one + 0.7 / two), abs=0.002)
    assert along.dissipation["2"] == pytest.approx(0.3 * one / (0.3 * one + 0.7 * two), abs=0.005)


def test_a_tight_layer_between_open_ones_takes_the_whole_drop():
    layers = np.broadcast_to(np.repeat([0, 2, 0], [40, 20, 40]), (1, 30, 100))
    assert in_voxels(layers, porous(k2=1e-8)) == pytest.approx(5e-8, rel=0.02)


@pytest.mark.parametrize("k", [1e-8, 1e-3, 0.1, 0.3, 1, 30])
def test_a_channel_beside_a_porous_wall(k):
    gap, wall, root = 20, 40, np.sqrt(k)
    labels = np.broadcast_to(np.repeat([0, 2], [gap, wall])[:, None], (1, gap + wall, 4))
    # The wall takes the channel's stress, gap / 2, and that dies away within it as a cosh.
    slip = k + gap / 2 * root / np.tanh(wall / 2 / root)
    exact = (gap**3 / 12 + gap * slip + k * wall + k * gap) / (gap + wall)
    assert in_voxels(labels, porous(k2=k), boundary="periodic") == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("boundary", ["pressure", "periodic"])
def test_a_vanishing_permeability_is_solid_and_a_huge_one_is_open(boundary):
    labels = np.array([0, 2, 1], np.uint8)[blobs((30, 34, 38), [0.3, 0.2])]
    options = {"boundary": boundary, "tolerance": 1e-3}
    for k, plain in (1e-12, labels), (1e9, labels % 2), (0, labels):
        assert in_voxels(labels, porous(k2=k), **options) == pytest.approx(in_voxels(plain, None, **options), rel=2e-3)


def direct_periodic(permeabilities):
    """The tensor, by array axes, from a sparse factorisation on the whole grid. Open pore is infinite."""
    index, size = np.arange(permeabilities.size).reshape(permeabilities.shape), permeabilities.size
    root = np.sqrt(permeabilities.clip(1e-30, 1e30))
    reach, drag, blocks, gradients = root / (root + np.hypot(1, root)), root**-2, [], []
    differences = [
        sparse.eye_array(size) - sparse.csr_array((np.ones(size), (index.ravel(), np.roll(index, 1, axis).ravel())))
        for axis in range(3)
    ]
    for axis in range(3):
        r, is_open = (
            np.maximum(reach, np.roll(reach, 1, axis)),
            (np.minimum(root, np.roll(root, 1, axis)) > 1e-14).ravel(),
        )
        matrix = sparse.diags_array((drag + np.roll(drag, 1, axis)).ravel() / 2)
        for other, difference in enumerate(differences):
            matrix = matrix + difference.T @ sparse.diags_array(1 / (r + np.roll(r, 1, other)).ravel()) @ difference
        blocks.append(matrix.tocsr()[is_open][:, is_open])
        gradients.append(differences[axis].tocsr()[is_open])
    gradient = sparse.vstack(gradients)
    whole = sparse.block_array([[sparse.block_diag(blocks), gradient], [gradient.T, -1e-13 * sparse.eye_array(size)]])
    forces = np.repeat(np.eye(4, 3), [*(each.shape[0] for each in blocks), size], axis=0)
    return forces.T @ spsolve(whole.tocsc(), forces) / size


@given(seed=st.integers(0, 10**6), exponents=st.tuples(st.floats(-6, 1), st.floats(-6, 1)))
def test_the_tensor_is_that_of_a_direct_solve(seed, exponents):
    labels = np.random.default_rng(seed).choice(4, (6, 7, 8), p=[0.3, 0.15, 0.3, 0.25])
    one, two = 10.0 ** np.array(exponents)
    found = solve(labels, porous(k2=one, k3=two), "all", boundary="periodic", tolerance=1e-3)
    exact = direct_periodic(np.array([np.inf, 0, one, two])[labels])[::-1, ::-1]
    assert np.array(found.tensor) / MD_PER_UM2 == pytest.approx(exact, abs=1e-3 * exact.max())
    assert np.array(found.principal_values) / MD_PER_UM2 == pytest.approx(np.linalg.eigvalsh(exact)[::-1], rel=2e-3)


@pytest.mark.parametrize("k", 10.0 ** np.arange(-10, 1, 2))
@pytest.mark.parametrize("pores", [0.1, 0.25])
def test_few_iterations_and_an_honest_error_at_any_contrast(k, pores):
    labels = np.array([0, 2, 1], np.uint8)[blobs((40, 40, 40), [pores, 0.5], seed=3)]
    quick, close = (solve(labels, porous(k2=k), tolerance=tolerance) for tolerance in (0.01, 1e-5))
    assert quick.converged and close.converged and quick.iterations <= 40
    assert quick.permeability_mD == pytest.approx(close.permeability_mD, rel=0.01)
    assert quick.dissipation == pytest.approx(close.dissipation, abs=0.02)


def test_a_share_of_dissipation_is_how_much_that_permeability_matters():
    labels = np.array([0, 2, 1], np.uint8)[blobs((36, 36, 36), [0.14, 0.5], seed=2)]
    low, middle, high = (solve(labels, porous(k2=1e-4 * factor), tolerance=1e-5) for factor in (0.9, 1, 1 / 0.9))
    slope = np.log(high.permeability_mD / low.permeability_mD) / np.log(1 / 0.81)
    assert 0.1 < slope < 0.95 and middle.dissipation["2"] == pytest.approx(slope, abs=0.02)


@needs_data
@pytest.mark.parametrize(
    ("crop", "axis", "given_mD", "expected_mD", "factor"),
    [
        ((0, 100), "x", 2, 67.27, 7.319),
        ((0, 100), "z", 2, 3.936, 7.900),
        ((0, 100), "x", 0.02, 56.73, 7.319),
        ((90, 154), "x", 2, 14.09, None),
        ((90, 154), "x", 0.0002, 10.16, None),
    ],
)
def test_the_limestone_against_another_code(crop, axis, given_mD, expected_mD, factor):
    flow = liets.permeability(limestone(*crop), axis, materials={2: {"porosity": 0.35, "permeability_mD": given_mD}})
    assert flow.permeability_mD == pytest.approx(expected_mD, rel=0.03)
    assert factor is None or flow.formation_factor == pytest.approx(factor, rel=0.002)


def test_archies_law_holds_even_where_nothing_flows():
    flow = solve(np.full((4, 5, 6), 2), {2: {"porosity": 0.2, "permeability_mD": 0, "cementation_exponent": 2.5}})
    assert (flow.permeability_mD, flow.percolates, flow.porosity, flow.total_porosity) == (0, False, 0, 0.2)
    assert flow.formation_factor == pytest.approx(0.2**-2.5)


def test_fields_carry_the_same_flow_through_every_plane_on_any_thread_count():
    labels = np.array([0, 2, 1], np.uint8)[blobs((48, 30, 34), [0.15, 0.55])]
    one, two = (solve(labels, porous(k2=1e-3), "y", fields=True, threads=threads) for threads in (1, 2))
    darcy = one.velocity_m_per_s[..., 1].mean(axis=(0, 2)) * 1e-3 / 1e-12 * MD_PER_UM2
    assert darcy == pytest.approx(one.permeability_mD, rel=0.01)
    assert not one.velocity_m_per_s[labels == 1].any() and one.velocity_m_per_s[labels == 2].any()
    assert two.permeability_mD == pytest.approx(one.permeability_mD, rel=1e-6)


def test_refined_voxels_keep_their_permeability():
    layers = np.broadcast_to(np.repeat([2, 3], 6), (4, 4, 12))
    assert in_voxels(layers, porous(k2=1e-4, k3=3e-4), refine=3, boundary="periodic") == pytest.approx(1.5e-4, rel=1e-3)


def test_materials_without_a_porous_phase_change_nothing():
    plain, described = (liets.permeability(rock(), materials=given) for given in (None, {1: {"conductivity": 3}}))
    assert described.summary() == plain.summary() | {"total_porosity": plain.porosity}


@pytest.mark.parametrize(("k", "text"), [(50, "would show in the image"), (1e-20, "counts as solid")])
def test_a_permeability_outside_the_model_is_named(k, text):
    warnings = solve(blobs((16, 16, 16), [0.4, 0.3]), porous(k2=k)).warnings
    assert [code_of(warning) for warning in warnings if text in warning] == ["porous_phase_out_of_range"]
