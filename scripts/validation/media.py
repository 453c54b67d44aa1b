"""Periodic media of known, smooth geometry, which can be drawn at any resolution as images that are true in pores."""

import itertools
from collections.abc import Callable

import numpy as np

import liets
from liets.generation.grains import pack_grains

Medium = Callable[[int], np.ndarray]  # draws the medium as a cube with this many voxels along an edge


def outside_spheres(centres: np.ndarray, radius: float) -> Medium:
    """Return the medium whose solid is equal spheres. `centres` and `radius` are in units of the box's edge."""

    def draw(edge: int) -> np.ndarray:
        pore = np.ones((edge,) * 3, bool)
        reach = radius * edge
        for centre in centres * edge:
            z, y, x = np.ix_(*(np.arange(int(at - reach) - 1, int(at + reach) + 2) for at in centre))
            squared = sum((along + 0.5 - at) ** 2 for along, at in zip((z, y, x), centre, strict=True))
            pore[z % edge, y % edge, x % edge] &= squared > reach**2
        return pore

    return draw


def overlapping_spheres(radius: float, porosity: float, seed: int = 1) -> Medium:
    """Return a medium of randomly placed, overlapping solid spheres, whose `radius` is in units of the box's edge.

    `porosity` is that of an infinite medium, so the box's own differs a little.
    """
    count = int(-np.log(porosity) / (4 / 3 * np.pi * radius**3))
    return outside_spheres(np.random.default_rng(seed).random((count, 3)), radius)


def sphere_pack(radius: float, swollen: float, seed: int = 1) -> Medium:
    """Return a dense pack of equal spheres, whose `radius` is then multiplied by `swollen`, as by cement.

    The radius is in units of the box's edge.
    """
    recipe = liets.Recipe(
        shape=(200,) * 3, porosity=0.38, packing=0.62, grain_diameter_um=400 * radius, voxel_size_um=1
    )
    return outside_spheres(pack_grains(recipe, seed).centres / 200, swollen * radius)


def gaussian_field(porosity: float, waves: int = 6, seed: int = 1) -> Medium:
    """Return a medium that is pore where a smooth random field is lowest, with about `waves` waves along an edge."""
    rng = np.random.default_rng(seed)
    numbers = np.arange(-2 * waves, 2 * waves + 1)
    z, y, x = np.ix_(numbers, numbers, numbers)
    modes = (rng.normal(size=(len(numbers),) * 3 + (2,)) @ [1, 1j]) * np.exp(-(z * z + y * y + x * x) / waves**2)

    def field(edge: int) -> np.ndarray:
        phases = np.exp(2j * np.pi * np.outer((np.arange(edge) + 0.5) / edge, numbers))
        return np.einsum("abc,za,yb,xc->zyx", modes, phases, phases, phases, optimize=True).real

    level = np.quantile(field(96), porosity)
    return lambda edge: field(edge) < level


def slit(normal: tuple[int, int, int], edge: int, width: float = 8) -> tuple[np.ndarray, float]:
    """Return a periodic image of inclined slits, `width` voxels wide, and their exact formation factor along x.

    `normal` is perpendicular to the slits, as (z, y, x), and `edge` is the period in voxels.
    """
    shape = [edge if step or axis == 2 else 1 for axis, step in enumerate(normal)]
    pore = (np.tensordot(normal, np.indices(shape), 1) + 0.3) % edge < width * np.linalg.norm(normal)
    return pore, 1 / (pore.mean() * (1 - normal[2] ** 2 / np.dot(normal, normal)))


def pipe(direction: tuple[int, int, int], edge: int, width: float = 8) -> tuple[np.ndarray, float]:
    """Return a periodic cube with an inclined pipe, `width` voxels wide, and its exact formation factor along x.

    `direction` is the pipe's axis, as (z, y, x), and `edge` is the cube's edge in voxels.
    """
    unit = direction / np.linalg.norm(direction)
    pore = np.zeros((edge,) * 3, bool)
    points = np.moveaxis(np.indices(pore.shape), 0, -1) + np.array([0.13, 0.31, 0.42])
    for image in itertools.product(*(range(-1, step + 1) for step in direction)):
        offsets = points + edge * np.array(image)
        pore |= (offsets**2).sum(axis=-1) - (offsets @ unit) ** 2 < width**2 / 4
    return pore, 1 / (pore.mean() * unit[2] ** 2)
