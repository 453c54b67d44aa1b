"""Our networks as OpenPNM's, and OpenPNM as their solver."""

from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.optional import require
from liets.properties.networks.conductance import conductances, diffusive_conductances
from liets.properties.networks.network import Network

# The parameters of an exported network, by which it can come back whole.
METHOD, AXIS, SIZE, POROSITY, CONNECTED = (
    f"param.{name}" for name in ("liets_method", "axis", "size_m", "porosity", "connected_porosity")
)


def to_openpnm(network: Network) -> Any:
    """Do what `Network.to_openpnm` describes."""
    require("openpnm", "The exchange with OpenPNM")
    import openpnm

    pores, arrays = network.on_a_path(), network.arrays
    if not pores.any():
        raise LietsError(f"No path crosses the rock along {network.axis}, so OpenPNM has no network. Try another axis.")
    throats = pores[arrays["throat.conns"][:, 0]]
    arrays = arrays | {
        "throat.conns": (np.cumsum(pores) - 1)[arrays["throat.conns"]],
        "throat.hydraulic_size_factors": conductances(network),
        "throat.diffusive_size_factors": diffusive_conductances(network),
    }
    theirs = openpnm.network.Network()
    theirs.update({name: values[pores if name.startswith("pore.") else throats] for name, values in arrays.items()})
    facts = network.method, network.axis, network.size_m, network.porosity, network.connected_porosity
    for name, value in zip((METHOD, AXIS, SIZE, POROSITY, CONNECTED), facts, strict=True):
        theirs[name] = value
    return theirs


def flow_rate(network: Network, conductance: np.ndarray) -> float:
    """Return what `liets.properties.networks.pressures.flow_rate` does, by OpenPNM's own algorithm."""
    if not network.on_a_path().any():
        return 0.0
    net = to_openpnm(network)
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
