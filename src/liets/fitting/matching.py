"""The search for recipes whose rocks have given numbers.

Lengths scale exactly, so a recipe's size is worked out, and only its texture is searched for. Noisy trial rocks teach a
Gaussian process how each number varies with texture. Each recipe moves from its own start no further than it must, and
is then judged by trials of its own.
"""

import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from liets import progress
from liets.errors import LietsWarning
from liets.jit.threads import in_parallel

Keys = dict[str, Any]  # of a recipe
Trial = dict[str, float]  # the positive numbers of one rock
LENGTHS = ("voxel_size_um", "grain_diameter_um", "cluster_diameter_um")
# The surrogate's prior, in variances of one trial: of a slope across the cube, and of a bump of that width.
SLOPE, BUMP, BUMP_WIDTH = 16.0, 4.0, 0.7
USUAL_SCATTER = 0.1  # of one trial
FREE_WITHIN = 0.25  # tolerances, inside which a miss costs nothing, so that the recipes stay unlike
COST_OF_A_MISS = 2.0  # of one tolerance, in widths of the cube
LONGEST_MOVE = 0.35
EXPLORED_WITHIN = 0.25
SETTLED_WITHIN = 0.5  # tolerances
DRAWN_BY = 0.3  # of the way to the best match, each time that a move has not been enough
MOVING_SHARE = 0.72  # of the trials
ERROR_AIM = 0.25  # tolerances


class Wanted(NamedTuple):
    """One number to match."""

    given: str  # the user's name for it, which the quartiles of a curve share
    key: str  # in a trial
    value: float
    power: int  # of length
    tolerance: float  # relative
    firmness: float = 1.0  # in deciding the size


def stretch_for(wanted: Sequence[Wanted], found: Trial) -> float:
    """Return the factor on all lengths that brings the numbers nearest."""
    weights = np.array([each.firmness * each.power / each.tolerance**2 for each in wanted])
    gaps = np.log([each.value / found[each.key] for each in wanted])
    return math.exp(weights @ gaps / (weights @ [each.power for each in wanted])) if weights.any() else 1.0


def misses(wanted: Sequence[Wanted], found: Trial) -> np.ndarray:
    """Return how far each number is off at the best size, in tolerances."""
    stretch = stretch_for(wanted, found)
    ratios = [found[each.key] * stretch**each.power / each.value for each in wanted]
    return np.asarray(np.log(ratios) / np.log1p([each.tolerance for each in wanted]))


def stretched(keys: Keys, factor: float) -> Keys:
    """Return the keys of a recipe or a phase, with every length in µm multiplied."""
    changed = keys | {key: float(f"{keys[key] * factor:.5g}") for key in LENGTHS if key in keys}
    if "sieve" in keys:
        changed["sieve"] = [[float(f"{opening * factor:.5g}"), share] for opening, share in keys["sieve"]]
    if "extra_phases" in keys:
        changed["extra_phases"] = [stretched(phase, factor) for phase in keys["extra_phases"]]
    return changed


class Surrogate:
    """A Gaussian process for the logarithm of each number, over the unit cube of textures."""

    def __init__(self) -> None:
        self._trials: dict[str, dict[tuple[float, ...], list[float]]] = {}

    def add(self, point: np.ndarray, trial: Trial) -> None:
        """Record a trial."""
        for key, value in trial.items():
            self._trials.setdefault(key, {}).setdefault(tuple(point), []).append(value)

    def knows(self, key: str) -> bool:
        """Tell whether any trial had that number."""
        return key in self._trials

    def model(self, key: str) -> Callable[[np.ndarray], float]:
        """Return the number as a function of the texture."""
        points, groups = np.array([*self._trials[key]]), self._trials[key].values()
        logarithms = np.log([np.mean(group) for group in groups])
        noise = np.diag([1 / len(group) for group in groups])
        mean = logarithms.mean()
        weights = np.linalg.solve([_covariance(point, points) for point in points] + noise, logarithms - mean)
        return lambda point: math.exp(mean + _covariance(point, points) @ weights)


def _covariance(point: np.ndarray, others: np.ndarray) -> np.ndarray:
    nearness = np.exp(-((others - point) ** 2).sum(axis=1) / (2 * BUMP_WIDTH**2))
    return np.asarray(SLOPE * (others - 0.5) @ (point - 0.5) + BUMP * nearness)


