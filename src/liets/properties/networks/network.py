"""The one network type."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.images.volume import Volume
from liets.jit.kernels import kernel
from liets.optional import require
from liets.solvers.groups import join, number_trees

AREA = "throat.cross_sectional_area"  # SNOW measures it, in place of a shape factor
# The power of length in each array that has a unit.
LENGTH_POWER = {
    "pore.coords": 1,
    "pore.diameter": 1,
    "pore.inscribed_diameter": 1,
    "pore.volume": 3,
    "throat.diameter": 1,
    "throat.length": 1,
    "throat.pore1_length": 1,
    "throat.pore2_length": 1,
    "throat.volume": 3,
    AREA: 2,
}


@dataclass(frozen=True)
class Network:
    """The pores and throats of a rock, for flow along one axis.

    Attributes
    ----------
    arrays
        Under OpenPNM's names, in metres, with coordinates (x, y, z). ``pore.inlet`` and ``pore.outlet`` mark the
        boundary pores across the axis. Pores that lie on no path are among them.
    method, axis, size_m
        How it was extracted, and the edges of the rock along x, y and z.
    porosity, connected_porosity, critical_diameter_um
        Of the image, as in `Permeability`.
    warnings
        About the image and the network.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> liets.network(rock).arrays["throat.conns"].shape[1]
    2
    """

    arrays: dict[str, np.ndarray] = field(repr=False)
    method: str
    axis: str
    size_m: list[float]
    porosity: float
    connected_porosity: float
    warnings: list[str] = field(default_factory=list)
    critical_diameter_um: float | None = None

    @classmethod
    def from_voxels(
        cls,
        arrays: dict[str, np.ndarray],
        method: str,
        axis: str,
        volume: Volume,
        connected_porosity: float,
        warnings: list[str],
        critical_um: float | None,
    ) -> "Network":
        """Scale `arrays`, which are in voxels of `volume`."""
        voxel_m = volume.voxel_size_um * 1e-6
        scaled = arrays | {
            name: arrays[name] * voxel_m**power for name, power in LENGTH_POWER.items() if name in arrays
        }
        size_m = [n * voxel_m for n in volume.shape]
        return cls(scaled, method, axis, size_m, volume.porosity, connected_porosity, warnings, critical_um)

    def to_openpnm(self) -> Any:
        """Return the pores on a path as an OpenPNM network, ready for its flow, diffusion and drainage.

        Its size factors give our conductances, and its faces are labelled ``inlet`` and ``outlet``. The rock's edges
        are its ``param.size_m``.
        """
        return _as_openpnm(self)

    @property
    def length_m(self) -> float:
        """The rock's edge along the flow."""
        return self.size_m["xyz".index(self.axis)]

    @cached_property
    def clusters(self) -> np.ndarray:
        """The number of each pore's cluster."""
        clusters = np.arange(len(self.arrays["pore.inlet"]))
        conns = np.ascontiguousarray(self.arrays["throat.conns"], np.int64).reshape(-1, 2)
        if conns.size and not 0 <= conns.min() <= conns.max() < len(clusters):
            raise LietsError("A throat of this network ends at a pore that it does not have. Extract it again.")
        _number_clusters(conns, clusters)
        return clusters

    def on_a_path(self) -> np.ndarray:
        """Return the pores of the clusters that join the inlet to the outlet."""
        cluster = self.clusters
        return np.isin(cluster, np.intersect1d(cluster[self.arrays["pore.inlet"]], cluster[self.arrays["pore.outlet"]]))

    @staticmethod
    def no_arrays() -> dict[str, np.ndarray]:
        """Return the arrays of a network without pores."""
        arrays = {name: np.zeros(0) for name in (*LENGTH_POWER, "pore.shape_factor", "throat.shape_factor")}
        flags = {name: np.zeros(0, bool) for name in ("pore.inlet", "pore.outlet")}
        return arrays | flags | {"pore.coords": np.zeros((0, 3)), "throat.conns": np.zeros((0, 2), np.int64)}


@kernel
def _number_clusters(conns: np.ndarray, clusters: np.ndarray) -> None:
    """Number the clusters by their first pores. SciPy takes longer to load than this takes on any network."""
    for throat in range(len(conns)):
        join(clusters, conns[throat, 0], conns[throat, 1])
    number_trees(clusters, 0, len(clusters))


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


# The parameters of an exported network, by which it can come back whole.
METHOD, AXIS, SIZE, POROSITY, CONNECTED = (
    f"param.{name}" for name in ("liets_method", "axis", "size_m", "porosity", "connected_porosity")
)


def _as_openpnm(network: Network) -> Any:
    """Copy the pores on a path, and their throats, into a new OpenPNM network."""
    require("openpnm", "The exchange with OpenPNM")
    import openpnm

    pores, arrays = network.on_a_path(), network.arrays
    if not pores.any():
        raise LietsError(f"No path crosses the rock along {network.axis}, so OpenPNM has no network. Try another axis.")
    throats = pores[arrays["throat.conns"][:, 0]]
    arrays = arrays | {
        "throat.conns": (np.cumsum(pores) - 1)[arrays["throat.conns"]],
        "throat.hydraulic_size_factors": conductances(network),
        "throat.diffusive_size_factors": diffusive_conductances(network),
    }
    theirs = openpnm.network.Network()
    theirs.update({name: values[pores if name.startswith("pore.") else throats] for name, values in arrays.items()})
    facts = network.method, network.axis, network.size_m, network.porosity, network.connected_porosity
    for name, value in zip((METHOD, AXIS, SIZE, POROSITY, CONNECTED), facts, strict=True):
        theirs[name] = value
    return theirs
