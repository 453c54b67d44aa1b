"""The one network type."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from liets.catalogue import resolve
from liets.errors import LietsError
from liets.images.volume import Volume
from liets.jit.kernels import kernel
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
        return resolve("liets.properties.networks.to_openpnm:to_openpnm")(self)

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
