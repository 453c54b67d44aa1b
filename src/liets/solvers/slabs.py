"""A numbering of voxels that lets threads share a Gauss-Seidel sweep without changing the sweep's result.

The image is cut into slabs of consecutive z planes. The nodes of the even slabs are numbered first, and then those of
the odd slabs. No two even slabs touch, nor do two odd ones, so each half can be swept in parallel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from liets.jit.threads import in_parallel

SERIAL_BELOW = 20_000  # A level with fewer nodes runs on one thread, since waking the others would cost more.
MIN_THICKNESS = 8  # planes in a slab of the finest level
TARGET_SLAB_COUNT = 24


@dataclass(frozen=True)
class Slabs:
    """A partition of a grid's nodes into slabs of z planes, with methods that run a kernel over them on threads.

    Slab i holds the nodes from `bounds[i]` up to `bounds[i + 1]`. Slabs at even positions in the image come first.
    """

    bounds: list[int]
    thickness: int  # in planes of this multigrid level
    threads: int

    @classmethod
    def of(cls, pore: np.ndarray, threads: int) -> tuple["Slabs", np.ndarray]:
        """Cut a boolean image into slabs. Return them, and the node number of the first true voxel in each z plane."""
        # The thickness is a power of two, so that each coarsening can halve it.
        thickness = max(MIN_THICKNESS, 1 << (max(len(pore) // TARGET_SLAB_COUNT, 1).bit_length() - 1))
        count = max(1, len(pore) // thickness // 2 * 2)  # even, since a periodic image's last slab touches its first
        slab = np.minimum(np.arange(len(pore)) // thickness, count - 1)
        position = slab // 2 + slab % 2 * (count // 2)
        cells = np.array([np.count_nonzero(plane) for plane in pore])
        order = np.argsort(position, kind="stable")
        firsts = np.empty(len(pore), np.int64)
        firsts[order] = np.cumsum(cells[order]) - cells[order]
        bounds = [0, *np.bincount(position, cells).cumsum().astype(int).tolist()]
        return cls(bounds, thickness, threads), firsts

    @property
    def can_be_coarsened(self) -> bool:
        """Whether the slabs are thick enough to remain separate slabs on the next coarser multigrid level."""
        return self.thickness > 2

    @property
    def is_worth_threading(self) -> bool:
        """Whether there are enough slabs and nodes to gain from threads, however many threads are allowed."""
        return len(self.bounds) > 2 and self.bounds[-1] > SERIAL_BELOW

    def map_nodes(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        """Call `function(start, stop, *args)` in parallel on ranges that cover all nodes, and list the results.

        Each range consists of one or more whole slabs.
        """
        return self._map_bounds(function, self.bounds, args)

    def map_slabs(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        """Call `function(start, stop, *args)` once for each slab's range of nodes, and list the results in order.

        Use this where the result depends on the ranges, which here do not vary with the number of threads.
        """

        def run_slabs(first: int, last: int) -> list[Any]:
            return [function(*self.bounds[slab : slab + 2], *args) for slab in range(first, last)]

        parts = in_parallel(run_slabs, len(self.bounds) - 1, self.threads if self._uses_threads else 1, pieces=4)
        return [result for part in parts for result in part]

    def map_range(self, function: Callable[..., Any], count: int, *args: Any) -> list[Any]:
        """Call `function(start, stop, *args)` in parallel on equal parts of `range(count)`, and list the results."""
        return in_parallel(function, count, self.threads if self._uses_threads else 1, *args)

    def sweep(self, function: Callable[..., Any], *args: Any, backwards: bool = False) -> None:
        """Call `function(start, stop, *args)` on the even slabs and then on the odd ones, or `backwards`.

        Slabs that touch are never processed at the same time, so `function` may access neighbouring nodes.
        """
        half = len(self.bounds) // 2
        turns = [self.bounds[: half + 1], self.bounds[half:]] if self._uses_threads else [self.bounds]
        for bounds in reversed(turns) if backwards else turns:
            self._map_bounds(function, bounds, args)

    @property
    def _uses_threads(self) -> bool:
        return self.threads > 1 and self.is_worth_threading

    def _map_bounds(self, function: Callable[..., Any], bounds: list[int], args: tuple[Any, ...]) -> list[Any]:
        if not self._uses_threads:
            return [function(bounds[0], bounds[-1], *args)]

        def run_slabs(first: int, last: int) -> Any:
            return function(bounds[first], bounds[last], *args)

        pieces = 1 + (bounds[-1] - bounds[0]) // (8 * SERIAL_BELOW * self.threads)
        return in_parallel(run_slabs, len(bounds) - 1, self.threads, pieces=pieces)
