"""Every engine against a literal Algorithm 2 that shares no code with them."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

import liets
from liets.generation import budgets
from liets.generation.seeding import seed_phase

SEEDS = range(8)
BASE = {"shape": (36, 32, 28), "porosity": 0.3, "seed_probability": 3e-3, "growth_probability": 2e-3}
FLAT = {"shape": (170, 150), "porosity": 0.3, "seed_probability": 6e-3, "growth_probability": 6e-3}
CEMENT = {"fraction": 0.15, "seed_probability": 1e-3, "growth_probability": 2e-3, "interaction": {1: 3e-4}}


def by_direction(dimensions, value):
    """{(dz, dy, dx): G} from a function of the offset."""
    offsets = [d for d in itertools.product((-1, 0, 1), repeat=3) if any(d) and (dimensions == 3 or not d[0])]
    return {d: value(*d) for d in offsets if value(*d)}


def crossed(*offset):
    return np.count_nonzero(offset)


ALL = by_direction(3, lambda *d: 2e-3)
# The recipe, and for each phase {source phase: probabilities}, written out.
CASES = {
    "plain": (BASE, [{1: ALL}]),
    "open": (BASE | {"boundary": "open"}, [{1: ALL}]),
    "constant": (
        BASE | {"growth_law": "constant", "growth_probability": 0.02},
        [{1: by_direction(3, lambda *d: 0.02)}],
    ),
    "faces": (
        BASE | {"directions": 6, "growth_probability": 0.01},
        [{1: by_direction(3, lambda *d: 0.01 * (crossed(*d) == 1))}],
    ),
    "edges": (BASE | {"directions": 18}, [{1: by_direction(3, lambda *d: 2e-3 * (crossed(*d) < 3))}]),
    "weights": (
        BASE | {"weights": (8, 4, 1), "growth_probability": 8e-3},
        [{1: by_direction(3, lambda *d: {1: 8e-3, 2: 4e-3, 3: 1e-3}[crossed(*d)])}],
    ),
    "layered": (
        BASE | {"directions": 6, "growth_probability": (0.02, 0.01, 0.001)},
        [
            {
                1: by_direction(
                    3, lambda z, y, x: (crossed(z, y, x) == 1) * (0.02 * abs(x) + 0.01 * abs(y) + 0.001 * abs(z))
                )
            }
        ],
    ),
    "one way": (
        BASE | {"growth_probability": {"+x": 0.04, "-y": 0.02, "+y+z": 0.01}},
        [{1: {(0, 0, 1): 0.04, (0, -1, 0): 0.02, (1, 1, 0): 0.01}}],
    ),
    "2D": (FLAT, [{1: by_direction(2, lambda *d: 6e-3)}]),
    "2D faces": (FLAT | {"directions": 4}, [{1: by_direction(2, lambda *d: 6e-3 * (crossed(*d) == 1))}]),
    "slow": (
        FLAT | {"directions": 4, "seed_probability": 0.05, "growth_law": "constant"},
        [{1: by_direction(2, lambda *d: 6e-3 * (crossed(*d) == 1))}],
    ),
    "hits": (BASE | {"hits": 4}, [{1: ALL}]),
    "cement": (BASE | {"extra_phases": [CEMENT]}, [{1: ALL}, {2: ALL, 1: by_direction(3, lambda *d: 3e-4)}]),
}


def literal(recipe, phases, seed):
    rng = np.random.default_rng(1000 + seed)
    labels = np.zeros(recipe.array_shape, np.uint8)
    steps = 0
    for label, sources in enumerate(phases, start=1):
        labels[tuple(seed_phase(recipe, seed, label, labels == 0 if label > 1 else None).T)] = label
        target = recipe.target_voxels(label)
        hits = np.zeros(labels.shape, int)
        count = np.count_nonzero(labels == label)
        while count < target:
            factor = 1 if recipe.growth_law == "constant" else (target - 0.95 * count) / (0.05 * target)
            for source, probabilities in sources.items():
                padded = np.pad(labels == source, 1, "wrap" if recipe.boundary == "periodic" else "constant")
                for offset, g in probabilities.items():
                    behind = padded[tuple(slice(1 - d, 1 - d + n) for d, n in zip(offset, labels.shape, strict=True))]
                    tried = np.nonzero(behind & (labels == 0))
                    g = min(1, factor * g)
                    if recipe.hits == 1:
                        hits[tried] += rng.random(len(tried[0])) < g
                    else:
                        hits[tried] += rng.poisson(-recipe.hits * np.log1p(-g), len(tried[0]))
            grown = np.flatnonzero((hits >= recipe.hits) & (labels == 0))
            labels.flat[rng.permutation(grown)[: target - count]] = label
            count = np.count_nonzero(labels == label)
            steps += 1
    return labels, steps


def statistics(labels, steps):
    """Steps, and how often voxels differ at lags of 1 (the interface) and 3 along each axis."""
    axes = [axis for axis in range(3) if labels.shape[axis] > 1]
    return [steps, *(np.mean(labels != np.roll(labels, lag, axis)) for lag in (1, 3) for axis in axes)]


@functools.cache
def expected(case):
    keys, phases = CASES[case]
    return np.array([statistics(*literal(liets.Recipe.parse(keys), phases, seed)) for seed in SEEDS])


def disagreement(case, **changes):
    """The largest relative difference of a statistic's mean, in multiples of what is allowed."""
    rocks = [liets.generate(seed=seed, **CASES[case][0] | changes) for seed in SEEDS]
    found = np.array([statistics(rock.voxels, rock.provenance["steps"]) for rock in rocks])
    ratio = np.abs(found.mean(axis=0) / expected(case).mean(axis=0) - 1)
    return ratio.max() / 0.05  # four standard errors of a mean of eight such rocks


