"""The four Statoil files that pnflow reads. Lengths are in metres, and flow is along their x."""

import contextlib
import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from liets.errors import LietsError
from liets.properties.networks.network import Network
from liets.properties.networks.warnings import warnings_about_network
from liets.storage.files import PathLike, atomic

PARTS = ("node1", "node2", "link1", "link2")


def paths(prefix: PathLike) -> list[str]:
    """Return the files that `write` makes."""
    return [f"{prefix}_{part}.dat" for part in PARTS]


def prefix_of(path: PathLike) -> str | None:
    """Return the files' prefix, if `path` is one of the four or what their names start with."""
    text = str(path)
    named = [text.removesuffix(f"_{part}.dat") for part in PARTS if text.endswith(f"_{part}.dat")]
    return named[0] if named else text if Path(paths(text)[0]).exists() and not Path(text).is_file() else None


def read(prefix: PathLike) -> Network:
    """Read the four files.

    Clay's volume counts as sealed pores. Each throat that ends in a reservoir gets a boundary pore there.
    """
    node1, node2, link1, link2 = paths(prefix)
    (count, *size_m), (throats,) = _columns(node1, 4, max_rows=1)[0], _columns(link1, 1, max_rows=1)[0]
    centres, pores = _rows(node1, 4, count, 1)[:, 1:], _rows(node2, 5, count, 0)
    links, lengths = _rows(link1, 5, throats, 1), _rows(link2, 8, throats, 0)
    ends = links[:, 1:3].astype(np.int64)
    if ends.min() < -1 or ends.max() > count or (ends != lengths[:, 1:3]).any():
        raise LietsError(f"The throats of {link1} do not match the other files' pores. Take all four from one network.")
    if min(*size_m, links[:, 3].min()) <= 0 or min(pores[:, 1:].min(), links[:, 4].min(), lengths[:, 6:].min()) < 0:
        raise LietsError(
            f"{prefix} has a size or a throat's radius of 0, or a negative volume or shape. Check the files."
        )
    throat, end = np.nonzero(ends <= 0)
    conns, reservoir = ends - 1, np.r_[np.ones(len(pores)), ends[throat, end]]
    conns[throat, end] = len(pores) + np.arange(len(throat))
    outside = np.outer(reservoir[len(pores) :] == 0, [size_m[0], 0, 0])
    if centres[:, 0].min() < -0.05 * size_m[0] or centres[:, 0].max() > 1.05 * size_m[0]:  # its origin lies elsewhere
        centres[:, 0] += size_m[0] / 2 - (centres[:, 0].min() + centres[:, 0].max()) / 2
    diameters = 2 * np.r_[pores[:, 2].clip(links[:, 3].min()), links[throat, 3]]
    arrays = {
        "pore.coords": np.r_[centres, outside],
        "pore.diameter": diameters,
        "pore.inscribed_diameter": diameters,
        "pore.volume": np.r_[pores[:, 1], np.zeros(len(throat))],
        "pore.shape_factor": np.r_[pores[:, 3], links[throat, 4]].clip(1e-4),
        "pore.inlet": reservoir == -1,
        "pore.outlet": reservoir == 0,
        "throat.conns": conns,
        "throat.diameter": 2 * links[:, 3],
        "throat.shape_factor": links[:, 4].clip(1e-4),
        "throat.pore1_length": lengths[:, 3].clip(0),
        "throat.pore2_length": lengths[:, 4].clip(0),
        "throat.length": lengths[:, 5].clip(1e-6 * links[:, 3]),
        "throat.volume": lengths[:, 6],
    }
    bulk = float(np.prod(size_m))
    porosity = float(pores[:, [1, 4]].sum() + lengths[:, 6:].sum()) / bulk
    if not 0 < porosity <= 1:
        raise LietsError(f"{prefix} has a porosity of {porosity:.3g}. Its sizes and volumes must all be in metres.")
    network = Network(arrays, "statoil", "x", [float(size) for size in size_m], porosity, 0.0)
    crossing = network.on_a_path()
    volume = arrays["pore.volume"][crossing].sum() + arrays["throat.volume"][crossing[conns[:, 0]]].sum()
    warnings = _warnings_about_unit(float(np.median(2 * links[:, 3])), size_m[0]) + warnings_about_network(
        arrays, size_m[0]
    )
    return dataclasses.replace(network, connected_porosity=float(volume) / bulk, warnings=warnings)


def _warnings_about_unit(throat_m: float, length_m: float) -> list[str]:
    """No rock has throats of a millimetre, or of less than an atom, and no scan resolves a sample as long as a foot."""
    if 1e-10 < throat_m < 1e-3 and length_m < 0.3:
        return []
    unit = "micrometres or voxels" if length_m > 20 else "millimetres" if throat_m > 1e-10 else "a unit above a metre"
    return [
        f"The network is {length_m:.4g} m long, with throats of {throat_m:.2g} m, so its lengths look like {unit}. "
        "Statoil files are in metres, and permeability goes with the square of the unit. Convert them."
    ]


def _columns(path: str, count: int, **which: Any) -> np.ndarray:
    try:
        # Blank lines are warned of, and Fortran writes an exponent with a D.
        with (
            catch_warnings(action="ignore", category=UserWarning),
            Path(path).open(encoding="utf-8-sig") as file,
        ):
            lines = (line.replace("D", "E").replace("d", "e") for line in file)
            found = np.loadtxt(lines, usecols=range(count), ndmin=2, **which)
    except (OSError, ValueError) as error:
        raise LietsError(f"Cannot read {path} as a Statoil file ({error}). A network needs all four.") from None
    if not (found.size and np.isfinite(found).all()):
        raise LietsError(f"{path} is empty, or holds NaN. Write the network again.")
    return found


def _rows(path: str, columns: int, count: float, skipped: int) -> np.ndarray:
    found = _columns(path, columns, skiprows=skipped)
    if len(found) != count or (found[:, 0] != np.arange(1, len(found) + 1)).any():
        raise LietsError(f"{path} should have rows 1 to {count:.0f} in order, and has {len(found)}. Is it cut short?")
    return found


def write(network: Network, prefix: PathLike) -> None:
    """Write the four files.

    Boundary pores become the inlet (-1) and outlet (0) reservoirs, and the flow axis swaps with x.
    """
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
