"""Place the grains' seeds."""

import json
import math
from argparse import Namespace

from liets.catalogue import SEEDS
from liets.compute.memory import require_memory
from liets.generation.recipe import Recipe
from liets.generation.seeding import seed_phase
from liets.io.stages import write_arrays


def run(args: Namespace) -> None:
    recipe = Recipe.parse(json.loads(args.recipe))
    require_memory(SEEDS.cost.working_bytes(math.prod(recipe.shape)), "Placing this rock's seeds")
    seeds = seed_phase(recipe, args.seed)
    counts = {"seeds_requested": recipe.seeds_wanted(1), "seeds_placed": len(seeds)}
    write_arrays(args.o, "seeds", counts, {"positions": seeds})