@pytest.mark.parametrize("case", CASES)
def test_tuned_engine_has_the_literal_statistics(case):
    assert disagreement(case) < 1


@pytest.mark.parametrize(
    ("case", "engine", "precision"),
    [
        ("plain", "vectorized", "fp32"),
        ("open", "liets", "fp64"),
        ("2D", "vectorized", "fp64"),
        ("one way", "liets", "fp32"),
        ("cement", "liets", "fp32"),
        ("layered", "vectorized", "fp32"),
    ],
)
def test_paper_engines_have_the_literal_statistics(case, engine, precision):
    assert disagreement(case, engine=engine, precision=precision) < 1


def test_serial_engine_nears_them_when_steps_are_small():
    assert disagreement("slow", engine="serial") < 1  # it also grows from voxels of the same sweep


@pytest.mark.parametrize(
    "wrong", [{"hits": 2}, {"growth_probability": 2.4e-3}, {"directions": 18}, {"growth_law": "constant"}]
)
def test_the_comparison_notices_a_wrong_law(wrong):
    assert disagreement("plain", **wrong) > 1


def test_a_large_rock_matches_algorithm_2_closely():
    keys = {"shape": (100, 100, 100), "porosity": 0.3, "seed_probability": 3e-3, "growth_probability": 2e-3}
    rock = liets.generate(seed=0, **keys)
    steps, *pairs = statistics(*literal(liets.Recipe.parse(keys), [{1: ALL}], 0))
    assert rock.provenance["steps"] == pytest.approx(steps, abs=1)
    assert statistics(rock.voxels, 0)[1:] == pytest.approx(pairs, rel=0.025)


@pytest.mark.parametrize("hits", [1, 8])
def test_budgets_are_gamma_distributed_and_uncorrelated(hits):
    drawn = np.empty(200_000, np.uint16)
    budgets.draw_budgets(0, len(drawn) // 4, drawn.view(np.uint64), np.uint64(5), budgets.quantiles(hits))
    assert stats.kstest(drawn / budgets.UNITS, stats.gamma(hits, scale=1 / hits).cdf).statistic < 0.004
    assert all(abs(np.corrcoef(drawn[lag:], drawn[:-lag])[0, 1]) < 0.01 for lag in (1, 4, 32))


def test_tiny_rates_are_right_on_average():
    rates = budgets.Rates(2)
    g = np.array([1e-6, 0.3])
    total = sum(rates.next(g) for _ in range(10_000))
    assert total == pytest.approx(-np.log1p(-g) * budgets.UNITS * 10_000, abs=0.51)


@pytest.mark.parametrize("engine", ["tuned", "vectorized", "liets"])
def test_certain_growth_makes_a_cube(engine):
    keys = {"shape": (11, 11, 11), "porosity": 1 - 125 / 1331, "seed_probability": 1e-3, "growth_probability": 1}
    rock = liets.generate(seed=1, engine=engine, **keys)
    assert rock.provenance["steps"] == 2
    assert [rock.voxels.any(axis=pair).sum() for pair in ((0, 1), (0, 2), (1, 2))] == [5, 5, 5]
