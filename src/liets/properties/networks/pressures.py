"""Solve for steady single-phase flow through a pore network.

The flow from pore i to pore j is g_ij (p_i - p_j), where g_ij is the conduit's hydraulic conductance. Mass is conserved
in each inner pore, so the sum over j of g_ij (p_i - p_j) is 0. The inlet pores are held at pressure 1, and the outlet
pores at 0.
"""

import numpy as np

from liets.properties.networks.laplacian import Graph
from liets.properties.networks.network import Network


def graph_between(conns: np.ndarray, inlet: np.ndarray, outlet: np.ndarray) -> Graph:
    """Build the solver's graph of the throats `conns`, with the `inlet` pores and the `outlet` pores each as one node.

    `inlet` and `outlet` are boolean masks of the pores. The other pores keep their order, and are numbered from 0.
    """
    inner = ~(inlet | outlet)
    count = int(np.count_nonzero(inner))
    return Graph(np.where(inner, np.cumsum(inner) - 1, count + outlet)[conns], count)


def flow_rate(network: Network, conductance: np.ndarray) -> float:
    """Return the flow rate through a network in m³/s, for a viscosity of 1 Pa s and a pressure drop of 1 Pa.

    `conductance` is the hydraulic conductance of each throat's conduit, in m³.
    """
    arrays = network.arrays
    graph = graph_between(arrays["throat.conns"], arrays["pore.inlet"], arrays["pore.outlet"])
    return graph.conductance(conductance, tolerance=1e-13)


def flow_rate_by_openpnm(network: Network, conductance: np.ndarray) -> float:
    """Return the flow rate through a network in m³/s, for 1 Pa s and a drop of 1 Pa, by OpenPNM's `StokesFlow`.

    `conductance` is the hydraulic conductance of each throat's conduit, in m³.
    """
    if not network.on_a_path().any():
        return 0.0
    net = network.to_openpnm()
    import openpnm

    percolating = conductance[network.on_a_path()[network.arrays["throat.conns"][:, 0]]]
    # In m³ the conductances are so small that OpenPNM's test of convergence would mean nothing, so they are rescaled.
    unit = np.median(percolating)
    phase = openpnm.phase.Phase(network=net)
    phase["throat.hydraulic_conductance"] = percolating / unit
    flow = openpnm.algorithms.StokesFlow(network=net, phase=phase)
    flow.set_value_BC(net.pores("inlet"), 1.0)
    flow.set_value_BC(net.pores("outlet"), 0.0)
    flow.run(solver=openpnm.solvers.ScipySpsolve())
    rate = float(flow.rate(pores=net.pores("inlet"))[0] * unit)
    openpnm.Workspace().close_project(net.project)  # or the workspace would keep the network in memory for ever
    return rate
