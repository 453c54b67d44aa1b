"""What to tell a user whose numbers a family misses, or barely meets."""

import itertools

import numpy as np

from liets.fitting.core import Core
from liets.fitting.matching import Match, Matcher, misses
from liets.fitting.textures import CONDUCTIVITY, FEWEST_THROAT_VOXELS, THROAT, Textures

MOST_ERROR = 0.5  # tolerances
IN_CONFLICT_FROM = 0.7  # tolerances, by the surrogate


def conflicts(matcher: Matcher, matches: list[Match]) -> list[str]:
    """Name the two numbers that conflict. Porosity is one of them if another cannot be had even alone."""
    off = {number: match for number, match in enumerate(matches, 1) if matcher.worst(match) > 1}
    if not off:
        return []
    nearest = min(off.values(), key=matcher.worst)
    found, ratios = misses(matcher.wanted, nearest.mean()), matcher.finished(nearest)[1]
    worst = matcher.wanted[int(np.abs(found).argmax())]
    ratio = (ratios[worst.key] / worst.value) ** (-1 if worst.key == CONDUCTIVITY else 1)
    quantity = f"mercury pressure {worst.key} of saturation" if worst.given == "mercury" else worst.given
    numbers = ", ".join(map(str, off))
    which = f"Member {numbers} misses" if len(off) == 1 else f"Members {numbers} miss"
    miss = f"{which}: at best, the {quantity} is {ratio:.2f} times that given."
    if len(off) < len(matches):
        return [f"The numbers lie at the edge of what our rocks can have together. {miss} Rely on the others."]
    names = list(dict.fromkeys(each.given for each in matcher.wanted))
    alone = {("porosity", name): matcher.least_miss(nearest, {name}) for name in names}
    pairs = {pair: matcher.least_miss(nearest, {*pair}) for pair in itertools.combinations(names, 2)}
    for candidates in alone, pairs:
        if candidates and max(candidates.values()) > IN_CONFLICT_FROM:
            first, second = max(candidates, key=candidates.__getitem__)
            break
    else:  # only three together conflict, so these are the two that give way
        first, second = [
            *dict.fromkeys(matcher.wanted[index].given for index in np.argsort(-np.abs(found))),
            "porosity",
        ][:2]
    return [f"No rock of ours has this {first} together with this {second}. These are the nearest. {miss}"]


def doubts(core: Core, textures: Textures, matcher: Matcher, matches: list[Match]) -> list[str]:
    """List the limits of the voxels and of the trials that this family meets."""
    warnings = []
    if textures.core.porosity != core.porosity:
        warnings.append(
            f"No rock of ours has this porosity together with this {matcher.wanted[0].given}: at {core.porosity:g} "
            f"their pores are sealed. These are the nearest, with a porosity of {textures.core.porosity:g}."
        )
    if core.lining and core.lining.wanted_share > core.lining.share + 0.02:
        warnings.append(
            f"No rock of ours has this porosity together with this {'mercury' if core.mercury else 'sieve'}: "
            f"{core.lining.wanted_share:.0%} of its pores are too fine for the voxels, and the lining can hold only "
            f"{core.lining.share:.0%}."
        )
    if core.sieve and core.lining and not (core.permeability_mD or core.mercury):
        warnings.append(
            "A sieve does not say where its fines lie. Here they line the grains, and on 24 silty sands that gave four "
            "times the measured permeability. Give a permeability_mD too."
        )
    throats = [m.mean()[THROAT] * textures.grain_of(m.keys) / m.keys["voxel_size_um"] for m in matches]
    if min(throats) < FEWEST_THROAT_VOXELS:
        warnings.append(
            f"The throats are barely resolved: at this porosity those of some members are {min(throats):.1f} voxels "
            "wide. Their rocks match in these voxels, and their formation factors read high."
        )
    if noisy := [(number, m) for number, m in enumerate(matches, 1) if matcher.error(m) > MOST_ERROR]:
        error = max(match.error("permeability_mD") for _, match in noisy)
        warnings.append(
            f"The trial rocks of member {', '.join(str(number) for number, _ in noisy)} scatter so much that the mean "
            f"permeability has a standard error of up to {error:.0%}. Check it on rocks of your own."
        )
    return warnings
