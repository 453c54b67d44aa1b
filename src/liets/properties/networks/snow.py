"""SNOW networks: a pore for each watershed region, and a throat where two touch.

`extract` measures only what the flow needs, in one pass, by the conventions of PoreSpy's `snow2`.
"""

import numpy as np
from scipy import ndimage

from liets.jit.kernels import kernel
from liets.jit.memory import require_memory
from liets.jit.threads import in_parallel
from liets.morphology.distance import squared_distance
from liets.morphology.regions import Regions, watershed
from liets.morphology.settings import SEGMENTATIONS
from liets.morphology.sizes import equivalent_diameter
from liets.optional import require
from liets.properties.networks.contacts import Contacts, first_of_highest
from liets.properties.networks.inputs import Extraction
from liets.properties.networks.network import AREA

BOUNDARY_WIDTH = 3  # voxels, of the pores added beyond the inlet and outlet
SQUARE_SHAPE_FACTOR = 1 / 16


def run(job: Extraction) -> dict[str, np.ndarray]:
    """Extract the network's arrays, by the job's segmentation."""
    if job.segmentation == "porespy":
        return extract_with_porespy(job.volume.pore, job.axis, job.threads)
    if not job.regions:
        require_memory(SEGMENTATIONS["fast"].cost.working_bytes(job.flowing.size), "The watershed")
    return extract(job.regions or watershed(job.squared_distance, job.threads), job.axis, job.threads)


