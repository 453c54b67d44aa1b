"""A scan, made ready to be matched: coarsened until a trial rock can hold enough grains, cut up and measured."""

import itertools
import math

import numpy as np
from scipy import ndimage

from liets.errors import LietsError
from liets.fitting.signature import Ruler, Tally, in_tolerances, mean_tally
from liets.images.volume import central
from liets.jit.threads import in_parallel
from liets.morphology.scale import grain_and_chord, majority

GRAIN_VOXELS = 30  # across a grain, at which to work
FEWEST_CHORD_VOXELS = 5  # of a pore, below which not to coarsen
GRAINS_ACROSS = 4.4  # a trial rock: about 150 grains
TRIAL_EDGES = (64, 152)
MOST_BLOCKS = {3: 3, 2: 8}  # along an edge of the scan
SLICE_EVERY = 8  # voxels, of a trial for a 2D scan
SMALLEST_EDGE = 24


class Target:
    """What trial rocks are measured against. Lengths are in voxels that are `factor` times the scan's."""

    def __init__(self, voxels: np.ndarray, pore_value: int, threads: int) -> None:
        self.ndim = 2 if 1 in voxels.shape else 3
        voxels = voxels.squeeze()
        if voxels.ndim < 2 or min(voxels.shape) < SMALLEST_EDGE:
            raise LietsError(
                f"A fit needs {SMALLEST_EDGE} voxels or more along each edge, or a single slice of that size."
            )
        voxels = voxels.reshape((1, *voxels.shape)[-3:])
        grain, chord = _scales(central(voxels, 2000 if self.ndim == 2 else 400) == pore_value, self.ndim)
        coarsest = min(chord // FEWEST_CHORD_VOXELS, min(voxels.shape[3 - self.ndim :]) // SMALLEST_EDGE)
        self.factor = max(1, int(min(round(grain / GRAIN_VOXELS), coarsest)))
        self.grain = grain / self.factor
        edge = int(np.clip(GRAINS_ACROSS * self.grain, *TRIAL_EDGES))
        self.fine = central(voxels, edge * self.factor * MOST_BLOCKS[self.ndim]) == pore_value
        pore = coarsened(self.fine, self.factor)
        # Neither a block nor a trial is much longer than `edge`, which decides the time.
        self.block = tuple(size // max(1, math.ceil(size / edge - 0.15)) for size in pore.shape)
        sides = self.block if self.ndim == 3 else (min(self.block[1:]), *self.block[1:])
        self.trial_shape = tuple(side * max(1, math.floor(edge / side + 0.35)) for side in sides)
        self.grain = min(self.grain, min(self.trial_shape) / 3)

        # A coarse trial is grown with the median filter, so then only the scan needs it.
        self.filtering = self.factor == 1
        pore = pore if self.filtering else majority(pore, self.ndim == 2)
        blocks = cut(pore, self.block)
        self.ruler = Ruler.of(
            [majority(block, self.ndim == 2) for block in blocks] if self.filtering else blocks, self.ndim
        )
        tallies = self._tally(blocks, threads)
        self.tally = mean_tally(tallies)
        self.porosity, self.vector = (
            float(np.mean([block.mean() for block in blocks])),
            in_tolerances(self.tally, self.tally),
        )
        self.part_shape = self.block
        if len(tallies) < 4:
            self.part_shape = tuple(max(1, size // 2) for size in pore.shape)
            tallies = self._tally(cut(pore, self.part_shape), threads)
        self.parts = tallies
        self.scatter = np.std([in_tolerances(part, self.tally) for part in tallies], axis=0, ddof=1)
        # What the scan itself does not pin down counts for less.
        self.weights = 1 / np.sqrt(1 + self.scatter**2 / len(tallies))

    def _tally(self, blocks: list[np.ndarray], threads: int) -> list[Tally]:
        parts = in_parallel(
            lambda start, stop: [self.ruler.tally(block, self.filtering) for block in blocks[start:stop]],
            len(blocks),
            threads,
            pieces=8,
        )
        return [tally for part in parts for tally in part]

    def measure(self, pore: np.ndarray) -> Tally:
        """Return a trial rock, in the way that the scan was measured."""
        if self.ndim == 3:
            return mean_tally([self.ruler.tally(block, self.filtering) for block in cut(pore, self.block)])
        slices = [np.moveaxis(pore, axis, 0)[::SLICE_EVERY] for axis in range(3)]
        tiles = [tile for stack in slices for tile in cut(stack, (len(stack), *self.block[1:]))]
        return self.ruler.tally(np.concatenate(tiles), self.filtering)

    def differences(self, tally: Tally) -> np.ndarray:
        """Return how far a tally lies from the scan's, in tolerances."""
        return np.asarray(in_tolerances(tally, self.tally) - self.vector)


def cut(image: np.ndarray, shape: tuple[int, ...]) -> list[np.ndarray]:
    """Cut an image into as many whole blocks of `shape` as fit."""
    starts = (range(0, size - side + 1, side) for size, side in zip(image.shape, shape, strict=True))
    return [image[z : z + shape[0], y : y + shape[1], x : x + shape[2]] for z, y, x in itertools.product(*starts)]


def coarsened(pore: np.ndarray, factor: int) -> np.ndarray:
    """Return the pores with voxels `factor` times as large, and the same porosity."""
    if factor == 1:
        return pore
    steps = [factor if size > 1 else 1 for size in pore.shape]
    shape = [size // step for size, step in zip(pore.shape, steps, strict=True)]
    share = np.zeros(shape, np.float32)
    for corner in np.ndindex(*steps):
        share += pore[tuple(slice(at, at + n * step, step) for at, n, step in zip(corner, shape, steps, strict=True))]
    porosity = float(share.mean()) / math.prod(steps)
    share += ndimage.uniform_filter(share, 3) / math.prod(steps)  # the neighbours break ties
    return np.asarray(share > np.quantile(share, 1 - porosity))


def _scales(pore: np.ndarray, ndim: int) -> tuple[float, float]:
    """Return a first guess at the grain diameter, and the pores' mean chord, both without the walls' roughness."""
    porosity = float(pore.mean())
    if not 0.005 < porosity < 0.98:
        raise LietsError(f"The scan has porosity {porosity:.4f}, so there is nothing to fit. Check its pore value.")
    return grain_and_chord(pore, ndim)
