"""The pores that span an image, found from its runs of pore along x.

A rock has far fewer runs than voxels, so this is several times as fast as labelling its clusters.
"""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.threads import in_parallel, listed
from liets.morphology.union_find import root_of


def spanning_pores(pore: np.ndarray, axis: int, threads: int) -> np.ndarray:
    """Return the pores that are joined by faces to both ends of an array axis."""
    nz, ny, nx = pore.shape
    rows = np.ascontiguousarray(pore).view(np.uint8).reshape(nz * ny, nx)
    runs = listed(_list_runs, len(rows), threads, (pore.size // 16, 3), rows)
    clusters = np.arange(len(runs))
    _join_runs(runs, np.searchsorted(runs[:, 0], np.arange(len(rows) + 1)), ny, clusters)
    row, start, stop = runs.T
    first, last = (start, stop - 1) if axis == 2 else (row % ny if axis else row // ny,) * 2
    at_ends = np.zeros((2, len(runs)), bool)
    at_ends[0, clusters[first == 0]] = at_ends[1, clusters[last == pore.shape[axis] - 1]] = True
    kept = runs[(at_ends[0] & at_ends[1])[clusters]]
    found = np.zeros(rows.shape, np.uint8)
    in_parallel(_paint_runs, len(kept), threads, kept, found)
    return found.view(bool).reshape(pore.shape)


@kernel
def _list_runs(start: int, stop: int, rows: np.ndarray, out: np.ndarray) -> int:
    """List the row, the first x and one past the last x of each run."""
    found = 0
    for index in range(start, stop):
        row, x = rows[index], 0
        while x < len(row):
            while x < len(row) and not row[np.uint64(x)]:
                x += 1
            first = x
            while x < len(row) and row[np.uint64(x)]:
                x += 1
            if x > first:
                if found < len(out):
                    out[found, 0], out[found, 1], out[found, 2] = index, first, x
                found += 1
    return found


@inline
def _join_rows(runs: np.ndarray, firsts: np.ndarray, row: int, other_row: int, parents: np.ndarray) -> None:
    one, two = firsts[row], firsts[other_row]
    while one < firsts[row + 1] and two < firsts[other_row + 1]:
        if runs[one, 1] < runs[two, 2] and runs[two, 1] < runs[one, 2]:
            roots = root_of(parents, one), root_of(parents, two)
            parents[max(roots)] = min(roots)
        if runs[one, 2] < runs[two, 2]:
            one += 1
        else:
            two += 1


@kernel
def _join_runs(runs: np.ndarray, firsts: np.ndarray, ny: int, parents: np.ndarray) -> None:
    """Give each run the first of its cluster. The runs of a row start at its entry of `firsts`."""
    for row in range(len(firsts) - 1):
        if row % ny:
            _join_rows(runs, firsts, row, row - 1, parents)
        if row >= ny:
            _join_rows(runs, firsts, row, row - ny, parents)
    for run in range(len(parents)):
        parents[run] = parents[parents[run]]


@kernel
def _paint_runs(start: int, stop: int, runs: np.ndarray, rows: np.ndarray) -> None:
    for run in range(start, stop):
        rows[runs[run, 0], runs[run, 1] : runs[run, 2]] = 1
