"""From an image to a network, by any method."""

from typing import TYPE_CHECKING, get_args

import numpy as np

from liets.errors import LietsError, announce, check_choice, unless_default, without_effect
from liets.images.volume import ARRAY_AXIS, Axis, Volume, dimensions
from liets.jit.threads import thread_count
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.morphology.distance import squared_distance
from liets.morphology.paths import flow_paths
from liets.morphology.settings import SEGMENTATIONS, SegmentationName
from liets.properties.networks.inputs import Extraction
from liets.properties.networks.network import Network
from liets.properties.networks.settings import NETWORK_METHODS, NetworkName
from liets.properties.networks.warnings import warnings_about_network
from liets.properties.resolution import assess

if TYPE_CHECKING:
    from liets.morphology.regions import Regions


def network(
    volume: Volume,
    axis: Axis = "x",
    method: NetworkName = "snow",
    *,
    materials: GivenMaterials | None = None,
    segmentation: SegmentationName = "fast",
    threads: int | None = None,
) -> Network:
    """Extract the pore network that ``liets network`` writes.

    Parameters
    ----------
    volume, axis
        The image, and the direction of flow. Boundary pores lie across it.
    method, segmentation
        As for `permeability`.
    materials
        As for `permeability`. A network ignores the porous ones, and warns of that.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Network
        It is empty if no path crosses the image. Its ``warnings`` are also issued.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> liets.network(rock, "z", "ball").axis
    'z'
    """
    check_choice("method", method, get_args(NetworkName))
    check_choice("axis", axis, ARRAY_AXIS)
    return announced_network(volume, axis, method, materials, segmentation, threads)


def announced_network(
    volume: Volume,
    axis: str,
    method: str,
    materials: GivenMaterials | None,
    segmentation: str,
    threads: int | None,
    regions: "Regions | None" = None,
) -> Network:
    """Extract it, and issue its warnings, with one for any porous phases."""
    composition = compose(volume, materials)
    found = extract_network(volume, axis, method, segmentation, threads, regions)
    found.warnings.extend(composition.ignored_by("A network") if composition else [])
    announce(found.warnings, volume.warnings)
    return found


def extract_network(
    volume: Volume,
    axis: str,
    method: str,
    segmentation: str = "fast",
    threads: int | None = None,
    regions: "Regions | None" = None,
) -> Network:
    """Return the network for flow along `axis`; an empty one if no path crosses.

    SNOW can reuse the pores' `regions`.
    """
    check_choice("segmentation", segmentation, SEGMENTATIONS)
    if not NETWORK_METHODS[method].shares_regions:
        without_effect(unless_default(extract_network, segmentation=segmentation), f"method {method} uses no watershed")
    threads = thread_count(threads)
    paths = flow_paths(volume, axis, threads)
    flowing = paths.pores
    porosity, connected = volume.porosity, int(np.count_nonzero(flowing)) / flowing.size
    if porosity == 1:
        raise LietsError("The image has no solid, so it has no network. Check the pore value, or use stokes.")
    if connected and dimensions(flowing.shape) == 2:
        raise LietsError("Networks need a 3D image, and this is one voxel thick. Use method stokes.")
    squared = regions.squared_distance if regions else squared_distance(volume.pore, threads)
    critical_um, warnings = assess(volume, paths, squared, method, threads)
    job = Extraction(volume, flowing, squared, ARRAY_AXIS[axis], segmentation, regions, threads)
    arrays = _extract(method, job) if connected else Network.no_arrays()
    if connected:
        warnings += warnings_about_network(arrays, flowing.shape[job.axis])
    return Network.from_voxels(arrays, method, axis, volume, connected, warnings, critical_um)


def _extract(method: str, job: Extraction) -> dict[str, np.ndarray]:
    """Run one extraction method. Only that method is imported, to keep the start of a job short."""
    if method == "snow":
        from liets.properties.networks import snow

        return snow.run(job)
    if method == "ball":
        from liets.properties.networks import ball

        return ball.run(job)
    from liets.properties.networks import maxball

    return maxball.run(job)
