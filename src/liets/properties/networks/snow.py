"""Extract a pore network by the SNOW algorithm (Gostick 2017, Phys. Rev. E 96, 023307).

A watershed of the distance map divides the pore space into regions. Each region is a pore, and each contact between
two regions is a throat. Where a region meets the inlet or the outlet face, a boundary pore three voxels thick is added
outside the image. `extract` follows the conventions of PoreSpy's `snow2`, but measures only what the flow needs.
"""

import numpy as np

from liets.jit.kernels import kernel
from liets.jit.memory import require_memory
from liets.jit.threads import in_parallel
from liets.morphology.connectivity import label_clusters
from liets.morphology.distance import squared_distance
from liets.morphology.regions import Regions, watershed
from liets.morphology.settings import SEGMENTATIONS
from liets.morphology.sizes import equivalent_diameter
from liets.optional import require
from liets.properties.networks.contacts import Contacts, first_of_highest
from liets.properties.networks.network import AREA, Extraction

BOUNDARY_WIDTH = 3  # the thickness in voxels of the boundary pores beyond the inlet and outlet faces
SQUARE_SHAPE_FACTOR = 1 / 16


def run(job: Extraction) -> dict[str, np.ndarray]:
    """Extract a SNOW network, and return its arrays under OpenPNM's names, in units of voxels."""
    if job.segmentation == "porespy":
        return extract_with_porespy(job.volume.pore, job.axis, job.threads)
    if not job.regions:
        require_memory(SEGMENTATIONS["fast"].cost.working_bytes(job.flowing.size), "The watershed")
    return extract(job.regions or watershed(job.squared_distance, job.threads), job.axis, job.threads)


