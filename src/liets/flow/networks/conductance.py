"""Conductances of a network's conduits, and the flow through them, in OpenPNM."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from liets.flow.networks.network import Network

LARGEST_TRIANGLE = np.sqrt(3) / 36 + 1e-5  # shape factor; pnflow's limits
LARGEST_SQUARE = 0.07


def flow_rate(network: Network) -> float:
    """Flow in m³/s, at unit viscosity, for a unit pressure drop from inlet to outlet."""
    arrays = _spanning_part(network.arrays)
    if not len(arrays["throat.conns"]):
        return 0.0
    import openpnm

    # Work in units of a typical throat, because OpenPNM's tolerances are absolute.
    unit = float(np.median(arrays["throat.diameter"]))
    net = openpnm.network.Network(coords=arrays["pore.coords"] / unit, conns=arrays["throat.conns"])
    try:
        net["pore.diameter"], net["throat.diameter"] = (arrays[f"{e}.diameter"] / unit for e in ("pore", "throat"))
        phase = openpnm.phase.Phase(network=net)
        conductance = valvatne_blunt(arrays) / unit**3 if network.method == "maxball" else _pyramids(net)
        phase["throat.hydraulic_conductance"] = conductance
        flow = openpnm.algorithms.StokesFlow(network=net, phase=phase)
        inlet = np.flatnonzero(arrays["pore.inlet"])
        flow.set_value_BC(pores=inlet, values=1.0)
        flow.set_value_BC(pores=np.flatnonzero(arrays["pore.outlet"]), values=0.0)
        flow.run(solver=openpnm.solvers.ScipySpsolve())
        return float(flow.rate(pores=inlet, mode="group")[0]) * unit**3
    finally:
        openpnm.Workspace().close_project(net.project)


def valvatne_blunt(arrays: dict[str, np.ndarray]) -> np.ndarray:
    """Conductances of pore, throat and pore in series (Valvatne and Blunt 2004, Water Resour. Res. 40)."""

    def per_length(element: str) -> np.ndarray:
        shape_factor = arrays[f"{element}.shape_factor"]
        area = (arrays[f"{element}.diameter"] / 2) ** 2 / (4 * shape_factor)
        constant = np.select([shape_factor <= LARGEST_TRIANGLE, shape_factor < LARGEST_SQUARE], [0.6, 0.5623], 0.5)
        return constant * area**2 * shape_factor

    one, two = per_length("pore")[arrays["throat.conns"]].T
    in_pores = arrays["throat.pore1_length"] / one + arrays["throat.pore2_length"] / two
    return 1 / (in_pores + arrays["throat.length"] / per_length("throat"))


def _pyramids(net: Any) -> np.ndarray:
    from openpnm.models.geometry.hydraulic_size_factors import pyramids_and_cuboids

    with np.errstate(divide="ignore"):
        resistances = 1 / pyramids_and_cuboids(net)
    # Where a small pore's centre lies inside a large pore, the model gives it a negative length. If that
    # outweighs the rest the conduit would pump, so it is then left out.
    total = resistances.sum(axis=1)
    return 1 / np.where(total > 0, total, resistances.clip(min=0).sum(axis=1))


def _spanning_part(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The clusters that join the inlet to the outlet."""
    conns, count = arrays["throat.conns"], len(arrays["pore.inlet"])
    if not len(conns):
        return arrays
    cluster = connected_components(coo_array((np.ones(len(conns)), conns.T), (count, count)), directed=False)[1]
    pores = np.isin(cluster, np.intersect1d(cluster[arrays["pore.inlet"]], cluster[arrays["pore.outlet"]]))
    throats = pores[conns[:, 0]]
    part = {name: values[pores if name.startswith("pore.") else throats] for name, values in arrays.items()}
    return part | {"throat.conns": (np.cumsum(pores) - 1)[conns[throats]]}
