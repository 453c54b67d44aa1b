"""Read and write pore networks: as a .npz file that OpenPNM can take, and as a .vtu file for ParaView."""

import contextlib
import dataclasses
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.properties.networks import statoil
from liets.properties.networks.network import LENGTH_POWER, Network, conductances
from liets.storage.files import PathLike, atomic
from liets.storage.results import read_arrays, read_facts, write_arrays
from liets.units import VISCOSITY_PA_S

# These arrays are stored for users of OpenPNM. They follow from the others, so they are dropped on reading.
HYDRAULIC_CONDUCTANCE = "throat.hydraulic_conductance"
ON_A_PATH = "pore.on_a_path"
UNIT_SUFFIXES = {0: "", 1: "_um", 2: "_um2", 3: "_um3"}  # of the arrays in a .vtu file, by their power of length


def write_network(network: Network, path: PathLike) -> list[str]:
    """Write a network as a .npz file, under OpenPNM's names, with the throats' hydraulic conductances for water.

    Return notes on what OpenPNM's health check will report about the network. The file stores those notes too.
    """
    facts = {item.name: getattr(network, item.name) for item in dataclasses.fields(network)}
    derived = {HYDRAULIC_CONDUCTANCE: conductances(network) / VISCOSITY_PA_S, ON_A_PATH: network.on_a_path()}
    arrays = facts.pop("arrays") | derived
    notes = health_notes(network)
    write_arrays(path, "network", facts | {"health": notes}, arrays)
    return notes


def read_network(path: PathLike) -> Network:
    """Read a pore network from a .npz file that `write_network` wrote."""
    facts, stored = read_arrays(path, "network")
    facts.pop("health", None)
    arrays = {name: values for name, values in stored.items() if name not in (HYDRAULIC_CONDUCTANCE, ON_A_PATH)}
    return Network(arrays, **facts)


def files_of_network(path: PathLike) -> list[str]:
    """List the files of the pore network at `path`: four Statoil files, one .npz, or none if `path` is no network."""
    prefix = statoil.prefix_of(path)
    if prefix:
        return statoil.paths(prefix)
    with contextlib.suppress(LietsError):
        if str(path).endswith(".npz") and read_facts(path, "network"):
            return [str(path)]
    return []


def load_network(path: PathLike) -> Network:
    """Read a pore network from a .npz file that liets wrote, or from Statoil files, given one or their prefix."""
    prefix = statoil.prefix_of(path)
    return statoil.read(prefix) if prefix else read_network(path)


def health_notes(network: Network) -> list[str]:
    """Explain the disconnected pores and the duplicate throats that OpenPNM's health check will find in a network."""
    notes = []
    clusters = len(np.bincount(network.clusters))
    if clusters > 1:
        notes.append(
            f"OpenPNM's health check will list isolated or disconnected pores: the rock has {clusters} separate "
            f"clusters, and {np.count_nonzero(~network.on_a_path())} pores lie on no path from inlet to outlet. Those "
            "pores are kept for their volume. Before solving in OpenPNM, trim the pores where pore.on_a_path is false."
        )
    conns = network.arrays["throat.conns"]
    duplicates = len(conns) - len(np.unique(conns, axis=0))
    if duplicates:
        notes.append(
            f"OpenPNM's health check will list {duplicates} duplicate throats. They are real, parallel paths between "
            "the same two pores."
        )
    return notes


def write_vtu(network: Network, path: PathLike) -> None:
    """Write a network as a .vtu file for ParaView, with pores as points, throats as lines, and lengths in µm."""
    from pyevtk.hl import unstructuredGridToVTK
    from pyevtk.vtk import VtkLine

    data: dict[str, dict[str, np.ndarray]] = {"pore": {}, "throat": {}}
    for name, values in network.arrays.items():
        if values.ndim == 1:
            element, quantity = name.split(".")
            power = LENGTH_POWER.get(name, 0)
            data[element][quantity + UNIT_SUFFIXES[power]] = values * 1e6**power
    x, y, z = np.ascontiguousarray(network.arrays["pore.coords"].T * 1e6)
    conns = network.arrays["throat.conns"]
    offsets = 2 * np.arange(1, len(conns) + 1)
    cell_types = np.full(len(conns), VtkLine.tid, np.uint8)
    with atomic(Path(path)) as partial:
        stem = str(partial.with_suffix(""))  # pyevtk adds the suffix
        unstructuredGridToVTK(stem, x, y, z, conns.ravel(), offsets, cell_types, data["throat"], data["pore"])
