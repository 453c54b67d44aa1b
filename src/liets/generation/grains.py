"""Draw the sizes, shapes and positions of packed grains, from which cement then grows. Lengths are in voxels."""

import math
from typing import NamedTuple

import numpy as np

from liets.generation.packing import Pack, relax
from liets.generation.recipe import BEFORE_COMPACTION, Recipe

OUTLINES = 64  # the number of different polyhedra that angular grains are given
FACES = {3: 11, 2: 6}  # of each polyhedron, by the number of dimensions
EVEN_BEYOND = 2.0  # in grain diameters: cells of this size start with equal volumes of grains
DEEPEST_CUT = 0.45  # the mean depth to which faces cut a grain at an angularity of 1, in radii


class Grains(NamedTuple):
    """The geometry of packed grains, in voxels.

    Each grain is a unit ball that is cut by the faces of a polyhedron (its outline), and then stretched and rotated.
    """

    centres: np.ndarray  # rows of (z, y, x)
    frames: np.ndarray  # a 3 x 3 matrix for each grain, whose columns are its semi-axes
    outlines: np.ndarray  # each grain's index into `faces`
    faces: np.ndarray  # for each outline, rows of a face's normal (z, y, x) and its distance from the centre
    box: np.ndarray  # the period of the pack, which for an open rock is larger than the image


def portable(values: np.ndarray) -> np.ndarray:
    """Round `values` to single precision and return them as float64, so that every processor gets the same numbers.

    Processors differ in the last bit of functions such as exp and sin, and packing would amplify that difference.
    """
    return np.asarray(values).astype(np.float32).astype(np.float64)


