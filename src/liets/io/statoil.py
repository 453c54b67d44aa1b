"""The four Statoil files that pnflow reads. Lengths are in metres, and flow is along their x."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from liets.files import PathLike, atomic
from liets.flow.networks.network import Network

PARTS = ("node1", "node2", "link1", "link2")


def paths(prefix: PathLike) -> list[str]:
    """The files that `write` makes."""
    return [f"{prefix}_{part}.dat" for part in PARTS]


def write(network: Network, prefix: PathLike) -> None:
    """Boundary pores become the inlet (-1) and outlet (0) reservoirs, and the flow axis swaps with x."""
    net = network.arrays
    inner = ~(net["pore.inlet"] | net["pore.outlet"])
    number = np.where(inner, np.cumsum(inner), np.where(net["pore.inlet"], -1, 0))
    ends = number[net["throat.conns"]].tolist()
    order, axis = [0, 1, 2], "xyz".index(network.axis)
    order[0], order[axis] = axis, 0

    links: dict[int, list[tuple[int, int]]] = {pore: [] for pore in range(-1, int(inner.sum()) + 1)}
    link1: list[list[Any]] = [[len(ends)]]
    link2 = []
    for index, (one, two) in enumerate(ends):
        links[one].append((two, index + 1))
        links[two].append((one, index + 1))
        lengths = [net[f"throat.{part}length"][index] for part in ("pore1_", "pore2_", "")]
        radius, shape_factor = net["throat.diameter"][index] / 2, net["throat.shape_factor"][index]
        link1.append([index + 1, one, two, radius, shape_factor, sum(lengths)])
        link2.append([index + 1, one, two, *lengths, net["throat.volume"][index], 0])

    node1: list[list[Any]] = [[int(inner.sum()), *np.array(network.size_m)[order]]]
    node2 = []
    for pore, index in enumerate(np.flatnonzero(inner).tolist(), start=1):
        others, throats = [other for other, _ in links[pore]], [throat for _, throat in links[pore]]
        position = net["pore.coords"][index, order]
        node1.append([pore, *position, len(others), *others, int(-1 in others), int(0 in others), *throats])
        radius = net["pore.inscribed_diameter"][index] / 2
        node2.append([pore, net["pore.volume"][index], radius, net["pore.shape_factor"][index], 0])

    with contextlib.ExitStack() as together:
        for path, rows in zip(paths(prefix), (node1, node2, link1, link2), strict=True):
            together.enter_context(atomic(path)).write_text("".join(map(_line, rows)))


def _line(row: Iterable[Any]) -> str:
    return " ".join(str(value) if isinstance(value, int) else f"{value:.7E}" for value in row) + "\n"
