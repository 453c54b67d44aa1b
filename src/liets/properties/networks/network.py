"""The pore network, the input from which it is extracted, and the conductances of its conduits.

A conduit runs from the centre of one pore, through a throat, to the centre of the next pore. Its three parts are
resistances in series. Their shapes depend on the extraction method:

- A SNOW network has OpenPNM's pyramids and cuboids. A square duct of side D has a resistance of 8π² / 3D⁴ per unit
  length, and within a pore D tapers from the pore's diameter to the throat's.
- Any other network has ducts of constant cross-section, each with an inscribed radius r and a shape factor G, which is
  the area over the squared perimeter. The area is A = r² / 4G, and the resistance per unit length is 1 / (c A² G), with
  c = 0.6 for a triangle, 0.5623 for a square and 0.5 for a circle (Valvatne and Blunt 2004, Water Resour. Res. 40).

Hydraulic resistances and conductances are for unit viscosity, in 1/m³ and m³.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.images.volume import Volume
from liets.jit.kernels import kernel
from liets.optional import require
from liets.solvers.groups import join, number_trees

if TYPE_CHECKING:
    from liets.morphology.regions import Regions

AREA = "throat.cross_sectional_area"  # the SNOW method measures this array, in place of a shape factor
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
# pnflow takes a duct for a triangle up to the first shape factor, for a square up to the second, and else for a circle.
LARGEST_TRIANGLE = np.sqrt(3) / 36 + 1e-5
LARGEST_SQUARE = 0.07
# The attributes that `Network.to_openpnm` stores as OpenPNM parameters, so that the network can be converted back.
METHOD_PARAMETER = "param.liets_method"
OPENPNM_PARAMETERS = {
    "method": METHOD_PARAMETER,
    "axis": "param.axis",
    "size_m": "param.size_m",
    "porosity": "param.porosity",
    "connected_porosity": "param.connected_porosity",
}


class Extraction(NamedTuple):
    """The input of a method that extracts a pore network. The images are indexed (z, y, x).

    The method returns a dictionary with the arrays that `Network.arrays` describes, but in units of voxels.
    """

    volume: Volume
    flowing: np.ndarray  # true for the pore voxels in clusters that percolate along `axis`; never all false
    squared_distance: np.ndarray  # from every pore voxel to the solid, in voxels². The method may overwrite it
    axis: int  # the array axis of the flow, on whose two faces the method puts boundary pores
    segmentation: str  # which watershed to use, if the method uses one
    regions: "Regions | None"  # a watershed of the pores, if one was computed earlier
    threads: int


@dataclass(frozen=True)
class Network:
    """A pore network: the pores and throats of a rock, with boundary pores for flow along one axis.

    Attributes
    ----------
    arrays
        The geometry, under OpenPNM's names and in metres. Each pore has ``pore.coords`` (x, y, z), ``pore.diameter``,
        ``pore.inscribed_diameter``, ``pore.volume`` and ``pore.shape_factor``. The masks ``pore.inlet`` and
        ``pore.outlet`` mark the boundary pores. Each throat has ``throat.conns`` (the indices of its two pores),
        ``throat.diameter``, ``throat.shape_factor``, ``throat.volume``, ``throat.length``, and the lengths of its
        conduit within the two pores, ``throat.pore1_length`` and ``throat.pore2_length``. The network may include pores
        that lie on no path from inlet to outlet.
    method, axis
        The extraction method, and the direction of flow.
    size_m
        The sample's edge lengths along x, y and z, in metres.
    porosity, connected_porosity
        The fraction of the image that is pore, and the fraction in the clusters that percolate along the axis.
    critical_diameter_um
        The diameter of the largest ball that can cross the image along the axis, in µm.
    warnings
        Reasons to doubt the image or the network, as sentences.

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
        """Make a network from `arrays` in units of the voxels of `volume`, by scaling their lengths to metres."""
        voxel_m = volume.voxel_size_um * 1e-6
        scaled = dict(arrays)
        for name, power in LENGTH_POWER.items():
            if name in arrays:
                scaled[name] = arrays[name] * voxel_m**power
        size_m = [n * voxel_m for n in volume.shape]
        return cls(scaled, method, axis, size_m, volume.porosity, connected_porosity, warnings, critical_um)

    def to_openpnm(self) -> Any:
        """Convert the percolating pores and their throats to an OpenPNM network, for its flow, diffusion and drainage.

        The OpenPNM network's hydraulic and diffusive size factors give the same conductances as liets uses. The
        boundary pores are labelled ``inlet`` and ``outlet``, and ``param.size_m`` holds the sample's edge lengths.
        """
        require("openpnm", "Converting a network to OpenPNM")
        import openpnm

        pores = self.on_a_path()
        if not pores.any():
            raise LietsError(
                f"No path crosses the rock along {self.axis}, so there is no network to give to OpenPNM. Extract the "
                "network along another axis."
            )
        throats = pores[self.arrays["throat.conns"][:, 0]]
        arrays = self.arrays | {
            "throat.conns": (np.cumsum(pores) - 1)[self.arrays["throat.conns"]],
            "throat.hydraulic_size_factors": conductances(self),
            "throat.diffusive_size_factors": diffusive_conductances(self),
        }
        kept = {name: values[pores if name.startswith("pore.") else throats] for name, values in arrays.items()}
        converted = openpnm.network.Network()
        converted.update(kept)
        for attribute, name in OPENPNM_PARAMETERS.items():
            converted[name] = getattr(self, attribute)
        return converted

    @property
    def length_m(self) -> float:
        """The sample's length along the direction of flow, in metres."""
        return self.size_m["xyz".index(self.axis)]

    @cached_property
    def clusters(self) -> np.ndarray:
        """For each pore, the index of the connected cluster that holds it, counted from 0."""
        clusters = np.arange(len(self.arrays["pore.inlet"]))
        conns = np.ascontiguousarray(self.arrays["throat.conns"], np.int64).reshape(-1, 2)
        if conns.size and not 0 <= conns.min() <= conns.max() < len(clusters):
            raise LietsError(
                "The network's throat.conns names a pore that the network does not have. Extract the network again."
            )
        _number_clusters(conns, clusters)
        return clusters

    def on_a_path(self) -> np.ndarray:
        """Return a boolean mask of the pores in the clusters that connect the inlet to the outlet."""
        cluster = self.clusters
        return np.isin(cluster, np.intersect1d(cluster[self.arrays["pore.inlet"]], cluster[self.arrays["pore.outlet"]]))

    @staticmethod
    def no_arrays() -> dict[str, np.ndarray]:
        """Return the empty arrays of a network that has no pores or throats."""
        arrays = {name: np.zeros(0) for name in (*LENGTH_POWER, "pore.shape_factor", "throat.shape_factor")}
        flags = {name: np.zeros(0, bool) for name in ("pore.inlet", "pore.outlet")}
        return arrays | flags | {"pore.coords": np.zeros((0, 3)), "throat.conns": np.zeros((0, 2), np.int64)}


