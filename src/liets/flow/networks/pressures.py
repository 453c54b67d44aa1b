"""The flow through a network, in OpenPNM."""

import numpy as np

from liets.flow.networks.network import Network


def flow_rate(network: Network, conductance: np.ndarray) -> float:
    """Flow in m³/s, at unit viscosity, for a unit pressure drop from inlet to outlet."""
    arrays, pores = network.arrays, network.on_a_path()
    if not (throats := pores[arrays["throat.conns"][:, 0]]).any():
        return 0.0
    import openpnm

    # Work in units of a typical throat, because OpenPNM's tolerances are absolute.
    unit = float(np.median(arrays["throat.diameter"][throats]))
    conns = np.cumsum(pores)[arrays["throat.conns"][throats]] - 1
    net = openpnm.network.Network(coords=arrays["pore.coords"][pores] / unit, conns=conns)
    try:
        phase = openpnm.phase.Phase(network=net)
        phase["throat.hydraulic_conductance"] = conductance[throats] / unit**3
        flow = openpnm.algorithms.StokesFlow(network=net, phase=phase)
        inlet = np.flatnonzero(arrays["pore.inlet"][pores])
        flow.set_value_BC(pores=inlet, values=1.0)
        flow.set_value_BC(pores=np.flatnonzero(arrays["pore.outlet"][pores]), values=0.0)
        flow.run(solver=openpnm.solvers.ScipySpsolve())
        return float(flow.rate(pores=inlet, mode="group")[0]) * unit**3
    finally:
        openpnm.Workspace().close_project(net.project)
