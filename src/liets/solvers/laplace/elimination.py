"""A direct solve of a small graph, by an elimination that only ever adds, and so keeps a weak link beside a strong one.

The graph of n nodes is a flat table of n rows and n + 1 columns: its links above the diagonal, and its leaks last.
"""

import numpy as np

from liets.jit.kernels import inline
from liets.jit.simd import peek


@inline
def factorise(table: np.ndarray, count: int) -> None:
    """Eliminate the nodes in turn. The diagonal gets 1 over each pivot, or 0 for a node that nothing holds."""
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
def pass_on(table: np.ndarray, count: int, values: np.ndarray) -> float:
    """Pass the currents in `values` on to the later nodes, and return the power that they dissipate."""
    power = 0.0
    for node in range(count):
        row = node * (count + 1)
        potential = peek(values, node) * peek(table, row + node)
        power += potential * peek(values, node)
        for other in range(node + 1, count):
            values[np.uint64(other)] += potential * peek(table, row + other)
    return power


@inline
def substitute(table: np.ndarray, count: int, values: np.ndarray) -> None:
    """Turn the currents that were passed on into potentials."""
    for node in range(count - 1, -1, -1):
        row = node * (count + 1)
        pull = peek(values, node)
        for other in range(node + 1, count):
            pull += peek(table, row + other) * peek(values, other)
        values[np.uint64(node)] = pull * peek(table, row + node)
