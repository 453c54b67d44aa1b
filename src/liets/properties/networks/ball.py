"""Our own maximal-ball networks, with pnextract's conventions for shapes, lengths and volumes."""

import math
from typing import NamedTuple

import numpy as np

from liets.jit.memory import require_memory
from liets.morphology.ball_families import ancestors_of
from liets.morphology.balls import STEPS, ball_radii
from liets.morphology.basins import divide
from liets.morphology.connectivity import label_clusters
from liets.morphology.maximal_balls import maximal_balls
from liets.morphology.regions import region_volumes
from liets.morphology.slopes import Slopes
from liets.properties.networks.contacts import Contacts, first_of_highest
from liets.properties.networks.inputs import Extraction
from liets.properties.networks.settings import NETWORK_METHODS

IN_PORE = 0.67  # of the way from a pore's centre to a throat's
# Shape factors. Outside the limits a contact is a sliver or a sheet, and its measured shape means nothing.
FLATTEST, USUAL, ROUNDEST, IMPOSSIBLE = 0.01, 0.031, 0.079, 0.09


class _Throats(NamedTuple):
    conns: np.ndarray
    centres: np.ndarray  # z, y and x
    radii: np.ndarray
    areas: np.ndarray


def run(job: Extraction) -> dict[str, np.ndarray]:
    """Extract the network's arrays, in voxels."""
    require_memory(NETWORK_METHODS["ball"].cost.working_bytes(job.flowing.size), "Maximal-ball extraction")
    squared = job.squared_distance
    squared *= job.flowing
    _wall_the_sides(squared, job.axis)
    radii = ball_radii(squared, job.threads)
    labels, centres = _pores(squared, radii, job.threads)
    inner = _inner_throats(labels, radii, len(centres), job.threads)
    inlet = _end_throats(labels, radii, job.axis, 0, len(centres))
    outlet = _end_throats(labels, radii, job.axis, -1, len(centres) + len(inlet.radii))
    throats = _Throats(*map(np.concatenate, zip(inner, inlet, outlet, strict=True)))

    # Each throat on an end face has a boundary pore of no size there.
    sides = np.repeat([0, -1, 1], [len(centres), len(inlet.radii), len(outlet.radii)])
    pore_radii = np.concatenate([radii[tuple(centres.T)] / STEPS, inlet.radii, outlet.radii])
    voxels = np.pad(region_volumes(labels, job.threads)[1:], (0, len(sides) - len(centres)))
    return _arrays(np.concatenate([centres, inlet.centres, outlet.centres]), pore_radii, voxels, sides, throats)


def _wall_the_sides(squared: np.ndarray, axis: int) -> None:
    """Let no ball reach through the faces that are sealed to the flow."""
    farthest = math.isqrt(int(squared.max()))
    for across in {0, 1, 2} - {axis}:
        layers = np.moveaxis(squared, across, 0)
        for depth in range(min(farthest, len(layers))):
            for layer in layers[depth], layers[-1 - depth]:
                np.minimum(layer, (depth + 1) ** 2, out=layer)


def _pores(squared: np.ndarray, radii: np.ndarray, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the image of the pores, labelled from 1, and the centre of each."""
    balls = maximal_balls(squared, radii, threads)
    ancestors, pore_of = np.unique(ancestors_of(balls, squared, threads), return_inverse=True)
    slopes = Slopes.of(squared, threads)
    labels = divide(slopes, np.ravel_multi_index(tuple(balls.centres.T), squared.shape), pore_of + 1, threads)
    centres = balls.centres[ancestors]
    missed = slopes.tops[labels.reshape(-1)[slopes.tops] == 0]
    if len(missed):  # a cluster that is too thin for any ball is one pore
        clusters, count = label_clusters((labels == 0) & (squared > 0))
        widest = missed[first_of_highest(clusters.reshape(-1)[missed] - 1, squared.reshape(-1)[missed], count)]
        labels[clusters > 0] = len(centres) + clusters[clusters > 0].astype(np.int32)
        centres = np.concatenate([centres, np.column_stack(np.unravel_index(widest, squared.shape))])
    return labels, centres


def _inner_throats(labels: np.ndarray, radii: np.ndarray, count: int, threads: int) -> _Throats:
    """Make a throat of each contact between two pores, with its centre on the face where the largest ball fits."""
    contacts = Contacts.of(labels, count, threads)
    on_faces = np.add(*radii.reshape(-1)[contacts.voxels].T) / (2 * STEPS)
    widest = first_of_highest(contacts.pair_of, on_faces, len(contacts.pairs))
    centres = np.mean(np.unravel_index(contacts.voxels[widest], labels.shape), axis=2).T
    areas = contacts.areas(np.sign(np.diff(contacts.labels)[:, 0])).clip(min=1)
    return _Throats(contacts.pairs, centres, on_faces[widest], areas)


def _end_throats(labels: np.ndarray, radii: np.ndarray, axis: int, end: int, first: int) -> _Throats:
    """Make a throat where each pore meets an end face. Their boundary pores are numbered from `first`."""
    face = labels.take(end, axis)
    places = np.nonzero(face)
    pores, pore_of, areas = np.unique(face[places], return_inverse=True, return_counts=True)
    on_face = radii.take(end, axis)[places] / STEPS
    widest = first_of_highest(pore_of, on_face, len(pores))
    depth = labels.shape[axis] - 0.5 if end else -0.5
    centres = np.insert(np.column_stack(places)[widest].astype(float), axis, depth, axis=1)
    return _Throats(np.column_stack([pores - 1, first + np.arange(len(pores))]), centres, on_face[widest], areas)


def _arrays(
    centres: np.ndarray, radii: np.ndarray, voxels: np.ndarray, sides: np.ndarray, throats: _Throats
) -> dict[str, np.ndarray]:
    conns = throats.conns

    def sum_for_each_pore(of_throats: np.ndarray) -> np.ndarray:
        return np.bincount(conns.ravel(), np.repeat(of_throats, 2), len(radii))

    measured = throats.radii**2 / (4 * throats.areas)
    shapes = np.select(
        [measured < FLATTEST, measured < IMPOSSIBLE], [USUAL, measured], (measured / 2).clip(max=ROUNDEST)
    )
    pore_shapes = sum_for_each_pore(shapes * throats.areas) / sum_for_each_pore(throats.areas)
    # A pore's voxels are shared among itself and its throats, by their sections.
    sections = throats.radii**2 / (4 * shapes)
    pore_sections = radii**2 / (4 * pore_shapes)
    voxels_an_area = voxels / (pore_sections + sum_for_each_pore(sections))
    legs = np.linalg.norm(centres[conns] - throats.centres[:, None], axis=2)
    return {
        "pore.coords": centres[:, ::-1] + 0.5,
        "pore.diameter": 2 * radii,
        "pore.inscribed_diameter": 2 * radii,
        "pore.volume": voxels_an_area * pore_sections,
        "pore.shape_factor": pore_shapes,
        "pore.inlet": sides < 0,
        "pore.outlet": sides > 0,
        "throat.conns": conns,
        "throat.diameter": 2 * throats.radii,
        "throat.shape_factor": shapes,
        "throat.length": (1 - IN_PORE) * legs.sum(axis=1),
        "throat.pore1_length": IN_PORE * legs[:, 0],
        "throat.pore2_length": IN_PORE * legs[:, 1],
        "throat.volume": voxels_an_area[conns].sum(axis=1) * sections,
    }
