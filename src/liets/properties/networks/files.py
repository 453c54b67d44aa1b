"""A stored network."""

import contextlib
import dataclasses

import numpy as np

from liets.errors import LietsError
from liets.properties.networks import statoil
from liets.properties.networks.network import Network, conductances
from liets.storage.files import PathLike
from liets.storage.results import read_arrays, read_facts, write_arrays
from liets.units import VISCOSITY_PA_S

FOR_OPENPNM = ("throat.hydraulic_conductance", "pore.on_a_path")


def write_network(network: Network, path: PathLike) -> list[str]:
    """Write a .npz of its arrays, as OpenPNM takes them, with the conductances for water. Returns its `health`."""
    facts = {item.name: getattr(network, item.name) for item in dataclasses.fields(network)}
    derived = dict(zip(FOR_OPENPNM, (conductances(network) / VISCOSITY_PA_S, network.on_a_path()), strict=True))
    arrays = facts.pop("arrays") | derived
    findings = health(network)
    write_arrays(path, "network", facts | {"health": findings}, arrays)
    return findings


def read_network(path: PathLike) -> Network:
    """Return the network that `write_network` wrote."""
    facts, arrays = read_arrays(path, "network")
    facts.pop("health", None)
    return Network({name: values for name, values in arrays.items() if name not in FOR_OPENPNM}, **facts)


def files_of_network(path: PathLike) -> list[str]:
    """List the files that `load_network` would read, which are none if `path` is no network."""
    if prefix := statoil.prefix_of(path):
        return statoil.paths(prefix)
    with contextlib.suppress(LietsError):
        if str(path).endswith(".npz") and read_facts(path, "network"):
            return [str(path)]
    return []


def load_network(path: PathLike) -> Network:
    """Read a network from our own file, or from Statoil files."""
    return statoil.read(prefix) if (prefix := statoil.prefix_of(path)) else read_network(path)


def health(network: Network) -> list[str]:
    """Return what OpenPNM's health check will find, and why."""
    conns, sizes, findings = network.arrays["throat.conns"], np.bincount(network.clusters), []
    if len(sizes) > 1:
        findings.append(
            f"OpenPNM's health check will list isolated or disconnected pores: the rock has {len(sizes)} separate "
            f"clusters, and {np.count_nonzero(~network.on_a_path())} pores on no path across it. They are kept for "
            "their volume. Before solving, trim those where pore.on_a_path is false."
        )
    if repeated := len(conns) - len(np.unique(conns, axis=0)):
        findings.append(f"OpenPNM's health check will list {repeated} duplicate throats. They are paths side by side.")
    return findings