def extract(regions: Regions, axis: int, threads: int) -> dict[str, np.ndarray]:
    """Return the network arrays in voxels, with boundary pores across array axis `axis`."""
    labels, squared, count = regions.labels, regions.squared_distance, int(regions.labels.max())

    def totals(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        found = np.zeros((count + 1, 4), np.int64), np.zeros(count + 1, np.int64)
        _sum_regions(start, stop, labels, squared, *found)
        return found

    parts = in_parallel(totals, len(labels), threads)
    sums = np.sum([part[0] for part in parts], axis=0)[1:]
    contacts = Contacts.of(labels, count, threads)
    # As in snow2, a face has the depth of the voxel with the higher label.
    depths = squared.reshape(-1)[np.where(np.greater(*contacts.labels.T), *contacts.voxels.T)].astype(np.int64)
    widest = first_of_highest(contacts.pair_of, depths, len(contacts.pairs))
    areas = [contacts.areas()]

    voxels, centres = [sums[:, 0]], [sums[:, 1:] / sums[:, :1]]
    radii = [np.sqrt(np.max([part[1] for part in parts], axis=0)[1:])]
    conns = [contacts.pairs]
    throat_radii, side = [np.sqrt(depths[widest])], [np.zeros(count)]
    for sign in -1, 1:
        inner, area, centre, radius = _boundary_pores(regions, axis, sign, threads)
        conns.append(np.column_stack([inner - 1, sum(map(len, voxels)) + np.arange(len(inner))]))
        voxels.append(BOUNDARY_WIDTH * area)
        centres.append(centre)
        radii.append(radius)
        throat_radii.append(radius)
        areas.append(area)
        side.append(np.full(len(inner), sign))
    arrays = _arrays(*map(np.concatenate, (voxels, centres, radii, side, conns, throat_radii)))
    return arrays | {AREA: np.concatenate(areas)}


def extract_with_porespy(pore: np.ndarray, axis: int, threads: int) -> dict[str, np.ndarray]:
    """Return the same from `snow2` itself."""
    require_memory(SEGMENTATIONS["porespy"].cost.working_bytes(pore.size), "PoreSpy's extraction")
    require("porespy", "Segmentation porespy")
    import porespy

    porespy.settings.ncores = threads
    widths = [[BOUNDARY_WIDTH] * 2 if across == axis else [0, 0] for across in range(3)]
    # No chunks: the chunked watershed crops odd shapes and finds more regions.
    net = porespy.networks.snow2(pore, boundary_width=widths, parallel_kw=None).network
    centres = net["pore.coords"] - BOUNDARY_WIDTH * (np.arange(3) == axis)
    side = (centres[:, axis] > pore.shape[axis] - 0.5).astype(int) - (centres[:, axis] < -0.5)
    radii, throat_radii = net["pore.inscribed_diameter"] / 2, net["throat.inscribed_diameter"] / 2
    arrays = _arrays(net["pore.region_volume"], centres, radii, side, net["throat.conns"], throat_radii)
    return arrays | {AREA: net[AREA].astype(float)}


def _arrays(
    voxels: np.ndarray,
    centres: np.ndarray,
    radii: np.ndarray,
    side: np.ndarray,
    conns: np.ndarray,
    throat_radii: np.ndarray,
) -> dict[str, np.ndarray]:
    return conduits(centres, radii, conns, throat_radii) | {
        "pore.coords": centres[:, ::-1] + 0.5,
        "pore.diameter": equivalent_diameter(voxels, 3),
        "pore.volume": voxels.astype(float),
        "pore.inlet": side < 0,
        "pore.outlet": side > 0,
    }


def conduits(
    centres: np.ndarray, radii: np.ndarray, conns: np.ndarray, throat_radii: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the arrays of square ducts between those centres, with those inscribed radii."""
    # These lengths serve the exports. The flow takes its own from OpenPNM's conduit model.
    spacing = np.linalg.norm(centres[conns[:, 0]] - centres[conns[:, 1]], axis=1)
    in_pores = np.minimum(radii[conns], 0.45 * spacing[:, None])
    return {
        "pore.inscribed_diameter": 2.0 * radii,
        "pore.shape_factor": np.full(len(radii), SQUARE_SHAPE_FACTOR),
        "throat.conns": conns.astype(np.int64),
        "throat.diameter": 2.0 * throat_radii,
        "throat.shape_factor": np.full(len(conns), SQUARE_SHAPE_FACTOR),
        "throat.length": spacing - in_pores.sum(axis=1),
        "throat.pore1_length": in_pores[:, 0],
        "throat.pore2_length": in_pores[:, 1],
        "throat.volume": np.zeros(len(conns)),
    }


def _boundary_pores(regions: Regions, axis: int, sign: int, threads: int) -> tuple[np.ndarray, ...]:
    """Return the inner region, area, centre and throat radius of each patch where a region meets an end face."""
    labels, squared = (np.moveaxis(a, axis, 0)[::-sign] for a in (regions.labels, regions.squared_distance))
    rim = np.ascontiguousarray(labels[:2])
    uniform = (ndimage.minimum_filter(rim, 3) == ndimage.maximum_filter(rim, 3))[0]
    patches, count = ndimage.label(uniform & (rim[0] > 0))
    # Distances one voxel beyond the face, with the face drawn outwards.
    slab = squared[: int(np.sqrt(squared[0].max())) + 2] > 0
    beyond = squared_distance(np.concatenate([slab[:1], slab]), threads)[0]

    index, area = np.arange(1, count + 1), np.bincount(patches.ravel())[1:]
    centre = np.reshape(ndimage.center_of_mass(patches > 0, patches, index), (count, 2))
    depth = (BOUNDARY_WIDTH + 1) / 2
    centre = np.insert(centre, axis, -depth if sign < 0 else len(labels) - 1 + depth, axis=1)
    inner, widest = np.zeros((2, count + 1), np.int64)
    inner[patches] = rim[0]
    np.maximum.at(widest, patches.ravel(), beyond.ravel())
    return inner[1:], area, centre, np.sqrt(widest[1:])


@kernel
def _sum_regions(
    start: int, stop: int, labels: np.ndarray, squared: np.ndarray, sums: np.ndarray, deepest: np.ndarray
) -> None:
    """Find each region's voxels and coordinate sums, and its deepest point."""
    for z in range(start, stop):
        for y in range(labels.shape[1]):
            for x in range(labels.shape[2]):
                own = labels[z, y, x]
                if own:
                    for column, value in enumerate((1, z, y, x)):
                        sums[own, column] += value
                    deepest[own] = max(deepest[own], squared[z, y, x])
