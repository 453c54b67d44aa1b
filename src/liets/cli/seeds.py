"""The stage of a study that places a rock's seeds."""

import math
from argparse import ArgumentParser, Namespace

from liets.cli import options
from liets.cli.options import Stage
from liets.errors import CannotGrow, LietsError
from liets.generation.settings import SEEDS_COST


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--recipe")
    parser.add_argument("--changes")
    parser.add_argument("--seed", type=int)
    parser.add_argument("-o", "--output")
    options.add_threads(parser)


def _run(args: Namespace) -> None:
    from liets.generation.recipe import Recipe
    from liets.generation.recipe_files import read_recipe
    from liets.generation.seeding import first_phase
    from liets.jit.memory import require_memory
    from liets.storage.results import write_arrays

    keys = read_recipe(args.recipe, args.changes)
    try:
        recipe = Recipe.parse(keys)
    except LietsError as error:  # of a twin, whose changes meet its fitted recipe only now
        raise CannotGrow(str(error)) from None
    wanted = recipe.seeds_wanted(1)
    working = SEEDS_COST.working_bytes(math.prod(recipe.shape)) + recipe.bytes_per_seed * wanted
    require_memory(working, "Placing this rock's seeds")
    seeds = first_phase(recipe, args.seed)
    counts = {"seeds_requested": wanted, "seeds_placed": len(seeds["positions"]) if "positions" in seeds else wanted}
    write_arrays(args.output, "seeds", counts, seeds)


SEEDS = Stage(_add_arguments, _run)
