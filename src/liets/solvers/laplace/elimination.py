"""A direct solver for the Laplacian of a small graph, by Gaussian elimination without subtraction.

Each pivot is summed from the node's remaining conductances, so a weak link beside a strong one is not lost to rounding.
A graph of n nodes is stored as a flat table of n rows and n + 1 columns. The conductances of the links are above the
diagonal, and the last column holds each node's conductance to ground.
"""

import numpy as np

from liets.jit.kernels import inline
from liets.jit.simd import peek


@inline
def factorise(table: np.ndarray, count: int) -> None:
    """Factorise the Laplacian of a graph of `count` nodes in place, by eliminating the nodes in order.

    `table` is a flat (count, count + 1) array, with link conductances above the diagonal and conductances to ground in
    the last column. The diagonal receives the reciprocal of each pivot, or 0 for a node with no conductance left.
    """
    width = count + 1
    for node in range(count):
        row = node * width
        pivot = 0.0
        for other in range(node + 1, width):
            pivot += peek(table, row + other)
        inverse = 1 / pivot if pivot > 0 else 0.0
        table[np.uint64(row + node)] = inverse
        for other in range(node + 1, count):
            share = peek(table, row + other) * inverse
            if share > 0:
                for third in range(other + 1, width):
                    table[np.uint64(other * width + third)] += share * peek(table, row + third)


@inline
def forward_substitute(table: np.ndarray, count: int, values: np.ndarray) -> float:
    """Do forward substitution in place on the currents `values` that enter the nodes, with a factorised `table`.

    Return the power that those currents dissipate on their way to ground.
    """
    power = 0.0
    for node in range(count):
        row = node * (count + 1)
        potential = peek(values, node) * peek(table, row + node)
        power += potential * peek(values, node)
        for other in range(node + 1, count):
            values[np.uint64(other)] += potential * peek(table, row + other)
    return power


@inline
def back_substitute(table: np.ndarray, count: int, values: np.ndarray) -> None:
    """Do back substitution in place, which turns the `values` left by `forward_substitute` into node potentials."""
    for node in range(count - 1, -1, -1):
        row = node * (count + 1)
        inflow = peek(values, node)
        for other in range(node + 1, count):
            inflow += peek(table, row + other) * peek(values, other)
        values[np.uint64(node)] = inflow * peek(table, row + node)
