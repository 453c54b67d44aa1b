"""Conductances of a network's conduits of pore, throat and pore, in m³ at unit viscosity."""

from collections.abc import Callable

import numpy as np

from liets.properties.networks.network import Network

LARGEST_TRIANGLE = np.sqrt(3) / 36 + 1e-5  # shape factor; pnflow's limits
LARGEST_SQUARE = 0.07


def conductances(network: Network) -> np.ndarray:
    """Return each throat's conductance, by the conventions of the network's method."""
    return np.asarray(1 / resistances(network).sum(axis=1))


def resistances(network: Network) -> np.ndarray:
    """Return the resistances of each conduit's first pore, second pore and throat."""
    if network.method == "snow":
        return _pyramids(network.arrays)
    return _ducts(network.arrays, keeps_areas=network.method == "ball")


def diffusive_conductances(network: Network) -> np.ndarray:
    """Return each conduit's area over its length, in m, for the same shapes."""
    arrays = network.arrays
    if network.method == "snow":
        ends, throat, lengths, in_throat = _pyramid_sizes(arrays)
        parts = _without_pumps(np.hstack([lengths / (ends * throat), in_throat / throat**2]))
    else:
        parts = _along_ducts(arrays, lambda diameter, shape_factor: (diameter / 2) ** 2 / (4 * shape_factor))
    return np.asarray(1 / parts.sum(axis=1))


def as_pnflow(network: Network) -> np.ndarray:
    """Return the conductances that pnflow would take, whatever the network's method."""
    return np.asarray(1 / _ducts(network.arrays).sum(axis=1))


def idealised(shape_factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each section's shape factor G as a triangle, square or circle, and the c in its conductance c A² G."""
    shapes = [shape_factors <= LARGEST_TRIANGLE, shape_factors < LARGEST_SQUARE]
    return np.select(shapes, [shape_factors, 1 / 16], 1 / (4 * np.pi)), np.select(shapes, [0.6, 0.5623], 0.5)


def _ducts(arrays: dict[str, np.ndarray], keeps_areas: bool = False) -> np.ndarray:
    """Return the resistances of Valvatne and Blunt (2004, Water Resour. Res. 40). Boundary pores have none.

    Unless it `keeps_areas`, a duct that is rounder than any triangle becomes an exact square or circle, as in pnflow.
    That takes 28% off one that is only a little rounder.
    """

    def per_length(diameter: np.ndarray, shape_factor: np.ndarray) -> np.ndarray:
        ideal, constant = idealised(shape_factor)
        shape_factor = shape_factor if keeps_areas else ideal
        area = (diameter / 2) ** 2 / (4 * shape_factor)
        return np.asarray(constant * area**2 * shape_factor)

    return _along_ducts(arrays, per_length)


def _along_ducts(
    arrays: dict[str, np.ndarray], per_length: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return resistances, from the conductance of a unit length of a given diameter and shape factor."""
    inner = ~(arrays["pore.inlet"] | arrays["pore.outlet"])
    in_pore = inner / per_length(arrays["pore.inscribed_diameter"], arrays["pore.shape_factor"])
    one, two = in_pore[arrays["throat.conns"]].T
    in_throat = arrays["throat.length"] / per_length(arrays["throat.diameter"], arrays["throat.shape_factor"])
    return np.column_stack([arrays["throat.pore1_length"] * one, arrays["throat.pore2_length"] * two, in_throat])


def _pyramids(arrays: dict[str, np.ndarray]) -> np.ndarray:
    """Return resistances by OpenPNM's model `pyramids_and_cuboids`, without the seconds that it takes to load.

    A square duct of side D resists by 8 pi² / (3 D⁴) for each length. In a pore, D tapers to the throat's.
    """
    ends, throat, lengths, in_throat = _pyramid_sizes(arrays)
    in_pores = lengths / 3 * (1 / (ends * throat**3) + 1 / (ends * throat) ** 2 + 1 / (ends**3 * throat))
    return _without_pumps(8 * np.pi**2 / 3 * np.hstack([in_pores, in_throat / throat**4]))


def _pyramid_sizes(arrays: dict[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """Return the diameters of each conduit's pores and of its throat, and then the lengths of the same."""
    ends, throat = arrays["pore.diameter"][arrays["throat.conns"]], arrays["throat.diameter"][:, None]
    spacing = np.linalg.norm(np.diff(arrays["pore.coords"][arrays["throat.conns"]], axis=1), axis=2).clip(1e-9 * throat)
    to_where_spheres_meet = spacing / 2 + (ends**2 - ends[:, ::-1] ** 2) / (8 * spacing)
    lengths = np.where(ends.mean(axis=1, keepdims=True) > spacing, to_where_spheres_meet, ends / 2)
    return ends, throat, lengths, (spacing - lengths.sum(axis=1, keepdims=True)).clip(0)


def _without_pumps(parts: np.ndarray) -> np.ndarray:
    """Where a small pore's centre lies inside a large pore, the model gives it a negative length.

    That comes off the rest, unless it outweighs them: the conduit would pump.
    """
    total, kept = parts.sum(axis=1, keepdims=True), parts.clip(min=0)
    return np.asarray(kept * np.where(total > 0, total / kept.sum(axis=1, keepdims=True), 1))
