"""From an image or a file to its network."""

import os
from collections.abc import Mapping
from typing import Any, Protocol

from liets.errors import LietsError, without_effect
from liets.images.volume import Volume
from liets.properties.networks.extraction import extract_network
from liets.properties.networks.files import load_network
from liets.properties.networks.from_openpnm import from_openpnm
from liets.properties.networks.network import Network
from liets.properties.twophase.result import no_path
from liets.properties.twophase.wettability import NETWORKS


class HasNetwork(Protocol):
    """The result of PoreSpy's snow2."""

    network: Mapping[str, Any]


# The last two are an OpenPNM network or that of snow2, and the whole result of snow2.
Rock = Volume | Network | str | os.PathLike[str] | Mapping[str, Any] | HasNetwork


def network_of(rock: Rock, axis: str, method: str | None, threads: int) -> Network:
    """Return a network that a path crosses. One that is given, or in a file, keeps its own axis."""
    if isinstance(rock, Volume):
        network = extract_network(rock, axis, method or NETWORKS[0], "fast", threads)
    else:
        network = _as_given(rock, axis)
        name = rock if isinstance(rock, str | os.PathLike) else "this"
        others = {
            "axis": None if axis in ("x", network.axis) else axis,
            "network": None if method == network.method else method,
        }
        without_effect(others, f"{name} is a {network.method} network for flow along {network.axis}", misleads=True)
    if not network.on_a_path().any():
        raise LietsError(no_path(network.axis))
    return network


def _as_given(rock: Rock, axis: str) -> Network:
    if isinstance(rock, Network):
        return rock
    if isinstance(rock, str | os.PathLike):
        return load_network(rock)
    if not isinstance(rock, Mapping) and not isinstance(getattr(rock, "network", None), Mapping):
        raise LietsError(
            f"relperm takes a Volume, a network or its path, or the result of snow2, not {type(rock).__name__}. For an "
            "array, use liets.Volume."
        )
    return from_openpnm(rock, axis)
