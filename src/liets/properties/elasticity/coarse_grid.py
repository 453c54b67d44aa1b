"""A grid of every second corner along z and y, on which the preconditioner's long waves are computed.

The shortest of those waves is eight voxels long, so linear interpolation from this grid represents them well, and their
transforms take a quarter of the work. Forces pass to the grid by the transpose of that interpolation, which keeps the
preconditioner symmetric. The rows along x stay whole, since they are the SIMD vectors.
"""

from typing import Any, NamedTuple

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import load16, prefetch, store
from liets.properties.elasticity.elements import LANES, ROWS_AHEAD


class CoarseAxis(NamedTuple):
    """The corners that the coarse grid keeps along one axis, which are called nodes, and how the others follow them."""

    nodes: np.ndarray  # the corner at each node
    between: np.ndarray  # for each corner, the nodes before and after it. A node's own corner has that node twice
    beside: np.ndarray  # for each node, the corners before and after it
    shares: np.ndarray  # the share of those two corners' forces that the node takes

    @classmethod
    def of(cls, voxels: int, stride: int) -> "CoarseAxis":
        """Keep every corner (`stride` 1) or every second one (2) along an axis of `voxels`, and always both faces."""
        nodes = np.append(np.arange(0, voxels, stride), voxels)
        corners = np.arange(voxels + 1)
        between = np.column_stack([np.searchsorted(nodes, corners, "right") - 1, np.searchsorted(nodes, corners)])
        beside = np.column_stack([nodes - 1, nodes + 1]).clip(0, voxels)
        shares = np.where(np.isin(beside, nodes), 0, 0.5).astype(np.float32)
        return cls(nodes, between, beside, shares)


@inline
def _sum_along_y(forces: np.ndarray, at: int, y: CoarseAxis, node: int) -> Any:
    """Return the force that a `node` along y takes from one plane of corners, for 16 corners from the index `at`."""
    row = forces.shape[2]
    for ahead in ROWS_AHEAD, ROWS_AHEAD + 1:
        prefetch(forces, at + (y.nodes[node] + ahead) * row)
    before = y.shares[node, 0] * load16(forces, at + y.beside[node, 0] * row)
    after = y.shares[node, 1] * load16(forces, at + y.beside[node, 1] * row)
    return load16(forces, at + y.nodes[node] * row) + (before + after)


@kernel
def restrict(forces: np.ndarray, z: CoarseAxis, y: CoarseAxis, first: int, out: np.ndarray) -> None:
    """Sum one component of the corners' `forces` into `out`, which is the coarse grid's planes from `first` on."""
    _, rows, row = forces.shape
    for plane in range(len(out)):
        node = first + plane
        for j in range(len(y.nodes)):
            for x in range(0, row, LANES):
                own = _sum_along_y(forces, z.nodes[node] * rows * row + x, y, j)
                before = z.shares[node, 0] * _sum_along_y(forces, z.beside[node, 0] * rows * row + x, y, j)
                after = z.shares[node, 1] * _sum_along_y(forces, z.beside[node, 1] * rows * row + x, y, j)
                store(out, (plane * len(y.nodes) + j) * row + x, own + (before + after))


@inline
def interpolated(coarse: np.ndarray, planes: np.ndarray, rows: np.ndarray, x: int) -> Any:
    """Interpolate one component on the `coarse` grid at 16 corners from `x`, between two `planes` and two `rows`."""
    _, count, row = coarse.shape
    low = planes[0] * count * row + x
    high = planes[1] * count * row + x
    in_low = load16(coarse, low + rows[0] * row) + load16(coarse, low + rows[1] * row)
    in_high = load16(coarse, high + rows[0] * row) + load16(coarse, high + rows[1] * row)
    return 0.25 * (in_low + in_high)
