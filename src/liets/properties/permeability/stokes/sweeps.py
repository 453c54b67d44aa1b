"""The kernels of the Stokes multigrid: Gauss-Seidel sweeps, restriction and prolongation, on four SIMD lanes."""

from typing import Any

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import fill4, load4, peek, prefetch, store, where_nonzero, with_lane
from liets.properties.permeability.stokes.cells import AHEAD, PRESSURE, sum_lanes
from liets.properties.permeability.stokes.coarsening import Level, diagonal_of, scale_of, weight_of
from liets.solvers.groups import AFTER, BEFORE, ROW, is_finest, links_of


@inline
def _link_term(level: Level, x: np.ndarray, node: int, link: int, side: int) -> Any:
    """Return the weight of a link of `node` times the value of `x` at the link's far end.

    On the finest level only, a `side` of -1 gives 0 for a neighbour numbered after `node`, and a `side` of 1 gives 0
    for a neighbour numbered before it.
    """
    other = np.int64(peek(level.targets, link))
    if is_finest(level):
        skip = other > node if side < 0 else other < node if side > 0 else False
        return load4(x, 4 * (len(level.targets) if skip else other))
    return weight_of(level, link) * load4(x, 4 * other)


@inline
def _cross_terms(level: Level, x: np.ndarray, node: int, side: int) -> Any:
    """Sum `_link_term` over the links of `node`, except the two that may lead to `node - 1` and `node + 1`."""
    at, links = links_of(level, node)
    first_pair = _link_term(level, x, node, at, side) + _link_term(level, x, node, at + 1, side)
    second_pair = _link_term(level, x, node, at + 2, side) + _link_term(level, x, node, at + 3, side)
    total = first_pair + second_pair
    for link in range(at + ROW, at + links):
        total = total + _link_term(level, x, node, link, side)
    return total


@inline
def _prefetch(level: Level, b: np.ndarray, x: np.ndarray, node: int, direction: int) -> None:
    """Prefetch what a sweep in this `direction` will soon read. The processor cannot follow so many arrays itself."""
    ahead = AHEAD * direction
    first = links_of(level, node)[0]
    prefetch(level.targets, first + ROW * ahead)
    prefetch(b, 4 * (node + ahead))
    prefetch(x, 4 * (node + ahead))
    if is_finest(level):
        in_next_plane = peek(level.targets, first + (direction > 0))
        prefetch(x, 4 * (in_next_plane + ahead))
    else:
        prefetch(level.weights, 4 * (first + ROW * ahead))


@inline
def _relax(level: Level, b: np.ndarray, x: np.ndarray, node: int, direction: int, previous: Any) -> Any:
    """Do a Gauss-Seidel update of `x` at `node`, and return the new value.

    `direction` is 1 in a forward sweep and -1 in a backward one. `previous` is the value just computed for
    `node - direction`. It is passed in because reading it back from memory would make each node wait for the last.
    """
    first = links_of(level, node)[0]
    side = -1 if direction > 0 else 0
    _prefetch(level, b, x, node, direction)
    behind = first + (BEFORE if direction > 0 else AFTER)
    ahead = first + (AFTER if direction > 0 else BEFORE)
    diagonal = diagonal_of(level, node)
    weight = fill4(1)
    if is_finest(level):
        diagonal = with_lane(diagonal, PRESSURE, peek(level.weights, 2 * node + 1))
    else:
        weight = weight_of(level, behind)
    inverse = where_nonzero(diagonal, 1 / diagonal)
    total = load4(b, 4 * node) / scale_of(level, node) + _cross_terms(level, x, node, side)
    other = np.int64(peek(level.targets, behind))
    zero_row = len(level.diagonal) - 1
    is_previous = other == node - direction
    stored = zero_row if is_previous or (is_finest(level) and direction > 0 and other > node) else other
    total = total + (_link_term(level, x, node, ahead, side) + weight * load4(x, 4 * stored))
    value = total * inverse + (weight * inverse * np.float32(is_previous)) * previous
    store(x, 4 * node, value)
    return value


