"""The first config for a table of plugs: a recipe for each facies, swept over its porosities."""

from pathlib import Path

import numpy as np

from liets.errors import LietsError, announce
from liets.fitting.trend import Trend, fit_trend
from liets.generation.recipe import Recipe
from liets.generation.recipe_files import as_comments, recipe_lines
from liets.jit.threads import thread_count
from liets.laboratory.options import Table
from liets.laboratory.plugs import read_facies
from liets.study.starter import as_yaml, seen_from

MOST_FACIES = 12
TEMPLATE = """\
# A study of a table of plugs. Every key is listed in liets's config/README.md.
title: {title}
output: results

# Many textures follow one trend, and these are one each. For the range of the others at one porosity, use liets fit.
recipes:
{recipes}

sweeps:
{sweeps}

laboratory:
  envelope: none
  points:
    - {table}
"""
SWEEP = """\
  {name}:
    recipe: {name}
    vary: {{porosity: {porosities}}}
    realizations: 1
    measure: [sizes]      # and capillary, relperm, elasticity and nmr
    methods: [stokes]"""


def plugs_config(table: Table, folder: Path, seed: int, threads: int | None) -> str:
    """Fit a recipe to each facies, and return the text of the config of a study in `folder`."""
    reading, names = read_facies(table)
    announce([f"{table.path}: {text}" for text in reading.warnings], [])
    facies = np.array([name or table.legend for name in names])
    if (count := len({*facies})) > MOST_FACIES:
        raise LietsError(f"{table.path} names {count} facies, and the limit is {MOST_FACIES}. Merge some, or split it.")
    trends, left_out = {}, []
    for name in dict.fromkeys(facies.tolist()):
        porosity, permeability_mD = reading.values[facies == name].T
        try:
            trends[name] = fit_trend(porosity, permeability_mD, seed, thread_count(threads), f"Fitting {name}")
        except LietsError as error:
            left_out.append(f"{name} has no recipe: {error}.")
    if not trends:
        raise LietsError(f"{table.path}: {' '.join(left_out)}")
    announce(left_out + [f"{name}: {text}" for name, trend in trends.items() for text in trend.warnings], [])
    recipes = [line for name, trend in trends.items() for line in _recipe(name, trend, seed)]
    entry = table.model_dump(exclude_defaults=True) | {"path": seen_from(folder, table.file)}
    return TEMPLATE.format(
        title=as_yaml(folder.resolve().name or table.legend),
        recipes="\n".join(as_comments([f"WARNING: {text}" for text in left_out], "  ") + recipes),
        sweeps="\n".join(SWEEP.format(name=as_yaml(name), porosities=each.porosities) for name, each in trends.items()),
        table=as_yaml(entry),
    )


def _recipe(name: str, trend: Trend, seed: int) -> list[str]:
    points = "; ".join(f"{ours:.4g} for their {theirs:.4g} at {at:g}" for at, theirs, ours in trend.points)
    about = [f"Fitted with --seed {seed}. Its trial rocks gave, in mD: {points}."]
    keys = Recipe.parse(trend.recipe).model_dump(mode="json", exclude_unset=True)
    return [
        *as_comments([*about, *(f"WARNING: {text}" for text in trend.warnings)], "  "),
        f"  {as_yaml(name)}:",
        *(f"    {line}" for line in recipe_lines(keys)),
    ]
