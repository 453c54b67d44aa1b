"""VTK files for ParaView. Lengths are in µm."""

from pathlib import Path

import numpy as np
from pyevtk.hl import imageToVTK, unstructuredGridToVTK
from pyevtk.vtk import VtkLine

from liets.flow.networks.network import LENGTH_POWER, Network
from liets.io.files import atomic


def write_image(path: Path, voxel_size_um: float, fields: dict[str, np.ndarray]) -> None:
    """A .vti file of fields indexed (z, y, x), with a last axis of three for a vector."""
    cells = {
        name: values.T if values.ndim == 3 else tuple(np.asfortranarray(part) for part in values.T)
        for name, values in fields.items()
    }
    with atomic(path.with_suffix(".vti")) as partial:
        imageToVTK(str(partial.with_suffix("")), spacing=(voxel_size_um,) * 3, cellData=cells)


def write_network(network: Network, path: Path) -> None:
    """A .vtu file with pores as points and throats as lines."""
    data: dict[str, dict[str, np.ndarray]] = {"pore": {}, "throat": {}}
    for name, values in network.arrays.items():
        if values.ndim == 1:
            element, quantity = name.split(".")
            power = LENGTH_POWER.get(name, 0)
            data[element][quantity + {0: "", 1: "_um", 3: "_um3"}[power]] = values * 1e6**power
    x, y, z = np.ascontiguousarray(network.arrays["pore.coords"].T * 1e6)
    conns = network.arrays["throat.conns"]
    lines = conns.ravel(), 2 * np.arange(1, len(conns) + 1), np.full(len(conns), VtkLine.tid, np.uint8)
    with atomic(path) as partial:
        unstructuredGridToVTK(str(partial.with_suffix("")), x, y, z, *lines, data["throat"], data["pore"])
