"""Print the text of src/liets/jit/ahead.json, which lists the kernels that a first run compiles ahead of their use."""

import argparse
import json
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import liets
from liets.jit.ahead import described
from liets.jit.kernels import Kernel

RECIPE = {"shape": (64, 64, 64), "porosity": 0.3, "seed_probability": 2e-3, "spacing": 5, "seed": 1}


def kernels_of(work: Callable[[], object]) -> list[str]:
    """Run `work`, and list each kernel that it calls, with its argument types, as JSON in order of first use."""
    calls: dict[str, None] = {}  # an ordered set
    call = Kernel.__call__

    def recorded(kernel: Kernel, *args: Any) -> Any:
        calls[json.dumps([f"{kernel.function.__module__}:{kernel.function.__name__}", described(args)])] = None
        return call(kernel, *args)

    with mock.patch.object(Kernel, "__call__", recorded):
        work()
    return list(calls)


def listing() -> str:
    """Return the JSON text that lists the kernels of growth and of Stokes flow."""
    rock = liets.generate(**RECIPE)
    lists = {
        "growth": kernels_of(lambda: liets.generate(**RECIPE, threads=1)),
        "flow": kernels_of(lambda: liets.permeability(rock, threads=1)),
    }
    parts = [f'"{work}": [\n' + ",\n".join(lines) + "\n]" for work, lines in lists.items()]
    return "{\n" + ",\n".join(parts) + "\n}"


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    print(listing())
