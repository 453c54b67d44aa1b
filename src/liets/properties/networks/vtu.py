"""Networks for ParaView. Lengths are in µm."""

from pathlib import Path

import numpy as np
from pyevtk.hl import unstructuredGridToVTK
from pyevtk.vtk import VtkLine

from liets.properties.networks.network import LENGTH_POWER, Network
from liets.storage.files import atomic


def write_network(network: Network, path: Path) -> None:
    """Write a .vtu file with pores as points and throats as lines."""
    data: dict[str, dict[str, np.ndarray]] = {"pore": {}, "throat": {}}
    for name, values in network.arrays.items():
        if values.ndim == 1:
            element, quantity = name.split(".")
            power = LENGTH_POWER.get(name, 0)
            data[element][quantity + {0: "", 1: "_um", 2: "_um2", 3: "_um3"}[power]] = values * 1e6**power
    x, y, z = np.ascontiguousarray(network.arrays["pore.coords"].T * 1e6)
    conns = network.arrays["throat.conns"]
    lines = conns.ravel(), 2 * np.arange(1, len(conns) + 1), np.full(len(conns), VtkLine.tid, np.uint8)
    with atomic(path) as partial:
        unstructuredGridToVTK(str(partial.with_suffix("")), x, y, z, *lines, data["throat"], data["pore"])
