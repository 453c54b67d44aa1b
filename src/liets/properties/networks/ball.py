"""Extract a pore network by maximal balls, with pnextract's conventions for shapes, lengths and volumes.

1. The maximal inscribed balls are linked into families, and each family's ancestor is the centre of a pore.
2. A watershed of the distance map grows the pores from their balls.
3. Each contact between two pores is a throat. Its radius r is that of the largest ball on the contact, and its shape
   factor is G = r² / 4A, where A is the contact's projected area.
4. A pore takes the mean shape factor of its throats, and shares its voxels with them in proportion to cross-section.

The four faces along the flow are sealed. Where a pore meets the inlet or the outlet face, a throat leads to a boundary
pore without volume. See Dong and Blunt (2009, Phys. Rev. E 80, 036307), Raeini, Bijeljic and Blunt (2017, Phys. Rev.
E 96, 013312), and docs/background/method.md.
"""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.memory import require_memory
from liets.morphology.balls import STEPS, ball_radii_at, radii_in_voxels
from liets.morphology.basins import Slopes, divide
from liets.morphology.connectivity import label_clusters
from liets.morphology.maximal_balls import ancestors_of, maximal_balls
from liets.morphology.regions import region_volumes
from liets.properties.networks.contacts import Contacts, first_of_highest
from liets.properties.networks.network import Extraction
from liets.properties.networks.settings import NETWORK_METHODS

IN_PORE = 0.67  # the fraction of the distance from a pore's centre to a throat's centre that counts as pore
# A contact with a shape factor below FLATTEST or above IMPOSSIBLE is a sliver or a sheet, and its measured shape means
# nothing. The first kind gets the USUAL shape factor, and the second gets half its measured one, at most ROUNDEST.
FLATTEST = 0.01
USUAL = 0.031
ROUNDEST = 0.079
IMPOSSIBLE = 0.09


class _Throats(NamedTuple):
    """The geometry of a set of throats, in voxels, with a row for each throat."""

    conns: np.ndarray  # the indices of the two pores
    centres: np.ndarray  # z, y and x
    radii: np.ndarray
    areas: np.ndarray


def run(job: Extraction) -> dict[str, np.ndarray]:
    """Extract a maximal-ball network, and return its arrays under OpenPNM's names, in units of voxels."""
    require_memory(NETWORK_METHODS["ball"].cost.working_bytes(job.flowing.size), "Maximal-ball extraction")
    squared = job.squared_distance
    squared *= job.flowing
    _seal_sides(squared, job.axis)
    labels, centres = _pores(squared, job.threads)
    inner = _inner_throats(labels, squared, len(centres), job.threads)
    inlet = _end_throats(labels, squared, job.axis, 0, len(centres))
    outlet = _end_throats(labels, squared, job.axis, -1, len(centres) + len(inlet.radii))
    throats = _Throats(*map(np.concatenate, zip(inner, inlet, outlet, strict=True)))

    # Each throat on the inlet or outlet face ends in a boundary pore with the throat's radius and no volume.
    sides = np.repeat([0, -1, 1], [len(centres), len(inlet.radii), len(outlet.radii)])
    pore_radii = np.concatenate([radii_in_voxels(squared, centres), inlet.radii, outlet.radii])
    voxels = np.pad(region_volumes(labels, job.threads)[1:], (0, len(sides) - len(centres)))
    return _arrays(np.concatenate([centres, inlet.centres, outlet.centres]), pore_radii, voxels, sides, throats)


def _seal_sides(squared: np.ndarray, axis: int) -> None:
    """Limit the `squared` distance map in place, as if solid lay beyond the four faces along the flow's array axis."""
    farthest = math.isqrt(int(squared.max()))
    for across in {0, 1, 2} - {axis}:
        layers = np.moveaxis(squared, across, 0)
        for depth in range(min(farthest, len(layers))):
            for layer in layers[depth], layers[-1 - depth]:
                np.minimum(layer, (depth + 1) ** 2, out=layer)


