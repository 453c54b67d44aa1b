"""The passes of a multigrid cycle over one level, on all four lanes at once."""

from typing import Any

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import fill4, load4, peek, store, where_nonzero, with_lane
from liets.properties.permeability.stokes.cells import PRESSURE, total
from liets.properties.permeability.stokes.coarsening import Level, scale_of, unknowns_of, weight_of
from liets.solvers.groups import AFTER, BEFORE, ROW, is_finest, links_of


@inline
def _link(level: Level, x: np.ndarray, node: int, link: int, side: int) -> Any:
    """Return a link's term. On the finest level, a `side` of -1 or 1 keeps to earlier or later cells."""
    other = np.int64(peek(level.targets, link))
    if is_finest(level):
        skip = other > node if side < 0 else other < node if side > 0 else False
        return load4(x, 4 * (len(level.targets) if skip else other))
    return weight_of(level, link) * load4(x, 4 * other)


@inline
def _pull_across(level: Level, x: np.ndarray, node: int, side: int) -> Any:
    """Return the sum over a node's links, but for the two that may lead to the nodes before and after it."""
    at, links = links_of(level, node)
    found = (_link(level, x, node, at, side) + _link(level, x, node, at + 1, side)) + (
        _link(level, x, node, at + 2, side) + _link(level, x, node, at + 3, side)
    )
    for link in range(at + ROW, at + links):
        found = found + _link(level, x, node, link, side)
    return found


@inline
def _relax(level: Level, b: np.ndarray, x: np.ndarray, node: int, way: int, last: Any) -> Any:
    """Return a node's new value. `last` is the value just given to the node before, or if `way` is -1 after.

    Reading it back from memory would make each node wait for the one before.
    """
    first, side = links_of(level, node)[0], -1 if way > 0 else 0
    behind, ahead = first + (BEFORE if way > 0 else AFTER), first + (AFTER if way > 0 else BEFORE)
    diagonal, weight = unknowns_of(level, node), fill4(1)
    if is_finest(level):
        diagonal = with_lane(diagonal, PRESSURE, peek(level.weights, 2 * node + 1))
    else:
        weight = weight_of(level, behind)
    inverse = where_nonzero(diagonal, 1 / diagonal)
    pull = load4(b, 4 * node) / scale_of(level, node) + _pull_across(level, x, node, side)
    other, none = np.int64(peek(level.targets, behind)), len(level.diagonal) - 1
    is_last = other == node - way
    stored = none if is_last or (is_finest(level) and way > 0 and other > node) else other
    pull = pull + (_link(level, x, node, ahead, side) + weight * load4(x, 4 * stored))
    found = pull * inverse + (weight * inverse * np.float32(is_last)) * last
    store(x, 4 * node, found)
    return found


@inline
def sweep_forwards(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray) -> None:
    """Do a sweep of Gauss and Seidel. On the finest level, `x` counts as zero at the start."""
    last = fill4(0)
    for node in range(start, stop):
        last = _relax(level, b, x, node, 1, last)


@inline
def sweep_backwards(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray) -> None:
    """Do the transpose of `sweep_forwards`."""
    last = fill4(0)
    for node in range(stop - 1, start - 1, -1):
        last = _relax(level, b, x, node, -1, last)


@inline
def add_residual(start: int, stop: int, level: Level, parents: np.ndarray, vectors: tuple[np.ndarray, ...]) -> None:
    """Add the residual of `b` and `x` to the next level's `b`."""
    b, x, out = vectors
    for node in range(start, stop):
        first, parent = links_of(level, node)[0], 4 * peek(parents, node)
        along = _link(level, x, node, first + BEFORE, 1) + _link(level, x, node, first + AFTER, 1)
        # After a sweep from zero, only the later cells leave a residual.
        residual = (_pull_across(level, x, node, 1) + along) * scale_of(level, node)
        if not is_finest(level):
            residual = residual + (load4(b, 4 * node) - unknowns_of(level, node) * load4(x, 4 * node))
        store(out, parent, load4(out, parent) + where_nonzero(unknowns_of(level, node), residual))


@inline
def add_correction(
    start: int, stop: int, level: Level, parents: np.ndarray, factor: float, vectors: tuple[np.ndarray, ...]
) -> None:
    """Add the next level's `x` to this one's."""
    coarse, x = vectors
    for node in range(start, stop):
        correction = factor * load4(coarse, 4 * peek(parents, node)) * scale_of(level, node)
        store(x, 4 * node, load4(x, 4 * node) + where_nonzero(unknowns_of(level, node), correction))


@kernel
def forwards(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray) -> None:
    """Call `sweep_forwards` from Python."""
    sweep_forwards(start, stop, level, b, x)


@kernel
def backwards(start: int, stop: int, level: Level, b: np.ndarray, x: np.ndarray) -> None:
    """Call `sweep_backwards` from Python."""
    sweep_backwards(start, stop, level, b, x)


@kernel
def restrict(start: int, stop: int, level: Level, parents: np.ndarray, vectors: tuple[np.ndarray, ...]) -> None:
    """Call `add_residual` from Python."""
    add_residual(start, stop, level, parents, vectors)


@kernel
def prolong(
    start: int, stop: int, level: Level, parents: np.ndarray, factor: float, vectors: tuple[np.ndarray, ...]
) -> None:
    """Call `add_correction` from Python."""
    add_correction(start, stop, level, parents, factor, vectors)


@kernel
def finish(start: int, stop: int, level: Level, identity: float, b: np.ndarray, x: np.ndarray) -> float:
    """Unscale the finest `x`, add `identity` times b to its pressure, and return b . x."""
    added, dot = with_lane(fill4(0), PRESSURE, identity), 0.0
    for node in range(start, stop):
        given = load4(b, 4 * node)
        found = load4(x, 4 * node) / scale_of(level, node) + added * given
        store(x, 4 * node, found)
        dot += total(given * found)
    return dot
