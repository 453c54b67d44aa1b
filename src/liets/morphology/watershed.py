"""A marker watershed for whole-number heights, such as squared distances."""

import numpy as np

from liets.jit.kernels import inline, kernel
from liets.jit.simd import flattened, peek
from liets.jit.threads import by_planes
from liets.morphology.queues import BLOCK, Queue, fetch_ahead, place_of, pop, push, queue_for


def flood(heights: np.ndarray, markers: np.ndarray, regions: np.ndarray, threads: int = 1) -> np.ndarray:
    """Spread `regions` from the flat indices `markers`, highest voxels first, over heights above 0."""
    labels = np.empty(heights.shape, np.int32)  # until labelled, a voxel holds minus its height
    by_planes(lambda source, target: np.negative(source, out=target, dtype=np.int32), threads, heights, labels)
    _flood(labels, markers, regions, queue_for(heights, threads))
    by_planes(lambda part: np.maximum(part, 0, out=part), threads, labels)
    return labels


@inline
def _visit(labels: np.ndarray, voxel: int, label: int, level: int, queue: Queue) -> None:
    """Label and list `voxel`, if it is new."""
    if peek(labels, voxel) < 0:
        push(queue, min(-np.int64(peek(labels, voxel)), level), voxel)
        labels[np.uint64(voxel)] = label


@kernel
def _flood(labels: np.ndarray, markers: np.ndarray, regions: np.ndarray, queue: Queue) -> None:
    nz, ny, nx = labels.shape
    flat, plane, levels = flattened(labels), ny * nx, len(queue.tails)
    for index in range(len(markers)):
        _visit(flat, markers[index], regions[index], levels, queue)
    for level in range(levels - 1, 0, -1):
        head = level * BLOCK
        while head != peek(queue.tails, level):
            fetch_ahead(queue, head, labels)
            voxel, head = pop(queue, head)
            (z, y, x), label = place_of(voxel, ny, nx), peek(flat, voxel)
            # Beyond a face, a voxel is its own neighbour.
            _visit(flat, voxel - plane * (z > 0), label, level, queue)
            _visit(flat, voxel - nx * (y > 0), label, level, queue)
            _visit(flat, voxel - (x > 0), label, level, queue)
            _visit(flat, voxel + (x < nx - 1), label, level, queue)
            _visit(flat, voxel + nx * (y < ny - 1), label, level, queue)
            _visit(flat, voxel + plane * (z < nz - 1), label, level, queue)
