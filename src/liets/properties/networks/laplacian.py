"""The conductance of a graph between two of its nodes, for conductances that may differ by any number of decades.

Conjugate gradients, preconditioned by an approximate Cholesky factor (Kyng and Sachdeva 2016, FOCS 57, 573): where
eliminating a node would join all its neighbours, a random tree of them stands in. The work grows as n log n, where that
of an exact factor grows as n².
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.solvers.groups import join, number_trees

MOST_ITERATIONS = 1000


class _Links(NamedTuple):
    ends: np.ndarray  # the earlier node first
    weights: np.ndarray


class _Factor(NamedTuple):
    """Node i shares its current among `targets[starts[i]:starts[i + 1]]`."""

    starts: np.ndarray
    targets: np.ndarray
    shares: np.ndarray
    inverses: np.ndarray  # of the pivots


class Graph:
    """A graph has links between nodes 0 to `count` - 1, the inlet (`count`) and the outlet (`count` + 1)."""

    def __init__(self, ends: np.ndarray, count: int) -> None:
        # Nodes with few links go first, which keeps the factor small. Their order is otherwise scattered.
        scattered = np.arange(count) * 0.6180339887 % 1
        order = np.argsort(np.bincount(ends.ravel(), minlength=count + 2)[:count] + scattered)
        self.count, places = count, np.r_[np.argsort(order), count, count + 1]
        ends = np.sort(places[ends], axis=1)
        self.order = np.argsort(ends[:, 0], kind="stable")
        self.ends = ends[self.order].astype(np.int32)

    def conductance(self, weights: np.ndarray, tolerance: float) -> float:
        """Return the conductance from inlet to outlet, which is 0 if no links of any weight join them."""
        count, links = self.count, _Links(self.ends.copy(), weights[self.order])
        if not (kept := _keep_spanning(links, np.empty(count, np.int32), np.zeros(count, np.uint8))):
            return 0.0
        links, room = _Links(links.ends[:kept], links.weights[:kept]), 4 * kept
        while True:
            factor = _Factor(np.zeros(count + 1, np.int64), np.empty(room, np.int32), np.empty(room), np.zeros(count))
            lists = np.full(count + 1, -1, np.int32), np.empty(kept, np.int32), np.full(count + 1, -1, np.int32)
            if _factorise(_Links(links.ends.copy(), links.weights.copy()), lists, factor):
                return float(_descend(links, factor, tolerance, np.zeros((4, count + 2))))
            room *= 2


@kernel
def _keep_spanning(links: _Links, clusters: np.ndarray, touched: np.ndarray) -> int:
    """Move to the front the links of the clusters that touch both ends, and return how many they are."""
    ends, weights, count = links.ends, links.weights, len(clusters)
    for node in range(count):
        clusters[node] = node
    for link in range(len(weights)):
        if weights[link] > 0 and ends[link, 1] < count:
            join(clusters, np.int64(ends[link, 0]), np.int64(ends[link, 1]))
    number_trees(clusters, 0, count)
    for link in range(len(weights)):
        if weights[link] > 0 and ends[link, 0] < count <= ends[link, 1]:
            touched[clusters[ends[link, 0]]] |= 1 << (ends[link, 1] - count)
    kept = 0
    for link in range(len(weights)):
        one, two = ends[link, 0], ends[link, 1]
        if weights[link] > 0 and one != two and (one >= count or touched[clusters[one]] == 3):
            ends[kept, 0], ends[kept, 1], weights[kept] = one, two, weights[link]
            kept += 1
    return kept


@inline
def _file(links: _Links, lists: tuple[np.ndarray, ...], link: int, one: int, two: int) -> None:
    """Put a link in the list of whichever of its nodes goes first."""
    heads, nexts, _ = lists
    links.ends[link, 1], nexts[link], heads[min(one, two)] = max(one, two), heads[min(one, two)], link


@inline
def _gather(links: _Links, lists: tuple[np.ndarray, ...], node: int, factor: _Factor) -> int:
    """Copy the node's links to its row, merged and by rising weight. Return the row's end, or -1 for lack of room."""
    (heads, nexts, places), (starts, targets, shares, _) = lists, factor
    link, end = peek(heads, node), peek(starts, node)
    while link >= 0:
        other = peek(links.ends, 2 * link + 1)
        if peek(places, other) >= peek(starts, node):
            shares[np.uint32(peek(places, other))] += peek(links.weights, link)
        elif end == len(targets):
            return -1
        else:
            places[np.uint32(other)], targets[end], shares[end] = end, other, peek(links.weights, link)
            end += 1
        link = peek(nexts, link)
    for at in range(starts[node] + 1, end):
        target, weight, place = peek(targets, at), peek(shares, at), at
        while place > starts[node] and peek(shares, place - 1) > weight:
            targets[place], shares[place] = peek(targets, place - 1), peek(shares, place - 1)
            place -= 1
        targets[place], shares[place] = target, weight
    return int(end)


@kernel
def _factorise(links: _Links, lists: tuple[np.ndarray, ...], factor: _Factor) -> int:
    """Return 1, or 0 if the factor has too little room."""
    (heads, nexts, _), (starts, targets, shares, inverses) = lists, factor
    count, random = len(inverses), 0.5
    for link in range(len(links.weights)):  # to the factor, inlet and outlet are one node
        _file(links, lists, link, min(links.ends[link, 0], count), min(links.ends[link, 1], count))
    for node in range(count):
        start, end, total = starts[node], _gather(links, lists, node, factor), 0.0
        if end < 0:
            return 0
        for at in range(start, end):
            total += peek(shares, at)
        starts[node + 1], inverses[node] = end, 1 / total if total > 0 else 0.0
        link, heavier = heads[node], total
        for at in range(start, end - 1):
            heavier, random = heavier - peek(shares, at), random + 0.6180339887
            random -= random >= 1
            chosen, left = end - 1, random * heavier - peek(shares, end - 1)
            while left > 0 and chosen > at + 1:
                chosen -= 1
                left -= peek(shares, chosen)
            spare, link = link, peek(nexts, link)
            links.weights[spare] = peek(shares, at) * heavier / total
            _file(links, lists, spare, peek(targets, at), peek(targets, chosen))
        for at in range(start, end):
            shares[at] *= inverses[node]
    return 1


@inline
def _outflow(links: _Links, x: np.ndarray, out: np.ndarray) -> float:
    """Set `out` to the current that leaves each node, and return the power."""
    power = 0.0
    for node in range(len(out)):
        out[node] = 0
    for link in range(len(links.weights)):
        one, two = np.uint32(peek(links.ends, 2 * link)), np.uint32(peek(links.ends, 2 * link + 1))
        current = peek(links.weights, link) * (x[one] - x[two])
        out[one] += current
        out[two] -= current
        power += current * (x[one] - x[two])
    return power


@inline
def _precondition(factor: _Factor, b: np.ndarray, x: np.ndarray) -> float:
    starts, targets, shares, inverses = factor
    count, dot = len(inverses), 0.0
    for node in range(count):
        x[node] = b[node]
    for node in range(count):
        for at in range(starts[node], starts[node + 1]):
            x[np.uint32(peek(targets, at))] += peek(shares, at) * peek(x, node)
    x[count] = x[count + 1] = 0
    for node in range(count - 1, -1, -1):
        found = peek(x, node) * peek(inverses, node)
        for at in range(peek(starts, node), peek(starts, node + 1)):
            found += peek(shares, at) * peek(x, peek(targets, at))
        x[np.uint64(node)] = found
        dot += found * peek(b, node)
    return dot


@kernel
def _descend(links: _Links, factor: _Factor, tolerance: float, work: np.ndarray) -> float:
    """Return the power under a unit drop. It falls towards the answer, by about the preconditioned residual squared."""
    potential, residual, direction, image = work[0], work[1], work[2], work[3]
    count, size = len(factor.inverses), np.inf
    potential[count] = 1
    power = checked = _outflow(links, potential, residual)
    for _ in range(MOST_ITERATIONS):
        size, before = _precondition(factor, residual, image), size
        if size <= tolerance * power:
            break
        for node in range(count):
            direction[node] = image[node] + size / before * direction[node]
        step = size / _outflow(links, direction, image)
        for node in range(count):
            potential[node] -= step * direction[node]
            residual[node] -= step * image[node]
        power -= step * size
        if power < 1e-4 * checked:  # what is left of the difference would be mostly rounding
            power = checked = _outflow(links, potential, residual)
    return float(_outflow(links, potential, residual))
