"""Estimate how much of a pore space is sheet-like, as a fracture is."""

import numpy as np

from liets.morphology.balls import STEPS

PROBES = 600  # pore voxels that are sampled
NORMALS = 150  # directions that are tried as the normal of a sheet
SPOKES = 12  # directions that are tested within the plane of a sheet
THINNEST = 1.5 * STEPS  # a pore with a smaller radius is too coarsely resolved to show a shape
NEIGHBOURS = np.array([step for step in np.ndindex(3, 3, 3) if step != (1, 1, 1)]) - 1


def share_in_sheets(radii: np.ndarray) -> float:
    """Estimate the fraction of the pore volume that lies in sheets, from a repeatable random sample of pore voxels.

    `radii` is the image of inscribed-ball radii from `ball_radii`. A ball lies in a sheet if it has a wall on two
    opposite sides, and room to move in most directions parallel to those walls.
    """
    points = np.random.default_rng(0).integers(radii.shape, size=(200 * PROBES, 3))
    centres = _climb(radii, points[_at(radii, points) > 0][:PROBES])
    own = _at(radii, centres)[:, None]
    here = centres[:, None]
    reach = (own / STEPS)[..., None]
    normals = _hemisphere()
    walled = (_at(radii, here + 1.6 * reach * normals) == 0) & (_at(radii, here - 1.6 * reach * normals) == 0)
    ball, normal = np.nonzero(walled & (own >= THINNEST))
    rolls = _at(radii, here[ball] + 2 * reach[ball] * _spokes(normals)[normal]) >= own[ball] / 2
    return len(np.unique(ball[rolls.mean(axis=1) >= 0.75])) / max(len(centres), 1)


def _at(radii: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Look up `radii` at the voxels nearest to `points` (z, y, x). Points outside the image are clipped to it."""
    places = np.rint(points).astype(int).clip(0, np.array(radii.shape) - 1)
    return np.asarray(radii[places[..., 0], places[..., 1], places[..., 2]], int)


def _climb(radii: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Move each point (z, y, x) uphill in `radii`, away from the nearest wall, until it is midway between two walls."""
    while len(points):
        around = points[:, None] + NEIGHBOURS
        slopes = (_at(radii, around) - _at(radii, points)[:, None]) / np.linalg.norm(NEIGHBOURS, axis=1)
        rising = slopes.max(axis=1) > STEPS / 3
        if not rising.any():
            break
        points = np.where(rising[:, None], points + NEIGHBOURS[slopes.argmax(axis=1)], points)
    return points


def _hemisphere() -> np.ndarray:
    """Return `NORMALS` unit vectors that are spread evenly over a hemisphere, on a Fibonacci spiral."""
    height = (np.arange(NORMALS) + 0.5) / NORMALS
    turn = np.arange(NORMALS) * np.pi * (3 - 5**0.5)
    return np.column_stack([height, np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn)])


def _spokes(normals: np.ndarray) -> np.ndarray:
    """Return `SPOKES` evenly spaced unit vectors perpendicular to each normal, in the shape (normals, SPOKES, 3)."""
    first = np.cross(normals, [1, 0, 0])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    turn = (2 * np.pi * np.arange(SPOKES) / SPOKES)[:, None]
    return np.asarray(np.cos(turn) * first[:, None] + np.sin(turn) * np.cross(normals, first)[:, None])
