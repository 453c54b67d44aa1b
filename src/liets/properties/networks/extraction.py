"""`liets.network`: the steps that all methods of extracting a pore network share, and the choice among them."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from liets.errors import LietsError, announce, check_choice, unless_default, without_effect
from liets.images.volume import ARRAY_AXIS, Axis, Volume, check_volume, dimensions
from liets.jit.threads import thread_count
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.morphology.distance import squared_distance
from liets.morphology.paths import flow_paths
from liets.morphology.settings import SEGMENTATIONS, SegmentationName, WatershedSettings
from liets.properties.networks.network import Extraction, Network
from liets.properties.networks.settings import NETWORK_METHODS, NetworkName
from liets.properties.networks.warnings import warnings_about_network
from liets.properties.resolution import assess_resolution
from liets.settings import documents

if TYPE_CHECKING:
    from liets.morphology.regions import Regions


@documents(WatershedSettings)
def network(
    volume: Volume,
    axis: Axis = "x",
    method: NetworkName = "snow",
    *,
    materials: GivenMaterials | None = None,
    segmentation: SegmentationName = "fast",
    threads: int | None = None,
) -> Network:
    """Extract a pore network from a rock image, as the command ``liets network`` does.

    Parameters
    ----------
    volume
        The segmented image, which must be 3D.
    axis
        The direction of flow. Boundary pores are added on the inlet and outlet faces of this axis.
    method
        ``"snow"`` divides the pore space by a watershed. ``"ball"`` uses the maximal-ball algorithm of liets, and
        ``"maxball"`` that of pnextract.
    materials
        The properties of each label, as `permeability` takes them. A network treats porous phases as solid, and the
        result warns of that.
    {settings}
    threads
        The number of threads. By default, every core that the process may use.

    Returns
    -------
    Network
        The network has no pores if no path crosses the image. Each of its ``warnings`` is also issued as a
        `LietsWarning`.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> liets.network(rock, "z", "ball").axis
    'z'
    """
    check_volume(volume, "network")
    check_choice("method", method, NETWORK_METHODS)
    check_choice("axis", axis, "xyz")
    return extract_and_warn(volume, axis, method, materials, segmentation, threads)


def extract_and_warn(
    volume: Volume,
    axis: str,
    method: str,
    materials: GivenMaterials | None,
    segmentation: str,
    threads: int | None,
    regions: "Regions | None" = None,
) -> Network:
    """Extract a pore network and issue its warnings, including one if `materials` describes porous phases."""
    composition = compose(volume, materials)
    extracted = extract_network(volume, axis, method, segmentation, threads, regions)
    if composition:
        extracted.warnings.extend(composition.ignored_by("A network"))
    announce(extracted.warnings, volume.warnings)
    return extracted


def extract_network(
    volume: Volume,
    axis: str,
    method: str,
    segmentation: str = "fast",
    threads: int | None = None,
    regions: "Regions | None" = None,
) -> Network:
    """Extract the pore network for flow along `axis`, with its warnings recorded but not issued.

    The network has no pores if no path crosses the image. `regions` is a watershed of the pores that was computed
    earlier, which the SNOW method then reuses.
    """
    check_choice("segmentation", segmentation, SEGMENTATIONS)
    if not NETWORK_METHODS[method].shares_regions:
        without_effect(unless_default(extract_network, segmentation=segmentation), f"method {method} uses no watershed")
    threads = thread_count(threads)
    paths = flow_paths(volume, axis, threads)
    flowing = paths.pores
    connected_porosity = int(np.count_nonzero(flowing)) / flowing.size
    if volume.porosity == 1:
        raise LietsError(
            "The image has no solid, so it has no pore network. Check `pore_value`, or compute the permeability by "
            "method stokes."
        )
    if connected_porosity and dimensions(flowing.shape) == 2:
        raise LietsError(
            "Networks need a 3D image, and this image is one voxel thick. For the permeability of a 2D image, use "
            "method stokes."
        )
    squared = regions.squared_distance if regions else squared_distance(volume.pore, threads)
    critical_um, warnings = assess_resolution(volume, paths, squared, method, threads)
    if connected_porosity:
        job = Extraction(volume, flowing, squared, ARRAY_AXIS[axis], segmentation, regions, threads)
        arrays = _extractor_for(method)(job)
        warnings += warnings_about_network(arrays, flowing.shape[job.axis])
    else:
        arrays = Network.no_arrays()
    return Network.from_voxels(arrays, method, axis, volume, connected_porosity, warnings, critical_um)


def _extractor_for(method: str) -> Callable[[Extraction], dict[str, np.ndarray]]:
    """Return the function that extracts a network's arrays, in voxels, by this method.

    Only the chosen method's module is imported, to keep the start of a job short.
    """
    match method:
        case "snow":
            from liets.properties.networks import snow

            return snow.run
        case "maxball":
            from liets.properties.networks import maxball

            return maxball.run
        case "ball":
            from liets.properties.networks import ball

            return ball.run
    raise NotImplementedError(
        f"The method {method} is listed in NETWORK_METHODS, but _extractor_for has no case for it."
    )
