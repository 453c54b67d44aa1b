"""The median filter and the dilation of a binary image in tiled bits, over each voxel's 3 x 3 x 3 box.

A periodic image wraps round. An open image is extended by repeating its faces.
"""

import numpy as np

from liets.generation.counting import CHUNK, scratch, sum_box, sum_slab
from liets.generation.neighbours import Layout
from liets.generation.tiles import Beyond, Tiling
from liets.jit.kernels import kernel
from liets.jit.simd import count_bits, load16, store
from liets.jit.threads import in_parallel


def median(tiling: Tiling, bits: np.ndarray, keep: np.ndarray, out: np.ndarray) -> int:
    """Apply a 3 x 3 x 3 median filter to the tiled `bits`, and return the number of voxels that are set in the result.

    The result is masked by `keep`, and written to `out`. The ghost voxels of `bits` are overwritten.
    """
    return _filter(tiling, bits, keep, out, majority=True)


def dilate(tiling: Tiling, bits: np.ndarray) -> np.ndarray:
    """Return the tiled `bits` dilated by one voxel: the set voxels, and all their face, edge and corner neighbours."""
    out = tiling.empty()
    _filter(tiling, bits.copy(), tiling.inside(), out, majority=False)
    return out


def _filter(tiling: Tiling, bits: np.ndarray, keep: np.ndarray, out: np.ndarray, majority: bool) -> int:
    """Write the median (if `majority`) or else the dilation of `bits`, masked by `keep`, to `out`. Count its voxels."""
    beyond: Beyond = "wrap" if tiling.periodic else "repeat"
    tiling.fill_ghosts(bits, beyond)
    layout = tiling.layout(beyond)

    def filter_planes(start: int, stop: int) -> int:
        return int(_filter_box(start, stop, scratch(0), (bits, out, keep), layout, majority))

    return sum(in_parallel(filter_planes, tiling.shape[0], tiling.threads))


@kernel
def _filter_box(
    start: int, stop: int, work: np.ndarray, images: tuple[np.ndarray, ...], layout: Layout, majority: bool
) -> int:
    """Filter z planes `start` to `stop` of tiled bits, and return the number of voxels that are set in the output.

    `images` is (input, output, mask). An output voxel is set where the mask is set and the input's 3 x 3 x 3 box has a
    `majority` of its voxels set, or without `majority` any of them. `work` is scratch.
    """
    bits, out, keep = images
    z_neighbours, _, _, pitch, margin = layout
    width = bits.shape[1]
    total = 0
    for z in range(start, stop):
        for chunk in range(margin, width - margin, CHUNK):
            size = min(CHUNK, width - margin - chunk)
            at = z * width + chunk
            box = z_neighbours[z, 0] * width + chunk, at, z_neighbours[z, 2] * width + chunk
            for tile in range(-16, size + 16, 16):
                sum_slab(bits, box, tile, pitch, work)
            keep_at = (z if len(keep) > 1 else 0) * width + chunk
            for tile in range(0, size, 16):
                ones, twos, fours, eights, sixteens = sum_box(work, tile)
                # A majority of 27 voxels is 16 or more, or else 14 or 15, which have the bits 8, 4 and 2.
                under_sixteen = eights & fours & twos if majority else eights | fours | twos | ones
                kept = (sixteens | under_sixteen) & load16(keep, keep_at + tile)
                store(out, at + tile, kept)
                total += count_bits(kept)
    return total