@dataclass
class Match:
    """One recipe, with its own trials at the size of its `keys`."""

    start: np.ndarray
    point: np.ndarray
    home: np.ndarray  # which it stays near. At first that is its start
    keys: Keys = field(default_factory=dict)
    stretch: float = 1.0  # that its keys have had
    trials: list[Trial] = field(default_factory=list)
    lean: Trial = field(default_factory=dict)  # by the user's name for a number: in tolerances, where it aims
    gains: Trial = field(default_factory=dict)  # from a trial's size to the final one

    def mean(self) -> Trial:
        """Return the numbers of its mean rock."""
        means = {key: float(np.mean([trial[key] for trial in self.trials])) for key in self.trials[0]}
        return {key: mean * self.gains.get(key, 1) for key, mean in means.items()}

    def error(self, key: str, usual_scatter: float = USUAL_SCATTER) -> float:
        """Return the relative standard error of one. A few trials may agree by luck, so two usual ones join."""
        values = np.array([trial[key] for trial in self.trials])
        squares = ((values / values.mean() - 1) ** 2).sum() + 2 * usual_scatter**2
        return math.sqrt(squares / (len(values) + 1) / len(values))


@dataclass
class Matcher:
    """A search. `trial` grows and measures a recipe with a seed, and gives nothing if it cannot be grown."""

    wanted: list[Wanted]
    keys_at: Callable[[np.ndarray], Keys]
    trial: Callable[[Keys, int], Trial]
    free: list[int]  # the dimensions that may move
    budget: int  # trials
    rng: np.random.Generator
    threads: int
    surrogate: Surrogate = field(default_factory=Surrogate)
    penalty: Callable[[], Callable[[np.ndarray], float]] = lambda: lambda _: 0.0
    report: Callable[[float], None] = lambda _: None
    done: int = 0

    @property
    def can_move(self) -> bool:
        """Whether there is more to match than a size can."""
        return len(self.wanted) > 1

    def try_points(self, starts: Sequence[np.ndarray], each: int = 1) -> list[Match]:
        """Try these textures as they are."""
        matches = [Match(start, start, start) for start in starts]
        for match in matches:
            self._place(match, match.start)
        self._run(matches * each)
        return matches

    def explore(self, starts: Sequence[np.ndarray], count: int) -> None:
        """Try textures around those `starts`, in opposite pairs."""
        points = []
        for start in itertools.islice(itertools.cycle(starts), count // 2):
            offset = np.zeros(len(start))
            offset[self.free] = EXPLORED_WITHIN * self.rng.choice([-1, 1], len(self.free))
            points += [(start + offset).clip(0, 1), (start - offset).clip(0, 1)]
        self.try_points(points)

    def match(
        self, starts: Sequence[np.ndarray], favourite: Callable[[list[Match]], Match], leans: Sequence[Trial] = ()
    ) -> list[Match]:
        """Return a match for each start that can be grown. The `favourite` among them gets twice the trials."""
        matches = [Match(start, start, start, lean=lean or {}) for start, lean in itertools.zip_longest(starts, leans)]
        earlier: list[list[Match]] = [[] for _ in starts]
        while True:
            tried = [match for match in matches if match.trials]
            first = favourite(tried) if tried else None
            batch = []
            for index, match in enumerate(matches):
                if not match.trials or (self.done < MOVING_SHARE * self.budget and self._is_off(match)):
                    earlier[index] += [replace(match)] * bool(match.trials)
                    self._move(match, min(tried, key=self._doubt) if len(earlier[index]) > 1 else None)
                    batch += [match] * 2
                    continue
                if self._is_off(match):
                    match = matches[index] = min([match, *earlier[index]], key=self._doubt)
                shares = 2 if match is first else 1
                batch += [match] * 2 * shares * (self.error(match) > ERROR_AIM / math.sqrt(shares))
            self._run(batch)
            if not batch or self.done >= self.budget:
                return [match for match in matches if match.trials]

    def error(self, match: Match) -> float:
        """Return the largest standard error of its numbers, in tolerances."""
        return max(match.error(each.key, each.tolerance * 2 / 3) / each.tolerance for each in self.wanted)

    def worst(self, match: Match) -> float:
        """Return its largest miss, in tolerances."""
        return float(np.abs(misses(self.wanted, match.mean())).max())

    def finished(self, match: Match) -> tuple[Keys, Trial, float]:
        """Return its keys at the best size, the wanted numbers of their mean rock, and that last stretch."""
        found = match.mean()
        stretch = stretch_for(self.wanted, found)
        numbers = {each.key: found[each.key] * stretch**each.power for each in self.wanted}
        return stretched(match.keys, stretch), numbers, stretch

    def least_miss(self, match: Match, given: set[str]) -> float:
        """Return the largest miss in tolerances that would remain, by the surrogate, if only these were given."""
        wanted = [each for each in self.wanted if each.given in given]
        return float(np.abs(misses(wanted, self._predictor(wanted)(self._nearest(match, wanted, 1)))).max())

    def _aims(self, match: Match) -> list[Wanted]:
        return [
            each._replace(value=each.value * (1 + each.tolerance) ** match.lean.get(each.given, 0))
            for each in self.wanted
        ]

    def _off_aim(self, match: Match) -> float:
        return float(np.abs(misses(self._aims(match), match.mean())).max())

    def _is_off(self, match: Match) -> bool:
        return self.can_move and self._off_aim(match) - self.error(match) / 2 > SETTLED_WITHIN

    def _doubt(self, match: Match) -> float:
        return self._off_aim(match) + self.error(match) / 2 if match.trials else math.inf

    def _move(self, match: Match, best: Match | None) -> None:
        """The surrogate may be wrong far from its trials, but the way to a better match always leads downhill."""
        if best and self._doubt(best) < self._doubt(match):
            match.home = match.home + DRAWN_BY * (best.point - match.home)
        self._place(match, self._nearest(match, self._aims(match), LONGEST_MOVE))

    def _predictor(self, wanted: list[Wanted]) -> Callable[[np.ndarray], Trial]:
        models = {each.key: self.surrogate.model(each.key) for each in wanted}
        return lambda point: {key: model(point) for key, model in models.items()}

    def _nearest(self, match: Match, wanted: list[Wanted], reach: float) -> np.ndarray:
        if not (self.can_move and self.surrogate.knows(wanted[0].key)):
            return match.point
        predict, penalty, point = self._predictor(wanted), self.penalty(), match.point.copy()

        def residuals(free: np.ndarray) -> np.ndarray:
            point[self.free] = free
            off = misses(wanted, predict(point))
            beyond = off - FREE_WITHIN * np.tanh(off / FREE_WITHIN)
            return np.r_[COST_OF_A_MISS * beyond, penalty(point), point - match.home]

        now = match.point[self.free]
        low, high = (now - reach).clip(0), (now + reach).clip(max=1)
        point[self.free] = least_squares(residuals, now.clip(low + 1e-3, high - 1e-3), bounds=(low, high)).x
        return point

    def _place(self, match: Match, point: np.ndarray) -> None:
        """Give it a new texture, at about its right size, since a porous phase does not stretch with it."""
        is_known = self.surrogate.knows(self.wanted[0].key)
        match.stretch = stretch_for(self.wanted, self._predictor(self.wanted)(point)) if is_known else 1.0
        match.point, match.keys, match.trials = point, stretched(self.keys_at(point), match.stretch), []

    def _run(self, batch: list[Match]) -> None:
        jobs = [(match.keys, int(self.rng.integers(2**62))) for match in batch]
        for match, trial in zip(batch, side_by_side(self.trial, jobs, self.threads), strict=True):
            if trial:
                match.trials.append(trial)
                unstretched = {each.key: trial[each.key] / match.stretch**each.power for each in self.wanted}
                self.surrogate.add(match.point, trial | unstretched)
        self.done += len(batch)
        self.report(min(1, self.done / self.budget))


def side_by_side(function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], threads: int) -> list[Any]:
    """Call `function` with each job's arguments. Trial rocks are small, so their warnings and progress are dropped."""

    def some(start: int, stop: int) -> list[Any]:
        with progress.hidden():
            return [function(*job) for job in jobs[start:stop]]

    with warnings.catch_warnings(action="ignore", category=LietsWarning):
        return [result for part in in_parallel(some, len(jobs), threads, pieces=len(jobs)) for result in part]