def pack_grains(recipe: Recipe, seed: int, threads: int = 1) -> Grains:
    """Draw and pack the grains of a recipe, for the random `seed`, so that they fill `recipe.packing` of the image.

    Grains that will be compacted are packed to the fraction of a loose sand instead. The pack is always periodic. For
    an open boundary it is larger than the image, which is then cut from it.
    """
    rng = np.random.default_rng([seed, 1, 0])
    ndim = recipe.ndim
    by_weight = np.array(recipe.diameters_um) / recipe.voxel_size_um
    box = np.array(recipe.array_shape, float)
    if recipe.boundary == "open":
        box[3 - ndim :] += math.ceil(by_weight[-1] * math.sqrt(recipe.elongation))
    count = max(1, round(recipe.seeds_wanted(1) * box.prod() / math.prod(recipe.shape)))

    # Convert the size distribution from weight to number, and take evenly spaced quantiles of it.
    by_number = np.cumsum(by_weight**-ndim)
    shares = (np.arange(count) + 0.5) / count * by_number[-1]
    radii = rng.permutation(np.interp(shares, by_number - by_weight**-ndim / 2, by_weight)) / 2
    packing = BEFORE_COMPACTION[ndim] if recipe.compaction else recipe.packing
    # The recipe's diameters include the cement, so rescale the grains to fill just the packing fraction.
    grain_volume = math.pi * (1 + ndim) / 3 * (radii**ndim).sum()
    radii = portable(radii * (packing * box.prod() / grain_volume) ** (1 / ndim))

    stretch = math.sqrt(recipe.elongation)
    axes = np.array([1 / stretch, 1, stretch] if ndim == 3 else [1, 1 / stretch, stretch])
    frames = portable(_rotations(count, recipe, rng) * axes * radii[:, None, None])
    centres = _scatter(radii**ndim, box, EVEN_BEYOND * by_weight[len(by_weight) // 2], rng) * [ndim == 3, 1, 1]
    shape_matrix = [
        (frames[:, a] * frames[:, b]).sum(axis=1) for a, b in ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
    ]
    relax(Pack(centres, np.column_stack([radii, *shape_matrix]), radii * stretch, box, ndim), threads)

    faces, enlargement = _outlines(0 if recipe.compaction else recipe.angularity, ndim, rng)
    outlines = rng.integers(OUTLINES, size=count)
    return Grains(centres, frames * enlargement[outlines, None, None], outlines, faces, box)


def _scatter(volumes: np.ndarray, box: np.ndarray, edge: float, rng: np.random.Generator) -> np.ndarray:
    """Draw random grain centres in `box`, so that each cell about `edge` voxels wide gets an equal volume of grains.

    Return rows of (z, y, x). Pushing grains apart evens out the density over short distances only, so a loose pack from
    uniformly random centres would keep porous streaks that no sand has.
    """
    cells = np.maximum(1, np.rint(box / edge)).astype(np.int64)
    shares = (np.cumsum(volumes) - volumes / 2) / volumes.sum()
    cell_of_grain = np.column_stack(np.unravel_index((shares * cells.prod()).astype(np.int64), tuple(cells)))
    return np.asarray((cell_of_grain + rng.random((len(volumes), 3))) * box / cells)


def _rotations(count: int, recipe: Recipe, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` rotation matrices that orient grains at random, or flat in the recipe's bedding plane.

    The columns of a matrix are the directions of the grain's short, middle and long axes. In 2D they are z, the short
    axis and the long axis.
    """
    bedding = None if recipe.bedding is None else "zyx".index(recipe.bedding)
    if recipe.ndim == 3 and bedding is None:
        quaternions = rng.normal(size=(4, count))
        w, x, y, z = quaternions / np.sqrt((quaternions**2).sum(axis=0))
        rows = [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
        return np.moveaxis(np.array(rows), -1, 0)
    angle = rng.uniform(0, 2 * np.pi, count)
    if recipe.ndim == 2 and bedding is not None:
        angle[:] = (bedding - 1) * np.pi / 2
        bedding = None
    rotations = np.zeros((count, 3, 3))
    rotations[:, 0, 0] = 1
    rotations[:, 1, 1] = np.cos(angle)
    rotations[:, 2, 2] = np.cos(angle)
    rotations[:, 2, 1] = np.sin(angle)
    rotations[:, 1, 2] = -np.sin(angle)
    return np.roll(rotations, bedding or 0, axis=1)  # moves the axis of rotation from z to the bedding axis


def _spread_directions(count: int, ndim: int) -> np.ndarray:
    """Return `count` unit vectors (z, y, x), spread evenly over a sphere (a Fibonacci lattice) or in 2D a circle."""
    steps = np.arange(count) + 0.5
    z = (1 - 2 * steps / count) * (ndim == 3)
    angle = steps * (np.pi * (3 - math.sqrt(5)) if ndim == 3 else 2 * np.pi / count)
    return np.column_stack([z, np.sqrt(1 - z * z) * np.sin(angle), np.sqrt(1 - z * z) * np.cos(angle)])


def _outlines(angularity: float, ndim: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw the random polyhedra that cut unit balls into angular grains. An `angularity` of 0 gives no faces.

    Return each polyhedron's faces, as rows of a normal and a distance, and the factor by which each cut ball must be
    enlarged to have the volume of the whole ball.
    """
    if angularity == 0:
        return np.zeros((OUTLINES, 0, 4)), np.ones(OUTLINES)
    normals = _spread_directions(FACES[ndim], ndim) + 0.25 * rng.normal(size=(OUTLINES, FACES[ndim], 3)) * [
        ndim == 3,
        1,
        1,
    ]
    normals /= np.sqrt((normals**2).sum(axis=2, keepdims=True))
    distances = 1 - DEEPEST_CUT * angularity * rng.uniform(0.7, 1.2, (OUTLINES, FACES[ndim], 1))
    # Estimate the volume of each cut ball from its radius along 600 directions.
    inverse_radius = ((normals / distances) @ _spread_directions(600, ndim).T).max(axis=1).clip(1)
    enlargement = (inverse_radius**-ndim).mean(axis=1) ** (-1 / ndim)
    return portable(np.concatenate([normals, distances], axis=2)), portable(enlargement)
