"""Convert a network of OpenPNM, or of PoreSpy's `snow2`, to a liets `Network`, without importing either package."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from liets.errors import LietsError, check_choice
from liets.properties.networks.network import AREA, LENGTH_POWER, METHOD_PARAMETER, OPENPNM_PARAMETERS, Network
from liets.properties.networks.snow import conduits
from liets.properties.networks.warnings import warnings_about_network

# The labels of the pores on the two faces of each axis: first as snow2 names them, then as OpenPNM's lattices do.
FACES = {
    "x": (("xmin", "xmax"), ("left", "right")),
    "y": (("ymin", "ymax"), ("front", "back")),
    "z": (("zmin", "zmax"), ("bottom", "top")),
}
# The widest point of each of snow2's throats. The peaks of the boundary throats lie on the image's faces.
PEAKS = "throat.global_peak"
WIDEST_THROAT_M = 0.01  # a larger median diameter means that the network's lengths are not in metres


def from_openpnm(given: Any, axis: str) -> Network:
    """Convert an OpenPNM network, or the result of PoreSpy's `snow2`, to a `Network` for flow along `axis`.

    Lengths must be in metres. A network that `Network.to_openpnm` made keeps its own axis and conductances. Any other
    network gets the conduit shapes of a SNOW network.
    """
    check_choice("axis", axis, FACES)
    source = given if isinstance(given, Mapping) else given.network
    conns = _array(source, "throat.conns").astype(np.int64)
    coords = _array(source, "pore.coords")
    if METHOD_PARAMETER.removeprefix("param.") in getattr(source, "params", ()):
        return _restore_exported(source, conns)
    if "pore.phase" in source and len(np.unique(source["pore.phase"])) > 1:
        raise LietsError(
            "The network has pores of several phases. Extract it again, and give snow2 a boolean image of the pore "
            "space alone."
        )
    pore_diameters = _positive_array(source, "pore.diameter", "pore.equivalent_diameter")
    throat_diameters = _positive_array(source, "throat.diameter", "throat.inscribed_diameter")
    if np.median(throat_diameters) > WIDEST_THROAT_M:
        raise LietsError(
            f"The network's median throat diameter is {np.median(throat_diameters):.3g}, so its lengths cannot be "
            "metres. Give snow2 its voxel_size, or an OpenPNM lattice its spacing, in metres."
        )
    inlet, outlet = _inlet_and_outlet(source, axis)
    inscribed = _positive_array(source, "pore.inscribed_diameter", "pore.diameter")
    arrays = conduits(coords, inscribed / 2, conns, throat_diameters / 2) | {
        "pore.coords": coords,
        "pore.diameter": pore_diameters,
        "pore.volume": _pore_volumes(source, conns),
        "pore.inlet": inlet,
        "pore.outlet": outlet,
        AREA: _positive_array(source, AREA) if _has(source, AREA) else np.pi / 4 * throat_diameters**2,
    }
    peaks = _array(source, PEAKS) if _has(source, PEAKS) else None
    return _boxed_network(arrays, axis, _side_pores(source, inlet | outlet), peaks)


def _has(source: Any, name: str) -> bool:
    """Tell whether an OpenPNM network stores the array `name`.

    Only its keys can tell, since OpenPNM makes up some missing arrays when they are asked for.
    """
    return name in set(source.keys())


def _array(source: Any, *names: str) -> np.ndarray:
    """Return, as floats, the first of the named arrays that the network `source` has. Raise if it is not finite."""
    for name in names:
        if _has(source, name):
            values = np.asarray(source[name], float)
            if not np.isfinite(values).all():
                raise LietsError(f"The network's {name} holds NaN or infinity. Give every pore and throat a value.")
            return values
    raise LietsError(
        f"The network has no {' or '.join(names)}. Add geometry models to it, such as OpenPNM's spheres_and_cylinders."
    )


def _positive_array(source: Any, *names: str) -> np.ndarray:
    """Return the first of the named arrays that the network `source` has. Raise unless all its values are above 0."""
    values = _array(source, *names)
    if not values.size or values.min() <= 0:
        raise LietsError(
            f"The network's {names[0]} is empty, or not above 0 everywhere. Trim the pores or throats that have no"
            " size."
        )
    return values


def _restore_exported(source: Any, conns: np.ndarray) -> Network:
    """Convert an OpenPNM network that `Network.to_openpnm` made back to a `Network`, with its method, axis and size."""
    names = (*LENGTH_POWER, "pore.shape_factor", "throat.shape_factor")
    arrays = {name: _array(source, name) for name in names if _has(source, name)} | {"throat.conns": conns}
    arrays |= {name: _array(source, name).astype(bool) for name in ("pore.inlet", "pore.outlet")}
    network = Network(arrays, **{attribute: source[name] for attribute, name in OPENPNM_PARAMETERS.items()})
    return dataclasses.replace(network, warnings=warnings_about_network(arrays, network.length_m))


def _inlet_and_outlet(source: Any, axis: str) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of a network's inlet and outlet pores: those labelled so, or else those on the faces of `axis`."""
    for labels in ("inlet", "outlet"), *FACES[axis]:
        if all(_has(source, f"pore.{label}") for label in labels):
            inlet, outlet = (np.asarray(source[f"pore.{label}"], bool) for label in labels)
            if inlet.any() and outlet.any() and not (inlet & outlet).any():
                return inlet, outlet
    raise LietsError(
        f"The network has no labelled inlet and outlet for flow along {axis}. Label the pores on those two faces "
        f"{axis}min and {axis}max, or inlet and outlet. PoreSpy's snow2 does so if it is given a boundary_width."
    )