def extract(regions: Regions, axis: int, threads: int) -> dict[str, np.ndarray]:
    """Measure the network of a watershed's `regions`, and return its arrays under OpenPNM's names, in voxels.

    Boundary pores are added on the two faces of the array axis `axis`.
    """
    labels = regions.labels
    squared = regions.squared_distance
    count = int(labels.max())

    def sum_slab(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        sums = np.zeros((count + 1, 4), np.int64)
        deepest = np.zeros(count + 1, np.int64)
        _sum_regions(start, stop, labels, squared, sums, deepest)
        return sums, deepest

    slabs = in_parallel(sum_slab, len(labels), threads)
    sums = np.sum([slab[0] for slab in slabs], axis=0)[1:]
    deepest = np.max([slab[1] for slab in slabs], axis=0)[1:]
    contacts = Contacts.of(labels, count, threads)
    # As in snow2, a face takes the distance to the solid of its voxel with the higher label.
    depths = squared.reshape(-1)[np.where(np.greater(*contacts.labels.T), *contacts.voxels.T)].astype(np.int64)
    widest = first_of_highest(contacts.pair_of, depths, len(contacts.pairs))

    # Each list gets three parts: for the inner pores or throats, for those of the inlet, and for those of the outlet.
    voxels = [sums[:, 0]]
    centres = [sums[:, 1:] / sums[:, :1]]
    radii = [np.sqrt(deepest)]
    side = [np.zeros(count)]
    conns = [contacts.pairs]
    throat_radii = [np.sqrt(depths[widest])]
    areas = [contacts.areas()]
    for sign in -1, 1:
        inner, area, centre, radius = _boundary_pores(regions, axis, sign, threads)
        pores_so_far = sum(map(len, voxels))
        conns.append(np.column_stack([inner - 1, pores_so_far + np.arange(len(inner))]))
        voxels.append(BOUNDARY_WIDTH * area)
        centres.append(centre)
        radii.append(radius)
        throat_radii.append(radius)
        areas.append(area)
        side.append(np.full(len(inner), sign))
    arrays = _arrays(*map(np.concatenate, (voxels, centres, radii, side, conns, throat_radii)))
    return arrays | {AREA: np.concatenate(areas)}


def extract_with_porespy(pore: np.ndarray, axis: int, threads: int) -> dict[str, np.ndarray]:
    """Extract the network of a boolean pore image with PoreSpy's `snow2`, and return its arrays in voxels.

    Boundary pores are added on the two faces of the array axis `axis`.
    """
    require_memory(SEGMENTATIONS["porespy"].cost.working_bytes(pore.size), "PoreSpy's extraction")
    require("porespy", "Segmentation porespy")
    import porespy

    porespy.settings.ncores = threads
    widths = [[BOUNDARY_WIDTH] * 2 if across == axis else [0, 0] for across in range(3)]
    # No chunks: the chunked watershed crops odd shapes and finds more regions.
    net = porespy.networks.snow2(pore, boundary_width=widths, parallel_kw=None).network
    centres = net["pore.coords"] - BOUNDARY_WIDTH * (np.arange(3) == axis)
    side = (centres[:, axis] > pore.shape[axis] - 0.5).astype(int) - (centres[:, axis] < -0.5)
    radii = net["pore.inscribed_diameter"] / 2
    throat_radii = net["throat.inscribed_diameter"] / 2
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
    """Assemble a SNOW network's arrays, in voxels, from its measured pores and throats.

    The first four arguments have a row for each pore: its number of voxels, its (z, y, x) centre, its inscribed
    radius, and its side, which is -1 at the inlet, 1 at the outlet and otherwise 0.
    """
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
    """Return a network's inscribed diameters, shape factors and lengths, taking pores and throats as square ducts.

    `centres` and `radii` are the pores' coordinates and inscribed radii, and `conns` holds each throat's two pores.
    The throats get no volume.
    """
    # These lengths serve the exported files. The flow takes its own lengths from OpenPNM's conduit model.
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
    """Make a boundary pore of each patch where a region meets the inlet face (`sign` -1) or the outlet face (1).

    Return four arrays with a row for each patch: its region's label, its area, the (z, y, x) centre of its boundary
    pore, and the radius of its throat. All are in voxels.
    """
    # These views have the face as their first plane.
    labels = np.moveaxis(regions.labels, axis, 0)[::-sign]
    squared = np.moveaxis(regions.squared_distance, axis, 0)[::-sign]
    rim = np.ascontiguousarray(labels[:2])
    around = np.lib.stride_tricks.sliding_window_view(np.pad(rim, [(0, 0), (1, 1), (1, 1)], "edge"), (3, 3), (1, 2))
    is_uniform = (around == rim[0, :, :, None, None]).all(axis=(0, 3, 4))
    patches, count = label_clusters(is_uniform & (rim[0] > 0))
    # The squared distances to the solid one voxel outside the image, if the face's plane is repeated there.
    slab = squared[: int(np.sqrt(squared[0].max())) + 2] > 0
    beyond = squared_distance(np.concatenate([slab[:1], slab]), threads)[0]

    area = np.bincount(patches.ravel())[1:]
    centre = np.column_stack([np.bincount(patches.ravel(), at.ravel())[1:] / area for at in np.indices(patches.shape)])
    depth = (BOUNDARY_WIDTH + 1) / 2
    centre = np.insert(centre, axis, -depth if sign < 0 else len(labels) - 1 + depth, axis=1)
    inner = np.zeros(count + 1, np.int64)
    inner[patches] = rim[0]
    widest = np.zeros(count + 1, np.int64)
    np.maximum.at(widest, patches.ravel(), beyond.ravel())
    return inner[1:], area, centre, np.sqrt(widest[1:])


@kernel
def _sum_regions(
    start: int, stop: int, labels: np.ndarray, squared: np.ndarray, sums: np.ndarray, deepest: np.ndarray
) -> None:
    """Accumulate each region's statistics over the planes `start` to `stop`.

    Row n of `sums` gains the number of voxels with label n, and the sums of their z, y and x. `deepest[n]` becomes
    their largest squared distance to the solid.
    """
    for z in range(start, stop):
        for y in range(labels.shape[1]):
            for x in range(labels.shape[2]):
                own = labels[z, y, x]
                if own:
                    for column, value in enumerate((1, z, y, x)):
                        sums[own, column] += value
                    deepest[own] = max(deepest[own], squared[z, y, x])