def _pores(squared: np.ndarray, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Divide the pore space into pores. Return an image of their labels, from 1, and each one's (z, y, x) centre.

    `squared` is the squared distance map.
    """
    balls = maximal_balls(squared, threads)
    ancestors, pore_of = np.unique(ancestors_of(balls, squared, threads), return_inverse=True)
    slopes = Slopes.of(squared, threads)
    labels = divide(slopes, np.ravel_multi_index(tuple(balls.centres.T), squared.shape), pore_of + 1, threads)
    centres = balls.centres[ancestors]
    missed = slopes.tops[labels.reshape(-1)[slopes.tops] == 0]
    if len(missed):  # a cluster that is too thin to hold any maximal ball becomes one pore
        clusters, count = label_clusters((labels == 0) & (squared > 0))
        widest = missed[first_of_highest(clusters.reshape(-1)[missed] - 1, squared.reshape(-1)[missed], count)]
        labels[clusters > 0] = len(centres) + clusters[clusters > 0].astype(np.int32)
        centres = np.concatenate([centres, np.column_stack(np.unravel_index(widest, squared.shape))])
    return labels, centres


def _inner_throats(labels: np.ndarray, squared: np.ndarray, count: int, threads: int) -> _Throats:
    """Make a throat of each contact between two labelled pores, centred on the voxel face with the largest ball."""
    contacts = Contacts.of(labels, count, threads)
    on_faces = np.add(*ball_radii_at(squared, contacts.voxels).T) / (2 * STEPS)
    widest = first_of_highest(contacts.pair_of, on_faces, len(contacts.pairs))
    centres = np.mean(np.unravel_index(contacts.voxels[widest], labels.shape), axis=2).T
    areas = contacts.areas(np.sign(np.diff(contacts.labels)[:, 0])).clip(min=1)
    return _Throats(contacts.pairs, centres, on_faces[widest], areas)


def _end_throats(labels: np.ndarray, squared: np.ndarray, axis: int, end: int, first: int) -> _Throats:
    """Make a throat where each pore meets the inlet face (`end` 0) or the outlet face (`end` -1) of array axis `axis`.

    Each throat leads to a new boundary pore, and those pores are numbered from `first`.
    """
    face = labels.take(end, axis)
    places = np.nonzero(face)
    pores, pore_of, areas = np.unique(face[places], return_inverse=True, return_counts=True)
    on_face = radii_in_voxels(squared, np.insert(np.column_stack(places), axis, end % labels.shape[axis], axis=1))
    widest = first_of_highest(pore_of, on_face, len(pores))
    depth = labels.shape[axis] - 0.5 if end else -0.5
    centres = np.insert(np.column_stack(places)[widest].astype(float), axis, depth, axis=1)
    return _Throats(np.column_stack([pores - 1, first + np.arange(len(pores))]), centres, on_face[widest], areas)


def _arrays(
    centres: np.ndarray, radii: np.ndarray, voxels: np.ndarray, sides: np.ndarray, throats: _Throats
) -> dict[str, np.ndarray]:
    """Work out the shape factors, lengths and volumes of a maximal-ball network, and return its arrays in voxels.

    The first four arguments have a row for each pore: its (z, y, x) centre, its inscribed radius, its number of
    voxels, and its side, which is -1 at the inlet, 1 at the outlet and otherwise 0.
    """
    conns = throats.conns

    def sum_for_each_pore(of_throats: np.ndarray) -> np.ndarray:
        return np.bincount(conns.ravel(), np.repeat(of_throats, 2), len(radii))

    measured = throats.radii**2 / (4 * throats.areas)
    shapes = np.select(
        [measured < FLATTEST, measured < IMPOSSIBLE], [USUAL, measured], (measured / 2).clip(max=ROUNDEST)
    )
    pore_shapes = sum_for_each_pore(shapes * throats.areas) / sum_for_each_pore(throats.areas)
    # A pore's voxels are shared among itself and its throats, in proportion to their cross-sections.
    sections = throats.radii**2 / (4 * shapes)
    pore_sections = radii**2 / (4 * pore_shapes)
    voxels_per_area = voxels / (pore_sections + sum_for_each_pore(sections))
    # The distance from each throat's centre to the centres of its two pores.
    legs = np.linalg.norm(centres[conns] - throats.centres[:, None], axis=2)
    return {
        "pore.coords": centres[:, ::-1] + 0.5,
        "pore.diameter": 2 * radii,
        "pore.inscribed_diameter": 2 * radii,
        "pore.volume": voxels_per_area * pore_sections,
        "pore.shape_factor": pore_shapes,
        "pore.inlet": sides < 0,
        "pore.outlet": sides > 0,
        "throat.conns": conns,
        "throat.diameter": 2 * throats.radii,
        "throat.shape_factor": shapes,
        "throat.length": (1 - IN_PORE) * legs.sum(axis=1),
        "throat.pore1_length": IN_PORE * legs[:, 0],
        "throat.pore2_length": IN_PORE * legs[:, 1],
        "throat.volume": voxels_per_area[conns].sum(axis=1) * sections,
    }
