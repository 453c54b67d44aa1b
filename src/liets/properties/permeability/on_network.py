"""Compute permeability from the flow through a pore network.

With a flow rate Q under a pressure drop Δp, Darcy's law gives k = μ Q L / (A Δp), where L is the sample's length along
the flow and A its cross-section. `liets.properties.networks.pressures` solves for Q.
"""

import numpy as np

from liets.morphology.paths import array_axes
from liets.properties.directions import Solved
from liets.properties.networks import pressures
from liets.properties.networks.extraction import extract_network
from liets.properties.networks.network import Network, conductances
from liets.properties.permeability.result import Permeability, Problem
from liets.units import M2_PER_MILLIDARCY
from liets.warning_codes import warning


def solve_on_network(problem: Problem, tolerance: float) -> Solved:
    """Extract a pore network for each requested axis, and return each network's `Permeability`.

    `tolerance` is ignored, since the flow in a network is always solved to full precision.
    """
    about_porous_phases = problem.composition.ignored_by("A network") if problem.composition else []
    along = {}
    for array_axis in array_axes(problem.volume, problem.axis):
        axis = "zyx"[array_axis]
        network = extract_network(problem.volume, axis, problem.method, problem.segmentation, problem.threads)
        along[axis] = network_permeability(network, solver=problem.network_solver)
        along[axis].warnings.extend(about_porous_phases)
    return Solved(along)


def network_permeability(
    network: Network, conductance: np.ndarray | None = None, solver: str = "liets"
) -> Permeability:
    """Solve for the flow through a pore network, and return its permeability.

    `conductance` is each throat's hydraulic conductance at unit viscosity, in m³. By default it follows from the
    conduit shapes of the network's extraction method. `solver` is "liets" or "openpnm".
    """
    percolates = network.connected_porosity > 0
    warnings = list(network.warnings)
    rate = 0.0
    if percolates:
        flow_rate = {"liets": pressures.flow_rate, "openpnm": pressures.flow_rate_by_openpnm}[solver]
        rate = flow_rate(network, conductances(network) if conductance is None else conductance)
        if rate <= 0:
            text = (
                "The pores connect the inlet to the outlet, but are too thin for a network to follow, so the "
                "network's permeability is 0. Compute the permeability by method stokes."
            )
            warnings.append(warning("network_lost_the_path", text))
    return Permeability(
        method=network.method,
        axis=network.axis,
        boundary="pressure",
        porosity=network.porosity,
        permeability_mD=float(rate * network.length_m**2 / np.prod(network.size_m) / M2_PER_MILLIDARCY),
        connected_porosity=network.connected_porosity,
        percolates=percolates,
        converged=rate > 0 or not percolates,
        critical_diameter_um=network.critical_diameter_um,
        warnings=warnings,
    )
