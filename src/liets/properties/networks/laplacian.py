"""The effective conductance of a pore network between its inlet and outlet, at any contrast of conductances.

Equations
    At each inner node i, the sum over its links of g_ij (p_i - p_j) is zero (Kirchhoff's law). The inlet is held at
    p = 1 and the outlet at p = 0, so the effective conductance equals the dissipated power.
Solution
    Conjugate gradients, preconditioned by an approximate Cholesky factor. Where eliminating a node would link all its
    neighbours to each other, a random tree on those neighbours is used instead. The work then grows as n log n, where
    that of an exact factor grows as n².
Reference
    Kyng and Sachdeva (2016), FOCS 57, 573.
"""

from typing import NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import peek
from liets.solvers.groups import join, number_trees
from liets.solvers.settings import MAX_ITERATIONS

# Multiples of the golden ratio, modulo 1, spread evenly. They replace random numbers, so that results are repeatable.
GOLDEN = 0.6180339887
TOUCHES_BOTH = 3  # a cluster's flags: 1 for touching the inlet, plus 2 for the outlet


class _Links(NamedTuple):
    ends: np.ndarray  # (links, 2), with the lower-numbered node first
    weights: np.ndarray


class _LinkLists(NamedTuple):
    """Linked lists that file each link of a graph under whichever of its two nodes is eliminated first."""

    heads: np.ndarray  # each node's first link, or -1
    nexts: np.ndarray  # each link's successor in its list, or -1
    places: np.ndarray  # work space: where each node last appeared among the factor's `targets`


class _Factor(NamedTuple):
    """An approximate Cholesky factor of a graph Laplacian, in compressed sparse row form.

    When node i is eliminated, its current passes to the nodes `targets[starts[i]:starts[i + 1]]` in those `shares`.
    """

    starts: np.ndarray
    targets: np.ndarray
    shares: np.ndarray
    inverses: np.ndarray  # of the pivots


class Graph:
    """The topology of a resistor network, ordered for repeated solves with different link conductances.

    `ends` is a (links, 2) array of node numbers. The inner nodes are 0 to `count - 1`, the inlet is node `count`, and
    the outlet is node `count + 1`.
    """

    def __init__(self, ends: np.ndarray, count: int) -> None:
        # Nodes with few links are eliminated first, which keeps the factor small. Ties are broken quasi-randomly.
        tie_breaks = np.arange(count) * GOLDEN % 1
        order = np.argsort(np.bincount(ends.ravel(), minlength=count + 2)[:count] + tie_breaks)
        new_numbers = np.r_[np.argsort(order), count, count + 1]
        ends = np.sort(new_numbers[ends], axis=1)
        self.count = count
        self.order = np.argsort(ends[:, 0], kind="stable")
        self.ends = ends[self.order].astype(np.int32)

    def conductance(self, weights: np.ndarray, tolerance: float) -> float:
        """Return the effective conductance from inlet to outlet, given the conductance of each link in `weights`.

        The result is 0 if no path of positive weights joins them. `tolerance` is the relative error at which to stop.
        """
        count = self.count
        links = _Links(self.ends.copy(), weights[self.order])
        kept = _keep_percolating(links, np.empty(count, np.int32), np.zeros(count, np.uint8))
        if not kept:
            return 0.0
        links = _Links(links.ends[:kept], links.weights[:kept])
        capacity = 4 * kept
        while True:
            factor = _Factor(
                np.zeros(count + 1, np.int64), np.empty(capacity, np.int32), np.empty(capacity), np.zeros(count)
            )
            lists = _LinkLists(
                np.full(count + 1, -1, np.int32), np.empty(kept, np.int32), np.full(count + 1, -1, np.int32)
            )
            if _factorise(_Links(links.ends.copy(), links.weights.copy()), lists, factor):
                return float(_conjugate_gradients(links, factor, tolerance, np.zeros((4, count + 2))))
            capacity *= 2


@kernel
def _keep_percolating(links: _Links, clusters: np.ndarray, touched: np.ndarray) -> int:
    """Move to the front of `links` those in clusters that join the inlet to the outlet, and return their number.

    `clusters` and `touched` are work space with one entry per inner node, and `touched` must be zero.
    """
    ends, weights = links
    count = len(clusters)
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
        one = ends[link, 0]
        two = ends[link, 1]
        if weights[link] > 0 and one != two and (one >= count or touched[clusters[one]] == TOUCHES_BOTH):
            ends[kept, 0] = one
            ends[kept, 1] = two
            weights[kept] = weights[link]
            kept += 1
    return kept


@inline
def _insert(links: _Links, lists: _LinkLists, link: int, one: int, two: int) -> None:
    """Make `link` join the nodes `one` and `two`, and add it to the linked list of the lower-numbered node."""
    links.ends[link, 1] = max(one, two)
    lists.nexts[link] = lists.heads[min(one, two)]
    lists.heads[min(one, two)] = link