def _pore_volumes(source: Any, conns: np.ndarray) -> np.ndarray:
    """Return each pore's volume including half of each of its throats, as the regions of a watershed would have it."""
    if _has(source, "pore.region_volume"):
        return _positive_array(source, "pore.region_volume")
    volumes = _array(source, "pore.volume")
    if not _has(source, "throat.volume"):
        return volumes
    return volumes + np.bincount(conns.ravel(), _array(source, "throat.volume").clip(0).repeat(2) / 2, len(volumes))


def _side_pores(source: Any, at_ends: np.ndarray) -> np.ndarray:
    """Return a mask of the boundary pores beyond the four sealed sides, which are no part of the rock.

    `at_ends` marks the inlet and outlet pores.
    """
    if not _has(source, "pore.boundary"):
        return np.zeros_like(at_ends)
    return np.asarray(np.asarray(source["pore.boundary"], bool) & ~at_ends)


def _boxed_network(arrays: dict[str, np.ndarray], axis: str, at_sides: np.ndarray, peaks: np.ndarray | None) -> Network:
    """Make a `Network` of imported arrays: work out the sample's size and porosity, and put the inlet face at 0.

    The pores that `at_sides` marks are dropped, with their throats. The sample is the bounding box of the throats'
    `peaks` if the network has them. Otherwise it is the box that the inner pores fill, with its length along `axis`
    taken from the inlet pores to the outlet pores.
    """
    along = "xyz".index(axis)
    coords = arrays["pore.coords"]
    inner = ~(at_sides | arrays["pore.inlet"] | arrays["pore.outlet"])
    if not inner.any():
        raise LietsError("The network has no pores between its inlet and outlet faces. Use a larger network.")
    size = _box_edges(coords[inner]) if peaks is None else np.ptp(peaks, axis=0)
    face_centres = np.array([coords[arrays[f"pore.{end}"]].mean(axis=0) for end in ("inlet", "outlet")])
    if not size.all():
        raise LietsError("The network is flat, and a two-phase flood needs a three-dimensional network.")
    labelled_axis = "xyz"[int(np.argmax(np.ptp(face_centres, axis=0) / size))]
    if labelled_axis != axis:
        raise LietsError(
            f"The network's inlet and outlet lie across {labelled_axis}, not {axis}. Use `axis: {labelled_axis}`."
        )
    inlet_at, outlet_at = face_centres[:, along]
    bulk_volume = float(size.prod())
    if peaks is None:
        size[along] = abs(outlet_at - inlet_at)

    shifted = coords - coords[inner].min(axis=0)
    from_middle = coords[:, along] - (inlet_at + outlet_at) / 2
    shifted[:, along] = from_middle * np.sign(outlet_at - inlet_at) + size[along] / 2
    kept_pores = ~at_sides
    kept_throats = ~at_sides[arrays["throat.conns"]].any(axis=1)
    arrays = arrays | {"pore.coords": shifted, "throat.conns": (np.cumsum(kept_pores) - 1)[arrays["throat.conns"]]}
    arrays = {name: values[kept_pores if name.startswith("pore.") else kept_throats] for name, values in arrays.items()}

    volumes = arrays["pore.volume"] * inner[kept_pores]
    network = Network(arrays, "snow", axis, size.tolist(), float(volumes.sum()) / bulk_volume, 0.0)
    connected = float(volumes[network.on_a_path()].sum()) / bulk_volume
    return dataclasses.replace(
        network, connected_porosity=connected, warnings=warnings_about_network(arrays, network.length_m)
    )


def _box_edges(coords: np.ndarray) -> np.ndarray:
    """Return the edge lengths of the box that pores at these coordinates fill.

    The box reaches beyond the outermost pores by half the mean gap between distinct coordinates, as in a lattice.
    """
    counts = np.array([len(np.unique(each.round(12))) for each in coords.T])
    return np.asarray(np.ptp(coords, axis=0) * counts / (counts - 1).clip(1))
