"""Read and write pore networks in the Statoil format of pnflow. Lengths are in metres, and the flow is along x.

A network is four text files. Pores and throats are numbered from 1, and each row starts with that number.

- PREFIX_node1.dat: a line with the number of pores and the sample's size, then each pore's x, y, z and connections.
- PREFIX_node2.dat: each pore's volume, inscribed radius, shape factor and clay volume.
- PREFIX_link1.dat: a line with the number of throats, then each one's two pores, radius, shape factor and total length.
- PREFIX_link2.dat: each throat's two pores, its lengths in them and in itself, its volume and its clay volume.
"""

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
from liets.warning_codes import warning

PARTS = ("node1", "node2", "link1", "link2")
# In place of a pore's number, a throat has one of these where it ends in a reservoir.
INLET = -1
OUTLET = 0


def paths(prefix: PathLike) -> list[str]:
    """Return the paths of the four Statoil files with this prefix: node1, node2, link1 and link2."""
    return [f"{prefix}_{part}.dat" for part in PARTS]


def prefix_of(path: PathLike) -> str | None:
    """Return the prefix of a set of Statoil files, if `path` names one of the four or is their prefix, or else None."""
    text = str(path)
    for part in PARTS:
        if text.endswith(f"_{part}.dat"):
            return text.removesuffix(f"_{part}.dat")
    if Path(paths(text)[0]).exists() and not Path(text).is_file():
        return text
    return None


def read(prefix: PathLike) -> Network:
    """Read a pore network from the four Statoil files with this prefix.

    The clay volume counts towards the porosity, as pores that carry no flow. Each throat that ends in the inlet or
    outlet reservoir gets a boundary pore there.
    """
    node1, node2, link1, link2 = paths(prefix)
    pore_count, *size_m = _read_columns(node1, 4, max_rows=1)[0]
    throat_count = _read_columns(link1, 1, max_rows=1)[0, 0]
    centres = _read_numbered_rows(node1, 4, pore_count, header_lines=1)[:, 1:]
    pores = _read_numbered_rows(node2, 5, pore_count, header_lines=0)
    links = _read_numbered_rows(link1, 5, throat_count, header_lines=1)
    lengths = _read_numbered_rows(link2, 8, throat_count, header_lines=0)
    ends = links[:, 1:3].astype(np.int64)
    throat_radii = links[:, 3]
    throat_shapes = links[:, 4]
    if ends.min() < INLET or ends.max() > pore_count or (ends != lengths[:, 1:3]).any():
        raise LietsError(
            f"The throats of {link1} do not match the pores in the other Statoil files. Take all four files from one "
            "network."
        )
    has_no_size = min(*size_m, throat_radii.min()) <= 0
    if has_no_size or min(pores[:, 1:].min(), throat_shapes.min(), lengths[:, 6:].min()) < 0:
        raise LietsError(
            f"The Statoil network {prefix} has a sample size or a throat's radius of 0 or less, or a negative volume, "
            "pore radius or shape factor. Check the files."
        )

    throat, end = np.nonzero(ends <= OUTLET)
    conns = ends - 1
    conns[throat, end] = len(pores) + np.arange(len(throat))
    reservoir = np.r_[np.ones(len(pores)), ends[throat, end]]  # INLET or OUTLET for a boundary pore, otherwise 1
    boundary_centres = np.outer(reservoir[len(pores) :] == OUTLET, [size_m[0], 0, 0])
    if centres[:, 0].min() < -0.05 * size_m[0] or centres[:, 0].max() > 1.05 * size_m[0]:
        # The files' origin is not on the inlet face, so centre the pores between the two faces.
        centres[:, 0] += size_m[0] / 2 - (centres[:, 0].min() + centres[:, 0].max()) / 2
    diameters = 2 * np.r_[pores[:, 2].clip(throat_radii.min()), throat_radii[throat]]
    arrays = {
        "pore.coords": np.r_[centres, boundary_centres],
        "pore.diameter": diameters,
        "pore.inscribed_diameter": diameters,
        "pore.volume": np.r_[pores[:, 1], np.zeros(len(throat))],
        "pore.shape_factor": np.r_[pores[:, 3], throat_shapes[throat]].clip(1e-4),
        "pore.inlet": reservoir == INLET,
        "pore.outlet": reservoir == OUTLET,
        "throat.conns": conns,
        "throat.diameter": 2 * throat_radii,
        "throat.shape_factor": throat_shapes.clip(1e-4),
        "throat.pore1_length": lengths[:, 3].clip(0),
        "throat.pore2_length": lengths[:, 4].clip(0),
        "throat.length": lengths[:, 5].clip(1e-6 * throat_radii),
        "throat.volume": lengths[:, 6],
    }
    bulk_volume = float(np.prod(size_m))
    porosity = float(pores[:, [1, 4]].sum() + lengths[:, 6:].sum()) / bulk_volume
    if not 0 < porosity <= 1:
        raise LietsError(
            f"The Statoil network {prefix} has a porosity of {porosity:.3g}, which is impossible. Its sizes and "
            "volumes must all be in metres."
        )
    network = Network(arrays, "statoil", "x", [float(size) for size in size_m], porosity, 0.0)
    percolating = network.on_a_path()
    volume = arrays["pore.volume"][percolating].sum() + arrays["throat.volume"][percolating[conns[:, 0]]].sum()
    warnings = _warnings_about_unit(float(np.median(2 * throat_radii)), size_m[0])
    warnings += warnings_about_network(arrays, size_m[0])
    return dataclasses.replace(network, connected_porosity=float(volume) / bulk_volume, warnings=warnings)


