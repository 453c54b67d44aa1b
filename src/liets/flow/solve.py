"""One call for every permeability method."""

import dataclasses
import warnings
from typing import Literal, get_args

import numpy as np

from liets.compute.memory import require_memory
from liets.compute.threads import thread_count
from liets.errors import LietsError, LietsWarning
from liets.flow.networks.network import Network
from liets.flow.result import M2_PER_MILLIDARCY, Permeability
from liets.morphology.connectivity import flowing_pores
from liets.morphology.regions import Regions, Segmentation
from liets.volume import ARRAY_AXIS, Axis, Volume, dimensions

Method = Literal["snow", "maxball", "stokes"]
Boundary = Literal["pressure", "periodic"]
SMALLEST_TOLERANCE = 1e-6  # single precision reaches this
VISCOSITY_PA_S = 1e-3


def permeability(
    volume: Volume,
    axis: Axis = "x",
    method: Method = "stokes",
    *,
    boundary: Boundary = "pressure",
    tolerance: float = 0.01,
    max_iterations: int = 1000,
    fields: bool = False,
    segmentation: Segmentation = "fast",
    threads: int | None = None,
) -> Permeability:
    """Compute single-phase permeability.

    Parameters
    ----------
    volume, axis
        The image, and the direction of flow.
    method
        ``"stokes"`` solves for the flow in the voxels. ``"snow"`` and ``"maxball"`` estimate it on a network.
    boundary
        ``"pressure"`` fixes it on the two end faces and seals the sides. ``"periodic"`` is for Stokes only.
    tolerance, max_iterations
        Stokes stops when the estimated relative error in permeability is below the first, or at the second.
    fields
        Stokes: also return velocity and pressure. The tolerance is then at most 1e-4, which gives them to about 1%.
    segmentation
        SNOW: ``"fast"``, or ``"porespy"`` for PoreSpy's own ``snow2``.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Permeability
        0, with ``percolates`` false, if no path crosses the image.
    """
    _check_choice("method", method, get_args(Method))
    _check_choice("boundary", boundary, get_args(Boundary))
    if not SMALLEST_TOLERANCE <= tolerance < 1:
        raise LietsError(f"tolerance must be from {SMALLEST_TOLERANCE:g} to below 1, not {tolerance}.")
    if max_iterations < 1:
        raise LietsError(f"max_iterations must be at least 1, not {max_iterations}.")
    if method != "stokes":
        if boundary == "periodic" or fields:
            raise LietsError(f"Periodic flow and flow fields need method stokes, not {method}.")
        return network_permeability(extract_network(volume, axis, method, segmentation, threads))

    from liets.flow.stokes.solver import solve_stokes

    threads, periodic = thread_count(threads), boundary == "periodic"
    flowing, anchors = _paths(volume, axis, periodic)
    result = Permeability(
        method=method, axis=axis, boundary=boundary, permeability_mD=0.0, porosity=volume.porosity,
        connected_porosity=float(flowing.mean()), percolates=bool(flowing.any()), warnings=volume.warnings,
    )  # fmt: skip
    if not result.percolates:
        zeros = [np.zeros((*flowing.shape, *tail), np.float32) if fields else None for tail in ((3,), ())]
        return dataclasses.replace(result, velocity_m_per_s=zeros[0], pressure_Pa=zeros[1])
    if periodic and result.porosity == 1:
        raise LietsError("The image has no solid, so periodic flow meets no resistance. Check the pore value.")

    tolerance = min(tolerance, 1e-4) if fields else tolerance
    flow = solve_stokes(flowing, ARRAY_AXIS[axis], periodic, anchors, tolerance, max_iterations, fields, threads)
    if not flow.converged:
        message = f"Stokes flow has not converged after {flow.iterations} iterations. Raise max_iterations."
        warnings.warn(message, LietsWarning, stacklevel=2)
    voxel_m = volume.voxel_size_um * 1e-6
    for values, scale in (flow.velocity, voxel_m**2 / VISCOSITY_PA_S), (flow.pressure, voxel_m):
        if values is not None:
            values *= scale
    return dataclasses.replace(
        result, permeability_mD=flow.permeability * voxel_m**2 / M2_PER_MILLIDARCY, converged=flow.converged,
        error_estimate=flow.error, iterations=flow.iterations, formation_factor=flow.formation_factor,
        tortuosity=flow.formation_factor * result.porosity, velocity_m_per_s=flow.velocity,
        pressure_Pa=flow.pressure,
    )  # fmt: skip


def extract_network(
    volume: Volume,
    axis: Axis,
    method: Method,
    segmentation: Segmentation = "fast",
    threads: int | None = None,
    regions: Regions | None = None,
) -> Network:
    """The network for flow along `axis`; an empty one if no path crosses. SNOW can reuse the pores' `regions`."""
    from liets.flow.networks import maxball, snow

    _check_choice("segmentation", segmentation, get_args(Segmentation))
    threads = thread_count(threads)
    flowing, _ = _paths(volume, axis, periodic=False)
    porosity, connected = volume.porosity, float(flowing.mean())
    if porosity == 1:
        raise LietsError("The image has no solid, so it has no network. Check the pore value, or use stokes.")
    if connected and dimensions(flowing.shape) == 2:
        raise LietsError("Networks need a 3D image, and this is one voxel thick. Use method stokes.")
    if not connected:
        arrays = Network.no_arrays()
    elif method == "maxball":
        arrays = maxball.extract(flowing, ARRAY_AXIS[axis], threads)
    elif segmentation == "porespy":
        arrays = snow.extract_with_porespy(volume.pore, ARRAY_AXIS[axis], threads)
    else:
        arrays = snow.extract(volume.pore, ARRAY_AXIS[axis], threads, regions)
    return Network.from_voxels(arrays, method, axis, volume, connected)


def network_permeability(network: Network) -> Permeability:
    """Solve for the flow through `network`."""
    from liets.flow.networks.conductance import flow_rate

    percolates = network.connected_porosity > 0
    rate = flow_rate(network) if percolates else 0.0
    if percolates and rate <= 0:
        message = "The pores join the faces, but are too thin for a network to follow. Use method stokes."
        warnings.warn(message, LietsWarning, stacklevel=2)
    length = network.size_m["xyz".index(network.axis)]
    return Permeability(
        method=network.method, axis=network.axis, boundary="pressure", porosity=network.porosity,
        permeability_mD=float(rate * length**2 / np.prod(network.size_m) / M2_PER_MILLIDARCY),
        connected_porosity=network.connected_porosity, percolates=percolates, converged=rate > 0 or not percolates,
        warnings=list(network.warnings),
    )  # fmt: skip


def _paths(volume: Volume, axis: str, periodic: bool) -> tuple[np.ndarray, list[int]]:
    _check_choice("axis", axis, ("x", "y", "z"))
    if volume.voxels.shape[ARRAY_AXIS[axis]] == 1:
        raise LietsError(f"The image is one voxel thick along {axis}, so it is 2D. Choose an axis in its plane.")
    require_memory(7 * volume.voxels.size, "Finding the flow paths")
    return flowing_pores(volume.pore, ARRAY_AXIS[axis], periodic)


def _check_choice(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise LietsError(f"{name} must be one of {', '.join(allowed)}, not {value!r}.")
