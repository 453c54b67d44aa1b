"""`liets stage seeds`: the step of a study that places a rock's seeds, or packs its grains, and stores them."""

import math
from argparse import ArgumentParser, Namespace

from liets.cli import options
from liets.cli.options import Stage
from liets.errors import CannotGrow, LietsError
from liets.generation.recipe import Recipe
from liets.generation.recipe_files import read_recipe
from liets.generation.seeding import first_phase
from liets.generation.settings import SEEDS_COST
from liets.jit.memory import require_memory
from liets.storage.results import write_arrays


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--recipe")
    parser.add_argument("--changes")
    parser.add_argument("--seed", type=int)
    parser.add_argument("-o", "--output")
    options.add_threads(parser)


def _run(args: Namespace) -> None:
    keys = read_recipe(args.recipe, args.changes)
    try:
        recipe = Recipe.parse(keys)
    except LietsError as error:  # a study cannot check its changes to a fitted recipe until the fit has run
        raise CannotGrow(str(error)) from None
    wanted = recipe.seeds_wanted(1)
    working = SEEDS_COST.working_bytes(math.prod(recipe.shape)) + recipe.bytes_per_seed * wanted
    require_memory(working, "Placing this rock's seeds")
    seeds = first_phase(recipe, args.seed)
    placed = len(seeds["positions"]) if "positions" in seeds else wanted  # packed grains are always all placed
    counts = {"seeds_requested": wanted, "seeds_placed": placed}
    write_arrays(args.output, "seeds", counts, seeds)


SEEDS = Stage(_add_arguments, _run)