@kernel
def _number_clusters(conns: np.ndarray, clusters: np.ndarray) -> None:
    """Label the connected clusters of pores in place, in the order of their first pores.

    `clusters` must start as 0, 1, 2... Importing SciPy's routine would take longer than this does on any network.
    """
    for throat in range(len(conns)):
        join(clusters, conns[throat, 0], conns[throat, 1])
    number_trees(clusters, 0, len(clusters))


def conductances(network: Network) -> np.ndarray:
    """Return the hydraulic conductance of each throat's conduit, in m³ at unit viscosity."""
    return np.asarray(1 / resistances(network).sum(axis=1))


def resistances(network: Network) -> np.ndarray:
    """Return the hydraulic resistances of each conduit's parts, in 1/m³ at unit viscosity.

    The array has a row for each throat, with columns for its first pore, its second pore and the throat itself.
    """
    if network.method == "snow":
        return _pyramid_resistances(network.arrays)
    return _duct_resistances(network.arrays, keeps_areas=network.method == "ball")


def diffusive_conductances(network: Network) -> np.ndarray:
    """Return each conduit's conductance for diffusion at unit diffusivity, in m: its effective area over its length."""
    arrays = network.arrays
    if network.method == "snow":
        pore, throat, pore_lengths, throat_length = _pyramid_sizes(arrays)
        parts = _without_negative_parts(np.hstack([pore_lengths / (pore * throat), throat_length / throat**2]))
    else:
        parts = _resistances_along_ducts(arrays, _duct_area)
    return np.asarray(1 / parts.sum(axis=1))


def pnflow_conductances(network: Network) -> np.ndarray:
    """Return the hydraulic conductances, in m³, that pnflow would compute from the network's Statoil files."""
    return np.asarray(1 / _duct_resistances(network.arrays).sum(axis=1))