@inline
def sweep_forwards(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray) -> None:
    """Do a Gauss-Seidel sweep for A x = b over the nodes from `start` to `stop`, in ascending order.

    On the finest level, the old contents of `x` are ignored, as if they were zero.
    """
    previous = fill4(0)
    for node in range(start, stop):
        previous = _relax(level, b, x, node, 1, previous)


@inline
def sweep_backwards(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray) -> None:
    """Do a Gauss-Seidel sweep for A x = b over the nodes from `start` to `stop`, in descending order."""
    previous = fill4(0)
    for node in range(stop - 1, start - 1, -1):
        previous = _relax(level, b, x, node, -1, previous)


@inline
def add_residual(
    start: int, stop: int, level: Level, parents: np.ndarray, b: np.ndarray, x: np.ndarray, coarse_b: np.ndarray
) -> None:
    """Add the residual b - A x of each node from `start` to `stop` to its parent's row of `coarse_b` (restriction)."""
    for node in range(start, stop):
        first = links_of(level, node)[0]
        parent = 4 * peek(parents, node)
        _prefetch(level, b, x, node, 1)
        along = _link_term(level, x, node, first + BEFORE, 1) + _link_term(level, x, node, first + AFTER, 1)
        # The finest level was swept from zero, so only the neighbours that were updated later leave a residual.
        residual = (_cross_terms(level, x, node, 1) + along) * scale_of(level, node)
        if not is_finest(level):
            residual = residual + (load4(b, 4 * node) - diagonal_of(level, node) * load4(x, 4 * node))
        store(coarse_b, parent, load4(coarse_b, parent) + where_nonzero(diagonal_of(level, node), residual))


@inline
def add_correction(
    start: int, stop: int, level: Level, parents: np.ndarray, factor: float, coarse_x: np.ndarray, x: np.ndarray
) -> None:
    """Add to `x`, at each node from `start` to `stop`, `factor` times its parent's `coarse_x` (prolongation)."""
    for node in range(start, stop):
        correction = factor * load4(coarse_x, 4 * peek(parents, node)) * scale_of(level, node)
        store(x, 4 * node, load4(x, 4 * node) + where_nonzero(diagonal_of(level, node), correction))


# Python cannot call an inlined function, so each of the four passes above also has a kernel.


@kernel
def forwards(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray) -> None:
    """Do a forward Gauss-Seidel sweep for A x = b over the nodes from `start` to `stop`. See `sweep_forwards`."""
    sweep_forwards(start, stop, level, b, x)


@kernel
def backwards(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray) -> None:
    """Do a backward Gauss-Seidel sweep for A x = b over the nodes from `start` to `stop`. See `sweep_backwards`."""
    sweep_backwards(start, stop, level, b, x)


@kernel
def restrict(
    start: int, stop: int, level: Level, parents: np.ndarray, b: np.ndarray, x: np.ndarray, coarse_b: np.ndarray
) -> None:
    """Add the residual b - A x of each node from `start` to `stop` to its parent's row of `coarse_b`."""
    add_residual(start, stop, level, parents, b, x, coarse_b)


@kernel
def prolong(
    start: int, stop: int, level: Level, parents: np.ndarray, factor: float, coarse_x: np.ndarray, x: np.ndarray
) -> None:
    """Add to `x`, at each node from `start` to `stop`, `factor` times its parent's coarse correction `coarse_x`."""
    add_correction(start, stop, level, parents, factor, coarse_x, x)


@kernel
def finish(start: int, stop: int, level: Level, identity_weight: float, b: np.ndarray, x: np.ndarray) -> float:
    """Complete the Stokes preconditioner after a W-cycle, for the cells from `start` to `stop`. Return b·x for those.

    The pressure in `x` is divided by each cell's scale, and `identity_weight` times the pressure lane of `b` is added.
    """
    added = with_lane(fill4(0), PRESSURE, identity_weight)
    dot = 0.0
    for node in range(start, stop):
        given = load4(b, 4 * node)
        value = load4(x, 4 * node) / scale_of(level, node) + added * given
        store(x, 4 * node, value)
        dot += sum_lanes(given * value)
    return dot
