"""From a core report to a family of recipes, which all have its numbers and differ in texture."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from liets import progress
from liets.fitting import predictions
from liets.fitting.core import Core
from liets.fitting.matching import Keys, Match, Matcher, side_by_side
from liets.fitting.members import correct_for_size, place, search
from liets.fitting.misses import conflicts, doubts
from liets.fitting.textures import CONDUCTIVITY, Textures
from liets.generation.recipe import Recipe
from liets.measurement import Values, as_columns, single_values
from liets.showing import Drawing, Result, TableContents


@dataclass(frozen=True)
class Member:
    """One recipe of a family."""

    texture: str  # from which its search started
    recipe: Recipe
    values: dict[str, Any]  # of its mean rock
    permeability_error: float  # the relative standard error of that mean

    def summary(self) -> dict[str, Any]:
        """Return it as plain values."""
        return vars(self) | {"recipe": self.recipe.model_dump(mode="json", exclude_unset=True)}


@dataclass(frozen=True)
class Family(Result):
    """Recipes that all match a core report, and differ in texture.

    Attributes
    ----------
    recipe
        That of the middle member.
    members
        By rising formation factor or, if that was given, grain size. Each has its ``recipe``, the ``texture`` that it
        started from, the ``values`` of its mean rock, and their ``permeability_error``.
    materials
        For the rocks of every member, if they have a porous phase. Otherwise None.
    predicted
        The ``low`` and ``high`` of each of those values over the members. The velocities are of quartz, and T2 is at
        a relaxivity of 20 µm/s. Those of ``mercury_pressure_Pa`` are lists, beside its ``wetting_saturation``.
    measure_next, narrowing
        The further measurement that would narrow the ranges most, and the share of their spread that each would remove.
    given, mercury
        The numbers that were matched, and the curve as measured and as corrected for closure.
    steps, warnings
        What was made of the curves, and reasons to doubt the family.

    Examples
    --------
    >>> family = liets.fit(porosity=0.3, permeability_mD=450)
    >>> factor = family.predicted["formation_factor"]
    >>> len(family.members), 1 / 0.3 < factor["low"] < factor["high"]
    (5, True)
    """

    given: dict[str, float]
    members: list[Member]
    materials: dict[str, dict[str, Any]] | None
    mercury: dict[str, Any] | None = field(repr=False)
    narrowing: dict[str, float]
    seed: int
    steps: list[str]
    warnings: list[str]
    slices: dict[str, np.ndarray] = field(repr=False)

    @property
    def recipe(self) -> Recipe:
        """The recipe of the middle member."""
        return self.members[len(self.members) // 2].recipe

    @property
    def predicted(self) -> dict[str, dict[str, Any]]:
        """The lowest and highest of each value among the members."""
        found = predictions.ranges([member.values for member in self.members])
        found["mercury_pressure_Pa"]["wetting_saturation"] = list(predictions.SATURATIONS)
        return found

    @property
    def measure_next(self) -> str | None:
        """The further measurement that would narrow the ranges most, or None if all were given."""
        return next(iter(self.narrowing), None)

    def summary(self) -> dict[str, Any]:
        """Return everything but the slices."""
        members = [member.summary() for member in self.members]
        first = {"recipe": members[len(members) // 2]["recipe"], "predicted": self.predicted}
        rest = {name: value for name, value in vars(self).items() if name != "slices"}
        return first | {"measure_next": self.measure_next} | rest | {"members": members}

    def _drawing(self) -> Drawing:
        from liets.fitting.plot.family import plot_family

        return lambda canvas: plot_family(canvas, self.summary(), self.slices)

    def _tables(self) -> TableContents:
        saturations = self.predicted["mercury_pressure_Pa"]["wetting_saturation"]
        members = []
        points = []
        for number, member in enumerate(self.members, 1):
            members.append({"member": number} | single_values(member.values))
            pressures = member.values["mercury_pressure_Pa"]
            points += [(number, *point) for point in zip(saturations, pressures, strict=True)]
        return {"members": members, "mercury": as_columns(("member", "wetting_saturation", "pressure_Pa"), points)}

    def _html_columns(self) -> dict[str, Values]:
        columns = {}
        for end in "low", "high":
            columns[end] = single_values({name: ends[end] for name, ends in self.predicted.items()})
        return columns | {"given": self.given | {"measure_next": self.measure_next}}


def fit_family(core: Core, seed: int, threads: int) -> Family:
    """Search for the members, and measure each."""
    textures, matcher, matches = search(core, seed, threads)
    correct_for_size(textures, matcher, [*matches.values()])
    matches = dict(sorted(matches.items(), key=lambda item: place(textures, matcher, item[1])))
    progress.report("Fitting", 0.8)
    members, slices = _members(textures, matcher, matches)
    given = {name: value for name, value in vars(core).items() if isinstance(value, float | int)}
    known = {"grain_diameter_um" if each.given == "sieve" else each.given for each in matcher.wanted}
    progress.report("Fitting", 1)
    return Family(
        given=given,
        members=members,
        materials=textures.core.materials() or None,
        mercury=_mercury(core),
        narrowing=predictions.narrowing([member.values for member in members], known),
        seed=seed,
        steps=[*textures.core.in_words(), predictions.ASSUMED],
        warnings=conflicts(matcher, [*matches.values()]) + doubts(core, textures, matcher, [*matches.values()]),
        slices=slices,
    )


def _members(
    textures: Textures, matcher: Matcher, matches: dict[str, Match]
) -> tuple[list[Member], dict[str, np.ndarray]]:
    shape = textures.final_shape
    recipes: list[Keys] = [matcher.finished(match)[0] | {"shape": shape} for match in matches.values()]
    steps = predictions.drain, predictions.logs
    jobs = [(step, keys, int(matcher.rng.integers(2**62))) for step in steps for keys in recipes]
    found = side_by_side(lambda step, keys, seed: step(textures.core, keys, seed), jobs, matcher.threads)
    members, slices = [], {}
    for index, (name, match) in enumerate(matches.items()):
        mean, stretch, drained = match.mean(), matcher.finished(match)[2], found[index]
        values = {
            "permeability_mD": mean["permeability_mD"] * stretch**2,
            "formation_factor": 1 / mean[CONDUCTIVITY],
            "grain_diameter_um": textures.grain_of(recipes[index]),
            predictions.MEDIAN_PRESSURE: drained.pressure_Pa[predictions.SATURATIONS.index(0.5)],
            "trapped_saturation": drained.trapped_saturation,
            **found[len(recipes) + index],
            "mercury_pressure_Pa": drained.pressure_Pa,
        }
        members.append(Member(name, Recipe.parse(recipes[index]), values, match.error("permeability_mD")))
        slices[f"member{index + 1}"] = drained.picture
    return members, slices


def _mercury(core: Core) -> dict[str, Any] | None:
    if not (curve := core.mercury):
        return None
    return {
        "label": curve.label,
        "closure": curve.closure,
        "closure_pressure_Pa": curve.closure_pressure_Pa,
        "pressure_Pa": curve.pressure_Pa.tolist(),
        "measured_saturation": curve.measured_saturation.tolist(),
        "wetting_saturation": curve.saturation.tolist(),
    }
