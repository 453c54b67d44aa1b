"""Disjoint sets inside kernels, as an array of each node's parent."""

import numpy as np

from liets.jit.kernels import inline


@inline
def root_of(parents: np.ndarray, node: int) -> int:
    """Find the root of a node. It halves the path on the way, so the next search is shorter."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