@inline
def _gather_row(links: _Links, lists: _LinkLists, node: int, factor: _Factor) -> int:
    """Copy the links of `node` into its row of `factor`, with parallel links merged, sorted by increasing weight.

    Return the index at which the row ends, or -1 if the factor's arrays are full.
    """
    heads, nexts, places = lists
    starts, targets, shares, _ = factor
    link = peek(heads, node)
    end = peek(starts, node)
    while link >= 0:
        other = peek(links.ends, 2 * link + 1)
        if peek(places, other) >= peek(starts, node):
            shares[np.uint32(peek(places, other))] += peek(links.weights, link)
        elif end == len(targets):
            return -1
        else:
            places[np.uint32(other)] = end
            targets[end] = other
            shares[end] = peek(links.weights, link)
            end += 1
        link = peek(nexts, link)
    for at in range(starts[node] + 1, end):  # an insertion sort, since the rows are short
        target = peek(targets, at)
        weight = peek(shares, at)
        place = at
        while place > starts[node] and peek(shares, place - 1) > weight:
            targets[place] = peek(targets, place - 1)
            shares[place] = peek(shares, place - 1)
            place -= 1
        targets[place] = target
        shares[place] = weight
    return int(end)


@kernel
def _factorise(links: _Links, lists: _LinkLists, factor: _Factor) -> int:
    """Fill `factor` with an approximate Cholesky factor of the graph's Laplacian. `links` is overwritten.

    Return 1 on success, or 0 if the factor's arrays are too short.
    """
    heads, nexts, _ = lists
    starts, targets, shares, inverses = factor
    count = len(inverses)
    random = 0.5
    for link in range(len(links.weights)):  # Both the inlet and the outlet are fixed, so here they are one node.
        _insert(links, lists, link, min(links.ends[link, 0], count), min(links.ends[link, 1], count))
    for node in range(count):
        start = starts[node]
        end = _gather_row(links, lists, node, factor)
        if end < 0:
            return 0
        total = 0.0
        for at in range(start, end):
            total += peek(shares, at)
        starts[node + 1] = end
        inverses[node] = 1 / total if total > 0 else 0.0

        # Link each neighbour to one heavier neighbour, chosen in proportion to weight. The new links reuse the storage
        # of the eliminated node's links.
        link = heads[node]
        heavier = total
        for at in range(start, end - 1):
            heavier -= peek(shares, at)
            random += GOLDEN
            random -= random >= 1
            chosen = end - 1
            remaining = random * heavier - peek(shares, chosen)
            while remaining > 0 and chosen > at + 1:
                chosen -= 1
                remaining -= peek(shares, chosen)
            spare = link
            link = peek(nexts, link)
            links.weights[spare] = peek(shares, at) * heavier / total
            _insert(links, lists, spare, peek(targets, at), peek(targets, chosen))
        for at in range(start, end):
            shares[at] *= inverses[node]
    return 1


@inline
def _outflow(links: _Links, x: np.ndarray, out: np.ndarray) -> float:
    """Set `out` to the net current that leaves each node under the potentials `x`, and return the power dissipated."""
    power = 0.0
    for node in range(len(out)):
        out[node] = 0
    for link in range(len(links.weights)):
        one = np.uint32(peek(links.ends, 2 * link))
        two = np.uint32(peek(links.ends, 2 * link + 1))
        current = peek(links.weights, link) * (x[one] - x[two])
        out[one] += current
        out[two] -= current
        power += current * (x[one] - x[two])
    return power


@inline
def _precondition(factor: _Factor, b: np.ndarray, x: np.ndarray) -> float:
    """Solve for `x` with the approximate Cholesky `factor`, by forward and back substitution on `b`. Return b·x."""
    starts, targets, shares, inverses = factor
    count = len(inverses)
    dot = 0.0
    for node in range(count):
        x[node] = b[node]
    for node in range(count):
        for at in range(starts[node], starts[node + 1]):
            x[np.uint32(peek(targets, at))] += peek(shares, at) * peek(x, node)
    x[count] = x[count + 1] = 0
    for node in range(count - 1, -1, -1):
        potential = peek(x, node) * peek(inverses, node)
        for at in range(peek(starts, node), peek(starts, node + 1)):
            potential += peek(shares, at) * peek(x, peek(targets, at))
        x[np.uint64(node)] = potential
        dot += potential * peek(b, node)
    return dot


@kernel
def _conjugate_gradients(links: _Links, factor: _Factor, tolerance: float, work: np.ndarray) -> float:
    """Solve a resistor network by conjugate gradients, and return the power under a unit drop from inlet to outlet.

    The iteration stops when r·M⁻¹r, which approximates the error in the power, is within `tolerance` of the power.
    `work` is a (4, nodes) array of zeros.

    This loop is compiled whole, in place of `liets.solvers.conjugate_gradients`, because a network's iterations are
    too short to drive from Python. On the 1,240 pores of 200³ voxels of Berea sandstone, at a tolerance of 1e-4,
    `Graph.conductance` takes 0.31 ms with this loop and 0.45 ms with a Python one. On 167 pores the ratio is 3.
    """
    potential = work[0]
    residual = work[1]
    direction = work[2]
    product = work[3]  # the preconditioned residual, and then the matrix times the search direction
    count = len(factor.inverses)
    potential[count] = 1
    power = recomputed_power = _outflow(links, potential, residual)
    squared_norm = np.inf
    for _ in range(MAX_ITERATIONS):
        previous_norm = squared_norm
        squared_norm = _precondition(factor, residual, product)
        if squared_norm <= tolerance * power:
            break
        for node in range(count):
            direction[node] = product[node] + squared_norm / previous_norm * direction[node]
        step = squared_norm / _outflow(links, direction, product)
        for node in range(count):
            potential[node] -= step * direction[node]
            residual[node] -= step * product[node]
        power -= step * squared_norm
        if power < 1e-4 * recomputed_power:  # After so steep a fall, the recurrence would be mostly rounding error.
            power = recomputed_power = _outflow(links, potential, residual)
    return float(_outflow(links, potential, residual))
