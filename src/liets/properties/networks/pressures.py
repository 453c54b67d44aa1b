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


def flow_rate_by_openpnm(network: Network, conductance: np.ndarray) -> float:
    """Return what `liets.properties.networks.pressures.flow_rate` does, by OpenPNM's own algorithm."""
    if not network.on_a_path().any():
        return 0.0
    net = network.to_openpnm()
    import openpnm

    own = conductance[network.on_a_path()[network.arrays["throat.conns"][:, 0]]]
    unit = np.median(own)  # in m³ they are so small that its test of convergence means nothing
    phase = openpnm.phase.Phase(network=net)
    phase["throat.hydraulic_conductance"] = own / unit
    flow = openpnm.algorithms.StokesFlow(network=net, phase=phase)
    flow.set_value_BC(net.pores("inlet"), 1.0)
    flow.set_value_BC(net.pores("outlet"), 0.0)
    flow.run(solver=openpnm.solvers.ScipySpsolve())
    rate = float(flow.rate(pores=net.pores("inlet"))[0] * unit)
    openpnm.Workspace().close_project(net.project)  # or it would be kept for ever
    return rate
