"""The flow through a network."""

import numpy as np

from liets.properties.networks.laplacian import Graph
from liets.properties.networks.network import Network


def graph_between(conns: np.ndarray, inlet: np.ndarray, outlet: np.ndarray) -> Graph:
    """Return the throats `conns`, between the pores of two masks."""
    inner = ~(inlet | outlet)
    count = int(np.count_nonzero(inner))
    return Graph(np.where(inner, np.cumsum(inner) - 1, count + outlet)[conns], count)


def flow_rate(network: Network, conductance: np.ndarray) -> float:
    """Return the flow in m³/s, at unit viscosity, for a unit pressure drop from inlet to outlet."""
    arrays = network.arrays
    graph = graph_between(arrays["throat.conns"], arrays["pore.inlet"], arrays["pore.outlet"])
    return graph.conductance(conductance, tolerance=1e-13)
