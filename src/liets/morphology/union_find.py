"""Union-find (disjoint sets) for kernels. A forest is stored as an array of each node's parent; a root is its own."""

import numpy as np

from liets.jit.kernels import inline


@inline
def root_of(parents: np.ndarray, node: int) -> int:
    """Return the root of the set that holds `node`, halving the path in `parents` to shorten later searches."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
