"""The order of the cells, which lets threads share a Gauss-Seidel sweep without changing its result.

The image is cut into slabs of planes. The even slabs are numbered first, then the odd ones. No two of one kind touch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from liets.jit.threads import in_parallel

SERIAL_BELOW = 20_000  # nodes, too few to be worth waking threads
THINNEST = 8  # planes
SLABS_WANTED = 24


@dataclass(frozen=True)
class Slabs:
    """Slab i holds the nodes from `bounds[i]` to `bounds[i + 1]`."""

    bounds: list[int]
    thickness: int  # in this level's planes
    threads: int

    @classmethod
    def of(cls, pore: np.ndarray, threads: int) -> tuple["Slabs", np.ndarray]:
        """Return the slabs of an image, and the first cell of each of its planes."""
        thickness = max(THINNEST, 1 << (max(len(pore) // SLABS_WANTED, 1).bit_length() - 1))
        count = max(1, len(pore) // thickness // 2 * 2)  # even, since a periodic image's last slab touches its first
        slab = np.minimum(np.arange(len(pore)) // thickness, count - 1)
        place = slab // 2 + slab % 2 * (count // 2)
        cells, order = np.array([np.count_nonzero(plane) for plane in pore]), np.argsort(place, kind="stable")
        firsts = np.empty(len(pore), np.int64)
        firsts[order] = np.cumsum(cells[order]) - cells[order]
        return cls([0, *np.bincount(place, cells).cumsum().astype(int).tolist()], thickness, threads), firsts

    @property
    def stay_apart(self) -> bool:
        """Whether the next level has slabs too."""
        return self.thickness > 2

    def each(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        """Call `function(start, stop, *args)` on ranges of nodes, in any order."""
        return self._share(function, self.bounds, args)

    def one_by_one(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        """Call a function on each slab by itself, where the result depends on the range."""

        def some(first: int, last: int) -> list[Any]:
            return [function(*self.bounds[slab : slab + 2], *args) for slab in range(first, last)]

        parts = in_parallel(some, len(self.bounds) - 1, self.threads if self._shared else 1, pieces=4)
        return [result for part in parts for result in part]

    def evenly(self, function: Callable[..., Any], count: int, *args: Any) -> list[Any]:
        """Call a function on ranges of `count` items that are not nodes."""
        return in_parallel(function, count, self.threads if self._shared else 1, *args)

    def in_turn(self, function: Callable[..., Any], backwards: bool, *args: Any) -> None:
        """Do as `each` does, on the even slabs and then the odd ones, or the other way round."""
        half = len(self.bounds) // 2
        turns = [self.bounds[: half + 1], self.bounds[half:]] if self._shared else [self.bounds]
        for bounds in reversed(turns) if backwards else turns:
            self._share(function, bounds, args)

    @property
    def can_be_shared(self) -> bool:
        """Whether threads would be worth waking, if there were any."""
        return len(self.bounds) > 2 and self.bounds[-1] > SERIAL_BELOW

    @property
    def _shared(self) -> bool:
        return self.threads > 1 and self.can_be_shared

    def _share(self, function: Callable[..., Any], bounds: list[int], args: tuple[Any, ...]) -> list[Any]:
        if not self._shared:
            return [function(bounds[0], bounds[-1], *args)]
        pieces = 1 + (bounds[-1] - bounds[0]) // (8 * SERIAL_BELOW * self.threads)
        return in_parallel(
            lambda a, b: function(bounds[a], bounds[b], *args), len(bounds) - 1, self.threads, pieces=pieces
        )
