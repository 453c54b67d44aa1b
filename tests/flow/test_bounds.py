"""A result that is called converged is within its tolerance, at any contrast."""

import numpy as np
import pytest
from helpers import labelled, script
from scipy import ndimage

import liets

sweep = script("validate_bounds")
SOLVERS = {
    "conduction": (sweep.conductivity, sweep.direct_conductivity, 1e-3),
    "flow": (sweep.permeability, sweep.direct_permeability, 1e-2),
}


@pytest.mark.parametrize("kind", SOLVERS)
@pytest.mark.parametrize("seed", range(24))
def test_seeded_images_beside_a_direct_solve(kind, seed):
    solve, direct, tolerance = SOLVERS[kind]
    case = sweep.draw_case(seed)
    exact = direct(case)
    for found in solve(case, tolerance), solve(case.moved(), tolerance):
        assert found.converged and found.iterations <= 100
        assert found.value == pytest.approx(exact, rel=tolerance, abs=0)
        assert kind == "flow" or found.bracket[0] <= exact <= found.bracket[1] <= (1 + tolerance) * found.bracket[0]


def three_conductors():
    labels = np.random.default_rng(1).choice(3, (1, 32, 32), p=[0.15, 0.55, 0.3]).astype(np.uint8)
    return sweep.Case(labels, np.array([1, 1e-9, 1e-5]), "pressure")


def lined_pores():
    """Micrite of 1 mD in clay of 1e-4 mD, for voxels of 10 µm."""
    field = ndimage.gaussian_filter(np.random.default_rng(19).normal(size=(1, 64, 64)), (0, 1.5, 1.5))
    labels = np.array([0, 2, 1], np.uint8)[np.digitize(field, np.quantile(field, [0.12, 0.42]))]
    return sweep.Case(labels, np.array([0, 1e-4, 1]) * 9.869233e-6, "pressure")


def test_good_conductors_that_float_in_a_poor_one():
    assert sweep.conductivity(three_conductors(), 1e-3).value == pytest.approx(4.614e-9, rel=1e-3)


def test_micrite_that_lines_the_pores_of_a_clay():
    assert sweep.permeability(lined_pores(), 1e-2).value / 9.869233e-6 == pytest.approx(8.17e-4, rel=1e-2)


@pytest.mark.parametrize("place", [0, 1, 31, 63])
def test_a_periodic_seam_may_lie_anywhere(place):
    volume = labelled(np.broadcast_to(2 * (np.arange(64) == place), (16, 16, 64)), 10)
    found = liets.permeability(volume, materials={2: {"porosity": 0.3, "permeability_mD": 1e-7}}, boundary="periodic")
    assert found.converged and found.permeability_mD == pytest.approx(6.4e-6, rel=1e-2)


@pytest.mark.parametrize("iterations", [1, 2, 4, 6])
def test_the_bracket_holds_before_convergence(iterations):
    case = three_conductors()
    materials = {label: {"conductivity": value} for label, value in enumerate(case.values)}
    found = liets.conductivity(labelled(case.labels), materials=materials, max_iterations=iterations, tolerance=1e-9)
    low, high = found.conductivity_bracket
    assert not found.converged and low <= sweep.direct_conductivity(case) <= high


@pytest.mark.parametrize(("kind", "case"), [("conduction", three_conductors()), ("flow", lined_pores())])
def test_a_plateau_does_not_pass_even_without_coarse_corrections(kind, case, monkeypatch):
    solve, direct, tolerance = SOLVERS[kind]
    monkeypatch.setattr("liets.solvers.laplace.multigrid.OVERCORRECTION", 0.0)
    found = solve(case, tolerance)
    assert found.iterations > 30
    assert not found.converged or found.value == pytest.approx(direct(case), rel=tolerance, abs=0)


def test_the_smallest_tolerance_is_reached():
    case = three_conductors()
    found = sweep.conductivity(case, 1e-12)
    assert found.converged and found.value == pytest.approx(sweep.direct_conductivity(case), rel=1e-11, abs=0)


def test_a_plate_with_a_thousand_blind_fibres():
    """So many neighbours of one node cannot all join its group."""
    labels = np.ones((64, 64, 64), np.uint8)
    labels[0] = labels[:, ::2, 1:-1:2] = 0
    found = sweep.conductivity(sweep.Case(labels, np.array([1.0, 0]), "pressure"), 1e-6)
    assert found.converged and found.bracket[0] <= 1 / 64 <= found.bracket[1]
