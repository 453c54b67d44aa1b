"""A network of OpenPNM, or of PoreSpy's `snow2`, as one of ours. Neither package is imported."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from liets.errors import LietsError, check_choice
from liets.properties.networks import network as exported
from liets.properties.networks.network import AREA, LENGTH_POWER, Network
from liets.properties.networks.snow import conduits
from liets.properties.networks.warnings import warnings_about_network

# The labels of each axis's faces: those of snow2 and of a lattice.
FACES = {
    "x": (("xmin", "xmax"), ("left", "right")),
    "y": (("ymin", "ymax"), ("front", "back")),
    "z": (("zmin", "zmax"), ("bottom", "top")),
}
PEAKS = "throat.global_peak"  # of snow2. Those of the boundary throats lie on the image's faces
WIDEST_THROAT_M = 0.01


def from_openpnm(given: Any, axis: str) -> Network:
    """Return it for flow along `axis`. One that came from `to_openpnm` keeps its own axis and conductances."""
    check_choice("axis", axis, FACES)
    theirs = given if isinstance(given, Mapping) else given.network
    conns, coords = _array(theirs, "throat.conns").astype(np.int64), _array(theirs, "pore.coords")
    if exported.METHOD.removeprefix("param.") in getattr(theirs, "params", ()):
        return _ours(theirs, conns)
    if "pore.phase" in theirs and len(np.unique(theirs["pore.phase"])) > 1:
        raise LietsError("This network has several phases. Give snow2 the pores alone, as a true or false image.")
    diameters = _size(theirs, "pore.diameter", "pore.equivalent_diameter")
    throats = _size(theirs, "throat.diameter", "throat.inscribed_diameter")
    if np.median(throats) > WIDEST_THROAT_M:
        raise LietsError(
            f"This network's throats are {np.median(throats):.3g} wide, which cannot be metres. Give snow2 its "
            "voxel_size, or a lattice its spacing, in metres."
        )
    inlet, outlet = _faces(theirs, axis)
    inscribed = _size(theirs, "pore.inscribed_diameter", "pore.diameter")
    arrays = conduits(coords, inscribed / 2, conns, throats / 2) | {
        "pore.coords": coords,
        "pore.diameter": diameters,
        "pore.volume": _volumes(theirs, conns),
        "pore.inlet": inlet,
        "pore.outlet": outlet,
        AREA: _size(theirs, AREA) if _has(theirs, AREA) else np.pi / 4 * throats**2,
    }
    peaks = _array(theirs, PEAKS) if _has(theirs, PEAKS) else None
    return _in_its_box(arrays, axis, _side_pores(theirs, inlet | outlet), peaks)


def _has(theirs: Any, name: str) -> bool:
    """OpenPNM makes up some missing arrays when they are asked for, so look at its keys."""
    return name in set(theirs.keys())


def _array(theirs: Any, *names: str) -> np.ndarray:
    """Return the first of those that it has."""
    for name in filter(lambda name: _has(theirs, name), names):
        if not np.isfinite(values := np.asarray(theirs[name], float)).all():
            raise LietsError(f"This network's {name} holds NaN or infinity. Give every element a value.")
        return values
    raise LietsError(
        f"This network has no {' or '.join(names)}. Give it a geometry, such as OpenPNM's spheres_and_cylinders."
    )


def _size(theirs: Any, *names: str) -> np.ndarray:
    if not (values := _array(theirs, *names)).size or values.min() <= 0:
        raise LietsError(f"This network's {names[0]} is empty, or not above 0 everywhere. Trim those elements.")
    return values


def _ours(theirs: Any, conns: np.ndarray) -> Network:
    names = *LENGTH_POWER, "pore.shape_factor", "throat.shape_factor"
    arrays = {name: _array(theirs, name) for name in names if _has(theirs, name)} | {"throat.conns": conns}
    arrays |= {name: _array(theirs, name).astype(bool) for name in ("pore.inlet", "pore.outlet")}
    facts = exported.METHOD, exported.AXIS, exported.SIZE, exported.POROSITY, exported.CONNECTED
    network = Network(arrays, *(theirs[name] for name in facts))
    return dataclasses.replace(network, warnings=warnings_about_network(arrays, network.length_m))


def _faces(theirs: Any, axis: str) -> tuple[np.ndarray, np.ndarray]:
    for labels in ("inlet", "outlet"), *FACES[axis]:
        if all(_has(theirs, f"pore.{label}") for label in labels):
            inlet, outlet = (np.asarray(theirs[f"pore.{label}"], bool) for label in labels)
            if inlet.any() and outlet.any() and not (inlet & outlet).any():
                return inlet, outlet
    raise LietsError(
        f"This network has no two faces across {axis}. Label their pores {axis}min and {axis}max, or inlet and outlet. "
        "snow2 does that where it is given a boundary_width."
    )


def _volumes(theirs: Any, conns: np.ndarray) -> np.ndarray:
    """Give each throat's volume to its pores, as a watershed does."""
    if _has(theirs, "pore.region_volume"):
        return _size(theirs, "pore.region_volume")
    volumes = _array(theirs, "pore.volume")
    if not _has(theirs, "throat.volume"):
        return volumes
    return volumes + np.bincount(conns.ravel(), _array(theirs, "throat.volume").clip(0).repeat(2) / 2, len(volumes))


