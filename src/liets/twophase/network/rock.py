"""From an image or a file to its network."""

import os

from liets.catalogue import resolve
from liets.errors import LietsError, without_effect
from liets.flow.networks.extraction import extract_network
from liets.flow.networks.network import Network
from liets.twophase.network.wettability import NETWORKS
from liets.twophase.result import no_path
from liets.volume import Volume


def network_of(rock: Volume | str | os.PathLike[str], axis: str, method: str | None, threads: int) -> Network:
    """Return a network that a path crosses. A file has its own, for its own axis."""
    if isinstance(rock, Volume):
        network = extract_network(rock, axis, method or NETWORKS[0], "fast", threads)
    else:
        network = resolve("liets.io.networks:load_network")(rock)
        others = {
            "axis": None if axis in ("x", network.axis) else axis,
            "network": None if method == network.method else method,
        }
        without_effect(others, f"{rock} is a {network.method} network for flow along {network.axis}", misleads=True)
    if not network.on_a_path().any():
        raise LietsError(no_path(network.axis))
    return network
