"""A stored network."""

import dataclasses

from liets.files import PathLike
from liets.flow.networks.network import Network
from liets.io.stages import read_arrays, write_arrays


def write_network(network: Network, path: PathLike) -> None:
    """A .npz that `openpnm.io.network_from_porespy(dict(numpy.load(path)))` opens."""
    facts = {item.name: getattr(network, item.name) for item in dataclasses.fields(network)}
    arrays = facts.pop("arrays")
    write_arrays(path, "network", facts, arrays)


def read_network(path: PathLike) -> Network:
    """The network that `write_network` wrote."""
    facts, arrays = read_arrays(path, "network")
    return Network(arrays, **facts)