def _side_pores(theirs: Any, at_ends: np.ndarray) -> np.ndarray:
    """Return the boundary pores that lie beyond the four sealed sides, and so are no part of the rock."""
    return np.asarray(theirs["pore.boundary"], bool) & ~at_ends if _has(theirs, "pore.boundary") else at_ends & False


def _in_its_box(arrays: dict[str, np.ndarray], axis: str, at_sides: np.ndarray, peaks: np.ndarray | None) -> Network:
    """Drop the pores `at_sides`. The box is that of the `peaks`, or else runs from face to face."""
    along, coords = "xyz".index(axis), arrays["pore.coords"]
    inner = ~(at_sides | arrays["pore.inlet"] | arrays["pore.outlet"])
    if not inner.any():
        raise LietsError("This network has no pores between its faces. Use a larger one.")
    size = _spread(coords[inner]) if peaks is None else np.ptp(peaks, axis=0)
    faces = np.array([coords[arrays[f"pore.{end}"]].mean(axis=0) for end in ("inlet", "outlet")])
    if not size.all():
        raise LietsError("This network is flat. A flood needs one of three dimensions.")
    if (across := int(np.argmax(np.ptp(faces, axis=0) / size))) != along:
        raise LietsError(f"This network's inlet and outlet lie across {'xyz'[across]}, not {axis}. Give that axis.")
    first, last = faces[:, along]
    bulk = float(size.prod())
    size[along] = abs(last - first) if peaks is None else size[along]
    coords = coords - coords[inner].min(axis=0)
    coords[:, along] = (arrays["pore.coords"][:, along] - (first + last) / 2) * np.sign(last - first) + size[along] / 2
    kept = ~at_sides[arrays["throat.conns"]].any(axis=1)
    arrays = arrays | {"pore.coords": coords, "throat.conns": (np.cumsum(~at_sides) - 1)[arrays["throat.conns"]]}
    arrays = {name: values[~at_sides if name.startswith("pore.") else kept] for name, values in arrays.items()}
    volumes = arrays["pore.volume"] * inner[~at_sides]
    network = Network(arrays, "snow", axis, size.tolist(), float(volumes.sum()) / bulk, 0.0)
    connected = float(volumes[network.on_a_path()].sum()) / bulk
    return dataclasses.replace(
        network, connected_porosity=connected, warnings=warnings_about_network(arrays, network.length_m)
    )


def _spread(coords: np.ndarray) -> np.ndarray:
    """Return the edges of the box that the pores fill. Each edge reaches beyond the last centres by half a gap."""
    counts = np.array([len(np.unique(each.round(12))) for each in coords.T])
    return np.asarray(np.ptp(coords, axis=0) * counts / (counts - 1).clip(1))
