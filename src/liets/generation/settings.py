"""The growth engines that a recipe can choose, and what each costs."""

from typing import Literal, NamedTuple

from liets.jit.costs import Cost


class Engine(NamedTuple):
    """An implementation of the growth algorithm."""

    name: str
    cost: Cost


ENGINES = {
    "tuned": Engine("tuned", Cost(500, 3.2, 100)),
    "serial": Engine("serial", Cost(500, 7, 15_000)),
    "vectorized": Engine("vectorized", Cost(500, 18, 20_000)),
    "liets": Engine("liets", Cost(500, 40, 20_000)),
}
EngineName = Literal["tuned", "serial", "vectorized", "liets"]


SEEDS_COST = Cost(400, 0.3, 5)