def _warnings_about_unit(throat_m: float, length_m: float) -> list[str]:
    """Warn if a network's median throat diameter and length suggest that its files are not in metres.

    No rock has throats as wide as a millimetre or narrower than an atom, and no scan resolves a sample 0.3 m long.
    """
    if 1e-10 < throat_m < 1e-3 and length_m < 0.3:
        return []
    if length_m > 20:
        unit = "micrometres or voxels"
    elif throat_m > 1e-10:
        unit = "millimetres"
    else:
        unit = "a unit above a metre"
    text = (
        f"The network is {length_m:.4g} m long, with throats of {throat_m:.2g} m, so its lengths look like {unit}. "
        "Statoil files must be in metres, and the permeability scales with the square of the unit. Convert the files."
    )
    return [warning("doubtful_unit", text)]


def _read_columns(path: str, count: int, **loadtxt_options: Any) -> np.ndarray:
    """Read the first `count` columns of a Statoil file as a 2D array. Raise unless they hold finite numbers."""
    try:
        # NumPy would warn of blank lines, and Fortran writes an exponent with a D.
        with (
            catch_warnings(action="ignore", category=UserWarning),
            Path(path).open(encoding="utf-8-sig") as file,
        ):
            lines = (line.replace("D", "E").replace("d", "e") for line in file)
            table = np.loadtxt(lines, usecols=range(count), ndmin=2, **loadtxt_options)
    except (OSError, ValueError) as error:
        raise LietsError(
            f"Cannot read {path} as a Statoil file ({error}). A network needs all four files: node1, node2, link1 and "
            "link2."
        ) from None
    if not (table.size and np.isfinite(table).all()):
        raise LietsError(f"The Statoil file {path} is empty, or holds NaN. Write the network again.")
    return table


def _read_numbered_rows(path: str, columns: int, count: float, header_lines: int) -> np.ndarray:
    """Read the first `columns` of a Statoil file's rows. Raise unless the rows are numbered 1 to `count` in order."""
    table = _read_columns(path, columns, skiprows=header_lines)
    if len(table) != count or (table[:, 0] != np.arange(1, len(table) + 1)).any():
        raise LietsError(
            f"The Statoil file {path} should have rows 1 to {count:.0f} in order, and has {len(table)} rows. Check "
            "whether it is cut short."
        )
    return table


def write(network: Network, prefix: PathLike) -> None:
    """Write a pore network as the four Statoil files with this prefix.

    The boundary pores become the inlet and outlet reservoirs, and the axis of flow is swapped with x.
    """
    net = network.arrays
    inner = ~(net["pore.inlet"] | net["pore.outlet"])
    number = np.where(inner, np.cumsum(inner), np.where(net["pore.inlet"], INLET, OUTLET))
    ends = number[net["throat.conns"]].tolist()
    axis = "xyz".index(network.axis)
    order = [0, 1, 2]
    order[0], order[axis] = order[axis], order[0]

    # For each pore's number, the numbers of its neighbours and of the throats that lead to them.
    links: dict[int, list[tuple[int, int]]] = {pore: [] for pore in range(INLET, int(inner.sum()) + 1)}
    link1: list[list[Any]] = [[len(ends)]]
    link2 = []
    for index, (one, two) in enumerate(ends):
        links[one].append((two, index + 1))
        links[two].append((one, index + 1))
        lengths = [net[name][index] for name in ("throat.pore1_length", "throat.pore2_length", "throat.length")]
        radius = net["throat.diameter"][index] / 2
        link1.append([index + 1, one, two, radius, net["throat.shape_factor"][index], sum(lengths)])
        link2.append([index + 1, one, two, *lengths, net["throat.volume"][index], 0])

    node1: list[list[Any]] = [[int(inner.sum()), *np.array(network.size_m)[order]]]
    node2 = []
    for pore, index in enumerate(np.flatnonzero(inner).tolist(), start=1):
        others = [other for other, _ in links[pore]]
        throats = [throat for _, throat in links[pore]]
        position = net["pore.coords"][index, order]
        node1.append([pore, *position, len(others), *others, int(INLET in others), int(OUTLET in others), *throats])
        radius = net["pore.inscribed_diameter"][index] / 2
        node2.append([pore, net["pore.volume"][index], radius, net["pore.shape_factor"][index], 0])

    # None of the four files replaces an older one until all are written.
    with contextlib.ExitStack() as together:
        for path, rows in zip(paths(prefix), (node1, node2, link1, link2), strict=True):
            together.enter_context(atomic(path)).write_text("".join(map(_line, rows)))


def _line(row: Iterable[Any]) -> str:
    return " ".join(str(value) if isinstance(value, int) else f"{value:.7E}" for value in row) + "\n"