def idealised(shape_factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Class each duct as a triangle, a square or a circle by its measured shape factor, as pnflow does.

    Return the shape factor G of that ideal cross-section, and the constant c in its conductance c A² G for area A. A
    triangle keeps its measured G.
    """
    shapes = [shape_factors <= LARGEST_TRIANGLE, shape_factors < LARGEST_SQUARE]
    return np.select(shapes, [shape_factors, 1 / 16], 1 / (4 * np.pi)), np.select(shapes, [0.6, 0.5623], 0.5)


def _duct_area(diameter: np.ndarray, shape_factor: np.ndarray) -> np.ndarray:
    """Return the cross-sectional area of ducts with these inscribed diameters and shape factors."""
    return (diameter / 2) ** 2 / (4 * shape_factor)


def _duct_resistances(arrays: dict[str, np.ndarray], keeps_areas: bool = False) -> np.ndarray:
    """Return the hydraulic resistances of each conduit's two pores and throat, as Valvatne and Blunt's (2004) ducts.

    By default a duct that is rounder than any triangle becomes an exact square or circle, as in pnflow. That takes
    28% off the conductance of a duct that is only a little rounder. With `keeps_areas`, it keeps its measured area.
    """

    def unit_conductance(diameter: np.ndarray, shape_factor: np.ndarray) -> np.ndarray:
        ideal, constant = idealised(shape_factor)
        used = shape_factor if keeps_areas else ideal
        return np.asarray(constant * _duct_area(diameter, used) ** 2 * used)

    return _resistances_along_ducts(arrays, unit_conductance)


def _resistances_along_ducts(
    arrays: dict[str, np.ndarray], unit_conductance: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return the resistances of each conduit's first pore, second pore and throat. Boundary pores have none.

    `unit_conductance` gives the conductance of a duct of unit length, from its inscribed diameter and shape factor.
    """
    inner = ~(arrays["pore.inlet"] | arrays["pore.outlet"])
    per_length = inner / unit_conductance(arrays["pore.inscribed_diameter"], arrays["pore.shape_factor"])
    first, second = per_length[arrays["throat.conns"]].T
    in_throat = arrays["throat.length"] / unit_conductance(arrays["throat.diameter"], arrays["throat.shape_factor"])
    return np.column_stack([arrays["throat.pore1_length"] * first, arrays["throat.pore2_length"] * second, in_throat])


def _pyramid_resistances(arrays: dict[str, np.ndarray]) -> np.ndarray:
    """Return the hydraulic resistances of each conduit's two pores and throat, as OpenPNM's `pyramids_and_cuboids`.

    The model is repeated here because OpenPNM takes seconds to import.
    """
    pore, throat, pore_lengths, throat_length = _pyramid_sizes(arrays)
    in_pores = pore_lengths / 3 * (1 / (pore * throat**3) + 1 / (pore * throat) ** 2 + 1 / (pore**3 * throat))
    return _without_negative_parts(8 * np.pi**2 / 3 * np.hstack([in_pores, throat_length / throat**4]))


def _pyramid_sizes(arrays: dict[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """Return four arrays with a row for each conduit: pore diameters, throat diameter, pore lengths, throat length.

    The arrays of the pores have two columns, and those of the throat have one. A pore's length is its radius. If the
    two pores overlap, it is instead the distance from the pore's centre to the plane where their spheres meet.
    """
    conns = arrays["throat.conns"]
    pore = arrays["pore.diameter"][conns]
    throat = arrays["throat.diameter"][:, None]
    spacing = np.linalg.norm(np.diff(arrays["pore.coords"][conns], axis=1), axis=2).clip(1e-9 * throat)
    to_where_spheres_meet = spacing / 2 + (pore**2 - pore[:, ::-1] ** 2) / (8 * spacing)
    pore_lengths = np.where(pore.mean(axis=1, keepdims=True) > spacing, to_where_spheres_meet, pore / 2)
    throat_length = (spacing - pore_lengths.sum(axis=1, keepdims=True)).clip(0)
    return pore, throat, pore_lengths, throat_length


def _without_negative_parts(parts: np.ndarray) -> np.ndarray:
    """Set the negative resistances among each conduit's `parts` to 0, and scale the rest to keep the conduit's total.

    The pyramid model gives a small pore a negative length if its centre lies inside a large pore. If a conduit's total
    is not positive, so that the conduit would act as a pump, its other parts are left unscaled.
    """
    total = parts.sum(axis=1, keepdims=True)
    kept = parts.clip(min=0)
    return np.asarray(kept * np.where(total > 0, total / kept.sum(axis=1, keepdims=True), 1))
