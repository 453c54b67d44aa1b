"""The search for the members of a family."""

import dataclasses

import numpy as np

from liets import progress
from liets.errors import LietsError
from liets.fitting.core import Core
from liets.fitting.matching import Match, Matcher, Trial, side_by_side
from liets.fitting.textures import CONDUCTIVITY, FINAL_OVER_TRIAL, STARTS, Textures, flow_in, gain_by_lining, grown

BUDGETS = {"size alone": 44, "open pores": 190, "lined pores": 130, "mostly lining": 60}  # trials
MOSTLY_LINING = 0.4  # of the pores, from which most trials must solve for the flow in it
EXPLORING = 20
SEARCH_SHARE = 0.65  # of the progress bar
MOST_LEAN = 0.5  # tolerances. The search's own misses take the other half
RAISED_BY = 1.25  # of a porosity at which no rock conducts


def search(core: Core, seed: int, threads: int) -> tuple[Textures, Matcher, dict[str, Match]]:
    """Return the textures that were searched, the search, and its matches in order, by the names of their starts."""
    progress.report("Fitting", 0)
    rng = np.random.default_rng(seed)
    textures, starts = _conducting(core, rng, threads)
    wanted = textures.wanted()
    kind = "size alone" if len(wanted) == 1 else "lined pores" if core.lining else "open pores"
    budget = BUDGETS["mostly lining" if core.unresolved_share > MOSTLY_LINING else kind]
    matcher = Matcher(wanted, textures.keys_at, textures.trial, textures.free, budget, rng, threads, textures.surrogate)
    matcher.penalty = textures.penalty
    matcher.report = lambda share: progress.report("Fitting", SEARCH_SHARE * share)
    if matcher.can_move:
        matcher.explore(starts, EXPLORING)

    leans = _leans(matcher, starts) if core.mercury and not core.formation_factor else []

    def middle(tried: list[Match]) -> Match:
        return sorted(tried, key=lambda match: place(textures, matcher, match))[len(tried) // 2]

    matches = sorted(matcher.match(starts, middle, leans), key=lambda match: place(textures, matcher, match))
    if len(matches) < len(starts):
        raise LietsError(f"Grains and cement cannot be grown at a porosity of {core.porosity:g}. Check it.")
    names = [next(name for name, start in zip(STARTS, starts, strict=True) if start is m.start) for m in matches]
    return textures, matcher, dict(zip(names, matches, strict=True))


def place(textures: Textures, matcher: Matcher, match: Match) -> float:
    """Return what orders the members: the formation factor or, if that was given, the grains' size."""
    if textures.core.formation_factor:
        return textures.grain_of(matcher.finished(match)[0])
    return 1 / match.mean()[CONDUCTIVITY]


def correct_for_size(textures: Textures, matcher: Matcher, matches: list[Match]) -> None:
    """Solve one rock of each at the final size. A trial's sealed sides cost it a few percent of its flow."""

    def solved(match: Match, seed: int) -> Trial:
        materials = textures.core.materials()
        if not (rock := grown(match.keys | {"shape": textures.final_shape}, seed)):
            return match.mean()
        found, small = flow_in(rock, materials)[0], grown(match.keys, seed) if materials else None
        return found | {
            "permeability_mD": found["permeability_mD"] * (gain_by_lining(small, materials) if small else 1)
        }

    found = side_by_side(solved, [(match, int(matcher.rng.integers(2**62))) for match in matches], matcher.threads)
    trials = np.array([len(match.trials) for match in matches])
    for key in "permeability_mD", CONDUCTIVITY:
        own = np.array([final[key] / match.mean()[key] for final, match in zip(found, matches, strict=True)])
        # Its own rock counts for as many trials as would fill it. Those have the gain that is common to all.
        gains = (trials * np.median(own) + FINAL_OVER_TRIAL**3 * own) / (trials + FINAL_OVER_TRIAL**3)
        for match, gain in zip(matches, gains.tolist(), strict=True):
            match.gains[key] = gain


def _leans(matcher: Matcher, starts: list[np.ndarray]) -> list[Trial]:
    """Spread the members over the pressures that count as a match, since the formation factor goes as their square.

    At one permeability, the texture that conducts best has the narrowest throats.
    """
    if not matcher.surrogate.knows(CONDUCTIVITY):
        return []
    ranks = np.argsort(np.argsort(list(map(matcher.surrogate.model(CONDUCTIVITY), starts))))
    return [{"mercury": lean} for lean in np.linspace(-MOST_LEAN, MOST_LEAN, len(starts))[ranks].tolist()]


def _conducting(core: Core, rng: np.random.Generator, threads: int) -> tuple[Textures, list[np.ndarray]]:
    """Return the textures at the core's porosity or, if their pores are sealed there, at the nearest higher one."""
    while core.porosity < 1 / 2:
        if starts := (textures := Textures(core)).resolvable(list(STARTS.values()), rng, threads):
            return textures, starts
        core = dataclasses.replace(core, porosity=round(max(RAISED_BY * core.porosity, 0.03), 4))
    textures = Textures(core)
    return textures, textures.resolvable(list(STARTS.values()), rng, threads) or list(STARTS.values())
