"""Permeability by flow through a network."""

import numpy as np

from liets.morphology.paths import array_axes
from liets.properties.directions import Solved
from liets.properties.networks import pressures
from liets.properties.networks.extraction import extract_network
from liets.properties.networks.network import Network, conductances
from liets.properties.permeability.result import Permeability, Problem
from liets.units import M2_PER_MILLIDARCY


def run(problem: Problem) -> Solved:
    """Extract the network along each axis, and solve it."""
    along, ignored = {}, problem.composition.ignored_by("A network") if problem.composition else []
    for axis in ("zyx"[number] for number in array_axes(problem.volume, problem.axis)):
        network = extract_network(problem.volume, axis, problem.method, problem.segmentation, problem.threads)
        along[axis] = network_permeability(network, solver=problem.network_solver)
        along[axis].warnings.extend(ignored)
    return Solved(along)


def network_permeability(
    network: Network, conductance: np.ndarray | None = None, solver: str = "liets"
) -> Permeability:
    """Solve for the flow through `network`, by its method's conductances unless others are given."""
    percolates, warnings = network.connected_porosity > 0, list(network.warnings)
    flow_rate = pressures.flow_rate_by_openpnm if solver == "openpnm" else pressures.flow_rate
    rate = flow_rate(network, conductances(network) if conductance is None else conductance) if percolates else 0.0
    if percolates and rate <= 0:
        warnings.append("The pores join the faces, but are too thin for a network to follow. Use method stokes.")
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
